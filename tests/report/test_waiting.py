import itertools

import pytest

from building import LOSSLESS, disk
from d2dsim import Result
from d2dsim.matching.greedy import PROPOSE, Greedy
from d2dsim.report.scene import read_scene
from d2dsim.report.waiting import Past
from d2dsim.text import flatten


def reopened(folder):
    result = Result.load(folder)
    scene = read_scene(folder, result.scenario, flatten(result.summary), None, True)
    return result, scene, Past(scene.events, scene.links, result.scenario)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"radio.preset": "wifi", "radio.mac_retries": 2, "protocol.start_window_ms": 0},
        {"discovery.period_ms": 20, "protocol.max_retries": 1},
        LOSSLESS | {"channel.loss": 0.4, "channel.jitter_ms": 2, "protocol.max_retries": 2},
        LOSSLESS | {"channel.loss": 0.3, "channel.duplication": 0.3, "protocol.max_retries": 0},
    ],
)
def test_waits_read_from_the_trace_are_those_that_the_rules_went_through(saved, monkeypatch, keys):
    def send(self, to, kind, data=None, repeat=False):
        if kind == PROPOSE and not repeat:
            self._port.changes.append((self.id, "court", to))  # the trace notes the time
        super(Greedy, self).send(to, kind, data, repeat)

    monkeypatch.setattr(Greedy, "send", send)
    _, scene, past = reopened(saved(disk(200) | keys))
    turns = scene.events[scene.events.event.isin(["court", "decide"])]
    assert (turns.event == "court").sum() > 200
    for user, own in turns.groupby("user"):
        truth = list(zip(own.peer, own.time_s[1:], strict=False))
        assert [(wait.peer, wait.until_s) for wait in past.waits(user)] == truth


@pytest.mark.parametrize("kind", ["grid", "gnp", "line"])
def test_without_loss_the_chain_takes_a_latency_a_step_down_ever_worse_links(saved, kind):
    size = {"network.side": 12} if kind == "grid" else {"network.users": 300}
    result, scene, past = reopened(saved({"network.kind": kind} | size))
    are_waits, steps = past.chain(scene.users.decision_time_s.idxmax())
    rank = {frozenset((link.u, link.v)): link.rank for link in scene.links.itertuples()}
    ranks = [rank[frozenset(step[:2])] for step in steps]
    assert are_waits
    assert all(better > worse for better, worse in itertools.pairwise(ranks))
    milliseconds = round(1000 * result.summary["termination_time_s"])
    assert [round(1000 * step.until_s) for step in steps] == list(range(1, milliseconds + 1))


def test_another_protocols_chain_is_an_unbroken_path_of_messages_and_timers(saved):
    keys = disk(150) | LOSSLESS | {"protocol.name": "augmenting", "channel.loss": 0.2}
    result, scene, past = reopened(saved(keys))
    assert (scene.events.event == "release").any()
    assert list(scene.users.state) == list(result.users.state)
    assert list(scene.users.decision_time_s) == pytest.approx(list(result.users.decision_time_s))
    are_waits, steps = past.chain(last := scene.users.decision_time_s.idxmax())
    assert not are_waits
    assert (steps[-1].user, steps[-1].until_s) == (last, result.summary["termination_time_s"])
    assert steps[0].from_s == 0
    for before, step in itertools.pairwise(steps):
        assert before.user == (step.user if step.peer < 0 else step.peer)
        assert before.until_s <= step.from_s
