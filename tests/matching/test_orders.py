"""Greedy by degree, with several partners, and blind to weights."""

import networkx as nx
import pytest

from building import assert_mean, run, weighted
from matching.networks import (
    JITTER,
    LOSSY,
    PROTOCOLS,
    greedy_by,
    keys,
    pairs_on,
    random_graph,
    welfare,
)

CHANNELS = {"plain": {}, "jitter": JITTER, "lossy": LOSSY}


@pytest.mark.parametrize("capacity", [1, 2, 4])
@pytest.mark.parametrize("channel", CHANNELS)
def test_degree_takes_users_with_few_alternatives_first(channel, capacity):
    graph = random_graph(capacity)
    load = {u: sum(link["weight"] ** 2 for link in graph[u].values()) for u in graph}
    expected = greedy_by(graph, lambda u, v: (graph[u][v]["weight"], -load[u] * load[v]), capacity)
    protocol = {"tie_break": "degree", "capacity": capacity}
    assert pairs_on(graph, protocol, CHANNELS[channel]) == expected


@pytest.mark.parametrize("seed", range(3))
def test_degree_rounds_fractional_weights_as_the_reference_does(seed):
    # On a regular graph most links tie but for the rounding of their ends' sums.
    graph = nx.random_regular_graph(6, 300, seed)
    for k, (_, _, link) in enumerate(graph.edges(data=True)):
        link["weight"] = (0.1, 0.3, 0.7)[(k * k + k // 7) % 3]
    summary = run({"protocol.tie_break": "degree"}, graph).summary
    assert summary["matched_welfare"] == summary["greedy_welfare"]


def test_degree_counts_its_extra_messages():
    path = weighted((0, 1, 1), (1, 3, 1), (3, 2, 1))
    summary = run({"protocol.tie_break": "degree"}, path).summary
    assert (summary["pairs"], summary["messages"]["hello"]) == (2, 4)


@pytest.mark.parametrize("channel", CHANNELS)
def test_several_partners_are_sequential_greedys(channel):
    graph = random_graph(5, mean_degree=6)
    expected = greedy_by(graph, lambda u, v: graph[u][v]["weight"], 3)
    assert pairs_on(graph, {"capacity": 3}, CHANNELS[channel]) == expected


def test_a_hub_takes_more_partners_than_python_has_stack():
    hub = weighted(*((0, leaf, leaf) for leaf in range(1, 1500)))
    assert len(pairs_on(hub, {"capacity": 1200})) == 1200


def test_any_free_leaves_no_two_neighbours_free_and_ignores_weights():
    graph, other = random_graph(1), random_graph(1, values=(1, 5, 9))
    pairs = pairs_on(graph, {"name": "any-free"})
    assert nx.is_maximal_matching(graph, set(map(tuple, pairs)))
    assert pairs == pairs_on(other, {"name": "any-free"})
    assert welfare(other, pairs) < welfare(other, pairs_on(other, {}))


def test_any_free_matches_the_share_that_a_random_order_does():
    # Links taken in random order leave 1 / (1 + d) of the users of G(n, d/n) free.
    gnp = {"network.kind": "gnp", "network.users": 2000, "network.mean_degree": 3}
    runs = [run(gnp | keys({"name": "any-free"}) | {"seed": seed}) for seed in range(10)]
    assert_mean([each.summary["pairs"] / 1000 for each in runs], 3 / 4)


@pytest.mark.parametrize("values", [(1, 2), (1, 2, 3)])
@pytest.mark.parametrize(
    "name", ["degree", "augmenting", "augmenting-degree", "several-link-aware"]
)
def test_the_unit_of_weight_changes_no_pair(name, values):
    def pairs(unit):
        return pairs_on(random_graph(1, [unit * value for value in values], 200), PROTOCOLS[name])

    plain = pairs(1)
    assert all(pairs(unit) == plain for unit in (1e80, 1e-90, 0.1, 1e-200))
