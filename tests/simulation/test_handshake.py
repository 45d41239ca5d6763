"""Timers, deadlines, crashes, discovery, and the errors of protocols that misbehave."""

import gc
import io
import math
import pdb
import time

import networkx as nx
import numpy as np
import pytest
import simpy

import d2dsim
from building import LOSSLESS, assert_mean, disk, pair_set, run, weighted
from d2dsim import InputError, RunError

PAIR = weighted((0, 1, 1))


def test_every_user_is_a_simpy_process(monkeypatch):
    resumed, original = [], simpy.Process._resume
    monkeypatch.setattr(simpy.Process, "_resume", lambda *a: resumed.append(a[0]) or original(*a))
    run({"network.kind": "line", "network.users": 37})
    assert len(set(resumed)) == 37
    assert len(resumed) >= 2 * 37  # each starts, and is woken by a message


def test_decision_times_follow_the_messages_on_a_rising_line():
    # 3-4 meet after one latency. 2 hears of it after two and accepts 1, who hears after three.
    users = run({"channel.latency_ms": 5}, weighted(*((k, k + 1, k + 1) for k in range(4)))).users
    assert users.decision_time_s.tolist() == [0.02, 0.015, 0.01, 0.005, 0.005]
    assert users.state.tolist() == ["unmatched", *["matched"] * 4]


@pytest.mark.parametrize("retries", [0, 1, 10])
def test_a_silent_link_is_given_up_after_max_retries(retries):
    summary = run({"channel.loss": 1, "protocol.max_retries": retries}, PAIR).summary
    assert (
        summary["messages"]["propose"] == summary["lost_receptions"]["random"] == 2 * (retries + 1)
    )
    assert summary["retransmissions"] == 2 * retries
    assert summary["pairs"] == summary["undecided"] == 0
    assert summary["failure_rate"] is None


def test_the_wait_between_repeats_doubles_up_to_its_limit():
    keys = {"channel.loss": 1, "protocol.timeout_ms": 100, "protocol.backoff_doublings": 2}
    many = nx.Graph((2 * k, 2 * k + 1) for k in range(300))
    sends = run(keys | {"protocol.max_retries": 4}, many, trace=True).trace.query("event == 'send'")
    waits = np.diff(np.stack(sends.groupby("user").time_s.apply(np.array)))
    for step, window in enumerate([1, 2, 4, 4]):
        assert_mean(waits[:, step], 0.1 * (1 + window / 2))


def test_wait_keeps_a_patient_proposer_from_giving_up():
    line = weighted(*((k, k + 1, k + 1) for k in range(201)))
    result = run({"channel.loss": 1e-12, "protocol.max_retries": 0}, line)
    assert result.summary["pairs"] == 101
    assert result.users.retransmissions.max() > 5


def test_half_open_users_are_counted_and_worth_nothing():
    many = nx.Graph((2 * k, 2 * k + 1, {"weight": 1}) for k in range(4000))
    result = run({"channel.loss": 0.5, "protocol.max_retries": 0}, many)
    # One proposal is heard, and both the other and the ACCEPT are lost: 2 (1/2)^3.
    assert_mean((result.users.state == "half-open").to_numpy().reshape(-1, 2).sum(axis=1), 0.25)
    assert result.summary["matched_welfare"] == result.summary["pairs"] == len(result.pairs)
    assert any("half-open" in warning for warning in result.summary["warnings"])


def test_the_deadline_cuts_the_handshake_off():
    line = weighted(*((k, k + 1, k + 1) for k in range(9)))
    summary = run({"protocol.deadline_s": 0.003}, line).summary
    assert (summary["pairs"], summary["undecided"]) == (2, 6)
    assert any("undecided" in warning for warning in summary["warnings"])


def test_total_loss_runs_to_a_deadline_and_is_refused_without_one():
    keys = {"channel.loss": 1, "protocol.max_retries": "unlimited"}
    assert run(keys | {"protocol.deadline_s": 1}, PAIR).summary["undecided"] == 2
    with pytest.raises(InputError, match="could never end"):
        run(keys, PAIR)


