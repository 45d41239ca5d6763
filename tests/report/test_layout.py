import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from d2dsim.report.layout import lay_out


def laid_out(graph):
    """The places of the nodes, numbered at random, and the length of each link."""
    number = dict(zip(graph, np.random.default_rng(1).permutation(len(graph)), strict=True))
    u, v = np.array([[number[a], number[b]] for a, b in graph.edges], int).reshape(-1, 2).T
    xy = lay_out(len(graph), u, v)
    return xy, np.hypot(*(xy[u] - xy[v]).T)


@pytest.mark.parametrize("graph", [nx.grid_2d_graph(9, 9), nx.path_graph(400)])
def test_a_grid_and_a_line_fill_a_square_with_links_of_one_length(graph):
    xy, lengths = laid_out(graph)
    assert set(lengths) == {1}
    assert pdist(xy).min() == 1
    assert np.ptp(xy, axis=0).tolist() == [len(graph) ** 0.5 - 1] * 2


@pytest.mark.parametrize(
    "graph", [nx.star_graph(30), nx.complete_graph(6), nx.cycle_graph(4), nx.empty_graph(9)]
)
def test_users_who_cannot_be_told_apart_get_places_of_their_own(graph):
    assert pdist(laid_out(graph)[0]).min() > 0.3


def test_linked_users_lie_much_closer_than_others():
    xy, lengths = laid_out(nx.gnp_random_graph(500, 2 / 500, seed=1))
    assert lengths.mean() < pdist(xy).mean() / 4
