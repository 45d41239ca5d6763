from dataclasses import replace
from math import factorial

import networkx as nx
import pytest

from building import weighted
from d2dsim.checker.bounds import Bounds, Conditions
from d2dsim.checker.cases import build_case, weighted_networks
from d2dsim.checker.search import Search
from d2dsim.matching.catalogue import built_in
from d2dsim.matching.port import Settings

TRIANGLE = {(0, 1): 1.0, (0, 2): 1.0, (1, 2): 1.0}
PATH = {(0, 1): 3.0, (1, 2): 5.0, (2, 3): 4.0}


def searched(name, weights, bounds, every_event=False, **changes):
    settings = replace(Settings(), **changes)
    case = build_case(max(map(max, weights)) + 1, weights, settings, None)
    search = Search(
        built_in(name, settings), case, Conditions(settings, bounds), 10**6, every_event
    )
    assert search.run() is None
    return search


def test_four_users_have_every_connected_network_under_every_order():
    # There are 16, 15, 6 and 1 connected labelled graphs of 3 to 6 links: OEIS A062734.
    for links, graphs in {3: 16, 4: 15, 5: 6, 6: 1}.items():
        every = list(weighted_networks(4, range(links, links + 1), all_ids=True))
        assert len(every) == graphs * (factorial(links) + 2**links)


def test_one_numbering_of_each_network_leaves_none_out():
    def graphs(all_ids):
        networks = weighted_networks(4, range(3, 5), all_ids)
        return [weighted(*((u, v, w) for (u, v), w in links.items())) for links in networks]

    few = graphs(False)
    for graph in graphs(True)[::7]:
        assert sum(nx.is_isomorphic(graph, other, edge_match=dict.__eq__) for other in few) == 1


@pytest.mark.parametrize(
    ("name", "weights", "bounds", "changes"),
    [
        ("greedy", TRIANGLE, Bounds(faults=2), {}),
        ("greedy", TRIANGLE, Bounds(faults=1, batch=2), {}),
        ("greedy", PATH, Bounds(faults=1), {}),
        ("greedy", {(0, 1): 1.0, (0, 2): 1.0}, Bounds(faults=1), {"tie_break": "degree"}),
        ("greedy", {(0, 1): 1.0, (0, 2): 1.0}, Bounds(faults=2), {"capacity": 2}),
    ],
)
def test_the_reductions_lose_no_ending(name, weights, bounds, changes):
    reduced, plain = (
        searched(name, weights, bounds, every_event, reliable=False, max_retries=0, **changes)
        for every_event in (False, True)
    )
    assert len(plain.endings) > 2
    assert reduced.endings == plain.endings


def test_a_swap_is_completed_whatever_the_order_and_any_duplicate():
    assert searched("augmenting", PATH, Bounds(faults=1)).endings == {((1,), (0,), (3,), (2,))}