def test_a_link_that_can_never_deliver_stops_an_unlimited_run(monkeypatch):
    monkeypatch.setattr("d2dsim.simulation.scheduler._QUIET_ACTIONS", 500)
    keys = {"protocol.max_retries": "unlimited", "radio.tx_power_dbm": -100, "radio.fading": "none"}
    with pytest.raises(RunError, match=r"never ends.*max_retries"):
        run(keys, np.array([[0, 0], [10, 0]]))


def test_loss_duplication_and_jitter_have_their_set_rates():
    keys = {"channel.loss": 0.2, "channel.duplication": 0.3, "channel.jitter_ms": 4}
    trace = run(disk(600) | LOSSLESS | keys, trace=True).trace
    sent = trace.query("event == 'send' and kind == 'propose'").set_index("message").time_s
    heard = trace.query("event == 'receive' and kind == 'propose'")
    copies = heard.groupby("message").size().reindex(sent.index, fill_value=0)
    assert_mean(copies == 0, 0.2)
    assert_mean(copies == 2, 0.8 * 0.3)
    delay_s = heard.time_s.to_numpy() - sent[heard.message].to_numpy()
    assert_mean(delay_s, 0.003)
    assert 0.001 - 1e-12 <= delay_s.min() < delay_s.max() <= 0.005 + 1e-12


def test_users_crash_at_the_set_rate_and_fall_silent():
    keys = {"faults.crash_rate_per_s": 20, "protocol.deadline_s": 0.02}
    result = run(disk(3000) | LOSSLESS | keys, trace=True)
    assert_mean(result.users.gone_time_s < 0.01, 1 - math.exp(-20 * 0.01))
    acts = result.trace[result.trace.event.isin(["send", "receive", "commit", "timeout"])]
    gone_s = result.users.set_index("user").gone_time_s
    assert not (acts.time_s.to_numpy() > gone_s[acts.user].to_numpy()).any()
    broken = result.pairs.query("cause == 'crash'")
    assert len(broken) == result.summary["failures"]["crash"] > 0
    assert not broken.delivered.any()
    assert result.summary["crashed"] == (result.trace.event == "crash").sum()


@pytest.mark.parametrize("range_m", [10, 30, 50])
def test_the_radio_handshake_keeps_99_per_cent_of_greedys_welfare(range_m):
    summary = run({"network.range_m": range_m}).summary
    assert summary["undecided"] == 0
    assert summary["matched_welfare"] >= 0.99 * summary["greedy_welfare"]


def test_a_congested_radio_still_ends_and_says_what_it_cost():
    keys = {"network.range_m": 100, "radio.subchannels": 1, "protocol.max_retries": 2}
    summary = run(disk(400) | keys).summary
    assert summary["undecided"] == 0
    assert summary["lost_receptions"]["interference"] > summary["receptions"]
    assert any("less welfare" in warning for warning in summary["warnings"])


def test_discovery_misses_links_as_often_as_all_beacons_are_lost():
    keys = {"channel.loss": 0.5, "discovery.beacons": 2, "discovery.period_ms": 10_000}
    summary = run(disk(2000) | LOSSLESS | keys).summary
    found, links = summary["discovery"], summary["links"]
    for name, chance in {"known": 0.75**2, "one_sided": 2 * 0.75 * 0.25, "missed": 0.25**2}.items():
        assert_mean(np.arange(links) < found[f"links_{name}"], chance)
    assert summary["messages"]["beacon"] == 2 * 2000
    assert summary["termination_time_s"] > found["time_s"] == 20
    assert summary["undecided"] == 0


@pytest.mark.parametrize("access", ["slotted", "csma"])
@pytest.mark.parametrize("retries", [10, "unlimited"])
def test_the_protocol_is_safe_and_ends_on_one_sided_knowledge(access, retries):
    keys = {"discovery.beacons": 1, "discovery.period_ms": 5, "radio.access": access}
    result = run(disk(300) | keys | {"protocol.max_retries": retries})
    assert result.summary["discovery"]["links_one_sided"] > 20
    assert result.summary["undecided"] == 0
    assert result.users.pairs.max() == 1


