"""A new medium access or metric is one class or function, and one line that registers it."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from building import LOSSLESS, disk, run
from d2dsim.channel.access.base import Access
from d2dsim.channel.clock import TRANSMIT, Moment
from d2dsim.results import metrics
from d2dsim.scenario.access import ACCESS
from d2dsim.study.metrics import estimate


class OneAtATime(Access):
    """The whole network takes turns."""

    tick_ns, timeout_ns, free_ns = 1_000_000, 1_000_000_000, 0

    def send(self, messages):
        self.unfinished += len(messages)
        for message in messages:
            start_ns = max(self.free_ns, self.clock.now_ns)
            Moment(self.clock, start_ns, TRANSMIT, [self.go], [message])
            self.free_ns = start_ns + self.tick_ns

    def go(self, moment):
        self.transmit(moment.payload, np.zeros(1, int), self.tick_ns)

    def withdraw(self, kind):
        pass


def test_a_toy_medium_access(monkeypatch):
    monkeypatch.setitem(ACCESS, "turns", "toy:OneAtATime")
    monkeypatch.setitem(sys.modules, "toy", SimpleNamespace(OneAtATime=OneAtATime))
    summary = run(disk(100) | {"radio.access": "turns", "radio.fading": "none"}).summary
    assert not any(summary["lost_receptions"].values())
    assert summary["matched_welfare"] == summary["greedy_welfare"]
    assert summary["last_event_s"] == pytest.approx((summary["messages"]["total"] + 1) / 1000)


def test_a_toy_metric():
    toy = metrics.Metric(
        "longest_m", "Longest pair", "m", "max", lambda r: float(r.pairs["distance_m"].max())
    )
    metrics.METRICS.append(toy)
    try:
        result = run(disk(100) | LOSSLESS | {"rounds.count": 3})
        assert metrics.label("longest_m") == "Longest pair (m)"
    finally:
        metrics.METRICS.remove(toy)
    by_round = result.pairs.groupby("round").distance_m.max()
    assert list(result.rounds.longest_m) == list(by_round)
    assert estimate([result.summary] * 2, "longest_m").value == by_round.max()
