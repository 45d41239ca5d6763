"""The six promises of the protocol as properties, and for each a sabotage that breaks it."""

import itertools
import random
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from building import LOSSLESS, disk, pair_set, run
from d2dsim import RunError
from d2dsim.matching.greedy import ACCEPT, PROPOSE, WAIT, Greedy
from d2dsim.matching.protocol import Protocol
from d2dsim.network import weights
from d2dsim.theory.greedy import lock_step


@st.composite
def graphs(draw):
    users = draw(st.integers(2, 9))
    graph = nx.empty_graph(users)
    for u, v in itertools.combinations(range(users), 2):
        if (weight := draw(st.sampled_from([None, 1, 1, 2, 2.5, 0]))) is not None:
            graph.add_edge(u, v, weight=weight)
    return graph


def keys(**chosen):
    return st.fixed_dictionaries(
        {
            "seed": st.integers(0, 999),
            "protocol.tie_break": st.sampled_from(["id", "hash"]),
            "channel.latency_ms": st.sampled_from([1, 0.3, 0]),
            "channel.jitter_ms": st.sampled_from([5, 0, 0.5]),
            "channel.duplication": st.sampled_from([0, 0.5]),
        }
        | {name.replace("__", "."): st.sampled_from(values) for name, values in chosen.items()}
    )


def greedy_pairs(result):
    """Sequential greedy, written out here. ID ties are worked out from the paper's rule."""
    links = list(result.links.itertuples())
    if result.scenario.protocol.tie_break == "id":
        links.sort(key=lambda link: (link.weight, max(link.u, link.v), min(link.u, link.v)))
    else:
        links.sort(key=lambda link: (link.weight, link.rank))
    taken, pairs = set(), set()
    for link in reversed(links):
        if not taken & {link.u, link.v}:
            taken |= {link.u, link.v}
            pairs.add(frozenset((link.u, link.v)))
    return pairs


def nobody_is_in_two_pairs(graph, keys):
    result = run(keys, graph, trace=True)
    matched = [*result.pairs.u, *result.pairs.v]
    assert len(matched) == len(set(matched))
    # Nor did anyone ever announce two partners.
    accepts = result.trace.query("event == 'send' and kind == 'accept'")
    assert (accepts.groupby("user").data.nunique() == 1).all()


def pairs_are_greedys(graph, keys):
    result = run(keys, graph)
    assert pair_set(result) == greedy_pairs(result)
    assert result.summary["half_open"] == result.summary["undecided"] == 0


def everyone_decides(graph, keys):
    assert run(keys, graph).users.decision_time_s.notna().all()


def ends_within_two_latencies_an_iteration(graph, keys):
    result = run(keys, graph)
    links = result.links
    _, iterations = lock_step(len(graph), *(links[name].to_numpy() for name in ("u", "v", "rank")))
    limit_s = 2 * keys["channel.latency_ms"] / 1000 * iterations
    assert result.summary["termination_time_s"] <= limit_s + 1e-12


def seed_fixes_everything_and_streams_are_separate(graph, keys):
    base = disk(10 * len(graph)) | {"seed": keys["seed"], "radio.shadowing_db": 4}
    first, saved = run(base), []
    for result in (first, run(base)):
        with tempfile.TemporaryDirectory() as folder:
            result.save(folder)
            saved.append({path.name: path.read_bytes() for path in Path(folder).iterdir()})
    assert saved[0] == saved[1]

    other = run(base | keys | LOSSLESS | {"network.range_m": 35})
    assert other.users[["x_m", "y_m"]].equals(first.users[["x_m", "y_m"]])
    both = first.links.merge(other.links, on=["u", "v"])
    assert len(both) == len(first.links)
    assert (both.weight_x == both.weight_y).all()


def accept_every_suitor(patch):
    def settle_again(self, suitor):
        self.partners = ()  # past the seam's own guard
        self.settle(suitor)

    patch.setattr(Greedy, "answer", settle_again)


