from itertools import permutations

import networkx as nx
import pytest

import d2dsim
from building import run, weighted
from matching.networks import JITTER, LOSSY, keys, pairs_on, random_graph, welfare

AUGMENTING = {"name": "augmenting", "tie_break": "id"}


def gainful_swaps(graph, pairs):
    """By brute force: the ways to replace a pair a-b by a-c and b-d that raise the welfare."""
    for a, b in map(tuple, pairs):
        for c in set(graph[a]) - {b}:
            for d in set(graph[b]) - {a, c}:
                new = {frozenset((a, c)), frozenset((b, d))}
                broken = {pair for pair in pairs if pair & {a, b, c, d}}
                if welfare(graph, new) > welfare(graph, broken):
                    yield a, b, c, d


def test_it_mends_greedys_worst_case_under_every_numbering():
    for a, b, c, d in permutations(range(4)):
        path = weighted((c, a, 2), (a, b, 3), (b, d, 2))
        assert pairs_on(path, AUGMENTING) == {frozenset((a, c)), frozenset((b, d))}


def test_two_pairs_trade_partners():
    ring = weighted((0, 1, 5), (1, 2, 4), (2, 3, 2), (3, 0, 4))
    assert welfare(ring, pairs_on(ring, AUGMENTING)) == 8


def test_a_swap_that_gains_nothing_is_not_made():
    path = weighted((0, 1, 1), (1, 2, 2), (2, 3, 1))
    assert pairs_on(path, AUGMENTING) == {frozenset((1, 2))}


@pytest.mark.parametrize("channel", [{}, JITTER, LOSSY], ids=["plain", "jitter", "lossy"])
@pytest.mark.parametrize("tie_break", ["id", "hash", "degree"])
def test_overlapping_swaps_only_gain_and_leave_nobody_half_open(tie_break, channel):
    for seed in range(3):
        graph = random_graph(seed, values=(3, 4, 5), users=150, mean_degree=3 + 2 * seed)
        before = welfare(graph, pairs_on(graph, {"tie_break": tie_break}))
        after = welfare(graph, pairs_on(graph, AUGMENTING | {"tie_break": tie_break}, channel))
        assert before < after


@pytest.mark.parametrize("seed", range(3))
def test_with_enough_passes_no_gainful_swap_is_left(seed):
    graph = random_graph(seed, users=200)
    assert list(gainful_swaps(graph, pairs_on(graph, {})))
    pairs = pairs_on(graph, AUGMENTING | {"passes": 20}, JITTER)
    assert not list(gainful_swaps(graph, pairs))
    assert welfare(graph, pairs) <= welfare(graph, nx.max_weight_matching(graph))


def test_no_passes_is_greedy_to_the_message():
    graph = random_graph(2)
    idle = run(keys(AUGMENTING | {"passes": 0}), graph).summary
    assert idle["messages"] == run({}, graph).summary["messages"]


def test_termination_time_includes_the_swaps():
    path = weighted((0, 1, 2), (1, 2, 3), (2, 3, 2))
    slow, quick = (run(keys(protocol), path).summary for protocol in (AUGMENTING, {}))
    assert slow["termination_time_s"] > quick["termination_time_s"]
    assert (slow["messages"]["swap"], slow["messages"]["take"]) == (1, 2)


def test_it_breaks_ties_by_degree_unless_told_otherwise():
    scenario = d2dsim.Scenario().replace({"protocol.name": "augmenting"})
    assert scenario.protocol.tie_break == "degree"
    assert scenario.replace({"protocol.tie_break": "id"}).protocol.tie_break == "id"
    assert scenario.replace({"protocol.name": "greedy"}).protocol.tie_break == "id"