def test_flawless_discovery_changes_no_pair():
    keys = disk(300) | LOSSLESS
    assert pair_set(run(keys | {"discovery.beacons": 3})) == pair_set(run(keys))


class Raises(d2dsim.Protocol):
    def start(self):
        self.broadcast("hello")

    def receive(self, messages):
        self.finish()
        return 1 / (self.id - 1)


class WritesToStranger(Raises):
    def start(self):
        self.send(2 - self.id, "hello")


class Sleeps(Raises):
    def receive(self, messages):
        pass


class Chatters(Raises):
    def receive(self, messages):
        self.send(self.neighbours[0], "hello")


class TakesEveryone(Raises):
    def start(self):
        for neighbour in self.neighbours:
            self.commit(neighbour)


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (Raises, r"Raises of user bob, at 0.001 s, failed: ZeroDivisionError.*line \d+"),
        (
            WritesToStranger,
            r"user ann, at 0 s, failed: it sent hello to 2, who is not its neighbour",
        ),
        (Sleeps, r"user ann, at 0.001 s, never ends: it has not called finish"),
        (Chatters, r"user ann, at [\d.]+ s, never ends: it was stopped"),
        (TakesEveryone, r"user bob, at 0 s, failed: it committed to 0 while committed"),
    ],
)
def test_a_faulty_protocol_is_named_with_the_user_and_the_time(protocol, message, monkeypatch):
    monkeypatch.setattr("d2dsim.simulation.scheduler._QUIET_ACTIONS", 500)
    with pytest.raises(RunError, match=message):
        run({"protocol.name": protocol}, weighted(("ann", "bob", 1), ("bob", "cy", 1)))
    assert gc.isenabled()


class Spins(Raises):
    def receive(self, messages):
        while True:
            pass


def test_a_handler_that_never_returns_is_stopped(monkeypatch):
    monkeypatch.setattr("d2dsim.simulation.watchdog.PATIENCE_S", 0.05)
    with pytest.raises(RunError, match=r"Spins of user \d, at 0.001 s, failed: .*never ends"):
        run({"protocol.name": Spins}, PAIR)


class Floods(Raises):
    def receive(self, messages):
        for _ in messages:
            self.broadcast("hello")


def test_a_flood_that_doubles_is_stopped_even_before_a_deadline(monkeypatch):
    monkeypatch.setattr("d2dsim.simulation.scheduler._QUIET_ACTIONS", 500)
    with pytest.raises(RunError, match="never ends"):
        run({"protocol.name": Floods, "protocol.deadline_s": 1}, nx.complete_graph(4))


def test_the_callers_garbage_collection_setting_is_restored():
    gc.disable()
    try:
        run({}, PAIR)
        assert not gc.isenabled()
    finally:
        gc.enable()


def test_beacons_on_the_air_as_discovery_ends_have_their_outcomes():
    result = run(
        {"network.users": 200, "network.radius_m": 100, "discovery.period_ms": 20}, trace=True
    )
    beacons = result.trace.query("kind == 'beacon'")
    sent = beacons.query("event == 'send'")
    assert (sent.time_s >= 0.059).any()
    assert result.users.degree[sent.user].sum() == len(beacons) - len(sent)


def test_cancelled_timers_do_not_run_the_clock_on():
    keys = {"network.kind": "line", "network.users": 1000, "faults.crash_rate_per_s": 0.01}
    summary = run(keys | {"protocol.timeout_ms": 5000}).summary
    assert (summary["crashed"], summary["last_event_s"]) == (0, 0.012)


def test_the_watchdog_waits_at_a_breakpoint(monkeypatch):
    class SlowTypist(io.StringIO):
        def readline(self):
            time.sleep(0.3)
            return "continue\n"

    class Paused(d2dsim.Protocol):
        def start(self):
            pdb.Pdb(stdin=SlowTypist(), stdout=io.StringIO(), nosigint=True).set_trace()
            self.finish()

    monkeypatch.setattr("d2dsim.simulation.watchdog.PATIENCE_S", 0.05)
    assert run({"protocol.name": Paused}, nx.empty_graph(1)).summary["undecided"] == 0