def court_the_worst_first(patch):
    def start(self):
        self.options = dict.fromkeys(self.neighbours, False)
        self.choose()

    patch.setattr(Greedy, "start", start)


def never_repeat(patch):
    patch.setattr(Greedy, "timeout", Greedy.choose)


def never_set_a_timer(patch):
    patch.setattr(Protocol, "set_timer", lambda self, back_off=False: None)


def dawdle_before_accepting(patch):
    """Ends with the right pairs, but a user's ACCEPT goes out only after a timeout."""

    def broadcast(self, kind, data=None, repeat=False):
        assert kind == ACCEPT
        self.set_timer()

    patch.setattr(Greedy, "broadcast", broadcast)
    patch.setattr(Greedy, "timeout", lambda self: Protocol.broadcast(self, ACCEPT, *self.partners))


def draw_weights_in_turn(patch):
    patch.setattr(
        weights, "keyed_uniform", lambda key, u, v=None: np.random.default_rng(key).random(len(u))
    )


def use_the_global_generator(patch):
    patch.setattr("d2dsim.network.streams.Streams.scalar", lambda *_: random.Random())


LOSSY = {"channel__loss": [0.3, 0.6, 0.1], "protocol__max_retries": [1, 0, 10]}
PROMISES = {
    "1 at most one pair": (
        nobody_is_in_two_pairs,
        keys(**LOSSY, faults__crash_rate_per_s=[0, 50]),
        [accept_every_suitor],
    ),
    "2 greedy under any delays": (pairs_are_greedys, keys(), [court_the_worst_first]),
    "3 greedy under loss": (
        pairs_are_greedys,
        keys(channel__loss=[0.3, 0.8], protocol__max_retries=["unlimited"]),
        [never_repeat],
    ),
    "4 always ends": (
        everyone_decides,
        keys(**LOSSY | {"channel__loss": [1, 0.9, 0.5]}),
        [never_set_a_timer],
    ),
    "5 within 2tR": (
        ends_within_two_latencies_an_iteration,
        keys(channel__jitter_ms=[0]),
        [dawdle_before_accepting],
    ),
    "6 one seed": (
        seed_fixes_everything_and_streams_are_separate,
        keys(),
        [draw_weights_in_turn, use_the_global_generator],
    ),
}


def hold(promise, **options):
    check, strategy, _ = PROMISES[promise]
    examples = 12 if promise.startswith("6") else 80
    settings(max_examples=examples, **options)(given(graphs(), strategy)(check))()


@pytest.mark.parametrize("promise", PROMISES)
def test_promise_holds(promise):
    hold(promise)


@pytest.mark.parametrize(
    ("promise", "sabotage"), [(name, one) for name, (*_, some) in PROMISES.items() for one in some]
)
def test_promise_fails_when_the_protocol_is_broken(promise, sabotage, monkeypatch):
    sabotage(monkeypatch)
    with pytest.raises((AssertionError, RunError)) as failure:
        hold(promise, phases=[Phase.generate], report_multiple_bugs=False)
    # The property caught it, not a slip in the sabotage.
    assert failure.type is AssertionError or "never ends" in str(failure.value)


def test_thirty_per_cent_loss_costs_under_one_per_cent_of_welfare():
    summary = run(disk(3000) | LOSSLESS | {"channel.loss": 0.3}).summary
    assert summary["matched_welfare"] >= 0.99 * summary["greedy_welfare"]
    assert summary["retransmissions"] > 0


def test_a_lossless_channel_needs_only_propose_and_accept():
    summary = run(disk(500) | LOSSLESS | {"channel.jitter_ms": 9}).summary
    messages = summary["messages"]
    assert messages[WAIT] == summary["retransmissions"] == 0
    assert messages[ACCEPT] == 2 * summary["pairs"]
    assert messages["total"] == messages[ACCEPT] + messages[PROPOSE]
