"""A program written against a release keeps working. The records beside this file never change."""

import json
import math
from pathlib import Path

import pytest

import d2dsim
from building import pair_set
from released import surface

RECORDS = {
    path.stem: json.loads(path.read_bytes()) for path in Path(__file__).parent.glob("*.json")
}
pytestmark = pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)


def test_public_names_take_their_arguments(record):
    now = surface.signatures()
    for name, parameters in record["signatures"].items():
        positional = [p for p in parameters if "POSITIONAL" in p[1]]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in parameters), name
        assert all(p[2] is not None for p in now[name] if p not in parameters), name


def test_commands_take_their_flags(record):
    now = surface.flags()
    assert all(set(flags) <= set(now[name]) for name, flags in record["flags"].items())


def test_scenario_keys_keep_their_defaults(record):
    assert record["defaults"].items() <= surface.defaults().items()


def test_results_keep_their_fields_and_columns(record):
    now = surface.columns()
    for table, names in record["columns"].items():
        assert set(names) <= set(now[table]), table


def test_a_seed_keeps_its_replications(record):
    assert surface.replication_seeds() == record["replication_seeds"]


@pytest.mark.parametrize("name", surface.EXACT)
def test_a_seed_keeps_its_lossless_results(record, name):
    then = dict(record["exact"][name])
    # Time is in whole nanoseconds. What lies below one is the rounding of a mean over rounds.
    then["termination_time_s"] = pytest.approx(then["termination_time_s"], abs=1e-15)
    assert surface.exact(surface.EXACT[name]) == then


@pytest.mark.parametrize("name", surface.SAMPLED)
def test_a_lossy_channel_keeps_its_distribution(record, name):
    seeds = range(20)
    now = surface.sampled(surface.SAMPLED[name], seeds)
    for figure, (mean, deviation) in record["sampled"][name].items():
        error = math.hypot(
            deviation / math.sqrt(len(surface.RECORDED_SEEDS)),
            max(deviation, now[figure][1]) / math.sqrt(len(seeds)),
        )
        assert abs(now[figure][0] - mean) <= 4 * error + 1e-12, figure


class Heaviest(d2dsim.Protocol):
    """Greedy as a user of 0.1.0 would write it, with the attribute names that they might pick."""

    def start(self):
        self.now, self.timers, self.alarms, self.share, self.time_s = 0, [], {}, 0.5, None
        self.left, self.willing = list(self.neighbours), set()
        self.court()

    def court(self):
        if self.left and self.left[0] not in self.willing:
            self.send(self.left[0], "ask")
            self.set_timer(True)
            return
        if self.left:
            self.commit(self.left[0])
            self.broadcast("taken", self.partners, False)
        self.left = []
        self.cancel_timer()
        self.finish()

    def receive(self, messages):
        self.now += 1
        for message in messages:
            is_choice = self.left[:1] == [message.sender]
            if message.kind == "ask" and self.finished:
                self.send(message.sender, "taken", self.partners, True)
            elif message.kind == "ask" or self.id in message.data:
                self.willing.add(message.sender)
            elif message.sender in self.left:
                self.left.remove(message.sender)
            if is_choice:
                self.court()

    def timeout(self):
        self.timers.append(self.now)
        self.court()


@pytest.mark.parametrize("channel", [{}, surface.LOSSLESS, {"radio.access": "csma"}])
def test_a_released_protocol_runs(record, channel):
    own = surface.simulate(surface.SMALL | channel | {"protocol.name": Heaviest})
    assert pair_set(own) == pair_set(surface.simulate(surface.SMALL | surface.LOSSLESS))
    assert not own.summary["warnings"]
