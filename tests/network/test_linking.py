import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from building import LOSSLESS, run
from d2dsim import Scenario
from d2dsim.network.linking import link_up, pairs_nearby
from d2dsim.network.nearby import pairs_within
from d2dsim.network.population import populations
from d2dsim.network.streams import Streams
from d2dsim.readers import from_graph
from d2dsim.readers.recording import Snapshot
from network.laying_out import REGIONS, one_network


def all_distances_m(xy_m, torus_m=None):
    gap_m = np.abs(xy_m[:, None] - xy_m)
    return np.linalg.norm(np.minimum(gap_m, torus_m - gap_m) if torus_m else gap_m, axis=2)


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.sampled_from([0, 1, 2, 30, 450]),
    st.sampled_from([(1, 1), (40, 40), (1000, 3), (3, 1000)]),
    st.sampled_from([0, 1, 2.5, 5, 20, 1e9]),
    st.sampled_from(["plane", "torus", "floors", "far away", "outlier"]),
    st.booleans(),
)
def test_the_search_finds_what_comparing_all_pairs_does(seed, users, size, reach_m, where, whole):
    rng = np.random.default_rng(seed)
    xy_m = rng.random((users, 2)) * size
    xy_m = (np.floor(xy_m) if whole else xy_m) - (5e6 if where == "far away" else 0)
    xy_m[:1] += 9e8 * (where == "outlier") * np.array([1, 0])
    floor = rng.integers(-1, 2, users) if where == "floors" else None
    torus_m = size if where == "torus" else None
    near = all_distances_m(xy_m, torus_m) <= reach_m
    v, u = np.nonzero(np.tril(near if floor is None else near & (floor[:, None] == floor), -1))
    found = pairs_within(Snapshot(np.arange(users), xy_m=xy_m, floor=floor), reach_m, "", torus_m)
    assert np.array_equal(found, [u, v])


@pytest.mark.parametrize("spacing_m", [0.7, 0.1, 1e-7, 33.3, 1234.567])
def test_users_one_range_apart_link_however_long_the_line(spacing_m):
    keys = {"spacing_m": spacing_m, "range_m": spacing_m}
    assert len(one_network(kind="line", users=10_000, **keys).u) == 9999
    assert len(one_network(kind="grid", side=100, **keys).u) == 2 * 99 * 100
    assert not len(one_network(kind="line", **keys | {"range_m": spacing_m * 0.999999}).u)


@pytest.mark.parametrize(("y_m", "links"), [(5400001.2, 1), (5400001.200001, 0)])
def test_the_tolerance_follows_the_size_of_the_coordinates(y_m, links):
    xy_m = [(500_000, 5_400_000), (500_000, y_m)]
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, dict(enumerate(xy_m)), "pos")
    for network in (np.array(xy_m), graph):
        assert run(LOSSLESS | {"network.range_m": 1.2}, network).summary["links"] == links


@pytest.mark.parametrize(
    ("given_m", "channel", "used_m", "warns"),
    [(2, "radio", 998, True), (2, "abstract", 2, True), (998.4, "radio", 998.4, False)],
)
def test_a_link_has_one_length(given_m, channel, used_m, warns):
    graph = nx.Graph([(0, 1, {"distance_m": given_m})])
    nx.set_node_attributes(graph, {0: (0, 0), 1: (998, 0)}, "pos")
    scenario = Scenario(network={"kind": "links"}, channel={"handshake": channel})
    (population,) = populations(scenario, from_graph(graph))
    assert link_up(population.people, scenario, Streams(1)).distance_m.tolist() == [used_m]
    assert ("a link of 2 m joins users 998 m apart" in "".join(population.warnings)) == warns


@pytest.mark.parametrize("region", REGIONS.values(), ids=REGIONS)
def test_lengths_and_midpoints_go_the_short_way(region):
    net = one_network(**region, users=150, range_m=30)
    xy_m, links = net.people.xy_m, np.arange(0, len(net.u), 2)
    assert net.distance_m == pytest.approx(all_distances_m(xy_m, net.wrap_m)[net.u, net.v])
    first, second = xy_m[net.u[links]], xy_m[net.v[links]]
    middle_m = (first + second) / 2
    if net.wrap_m:
        middle_m = (middle_m + (abs(first - second) > 30) * np.divide(net.wrap_m, 2)) % net.wrap_m
    expected = (all_distances_m(middle_m, net.wrap_m) <= 25).sum(axis=1) - 1
    assert np.array_equal(pairs_nearby(net, links, 25), expected)
    assert not len(pairs_nearby(net, links[:0], 25))


def test_columns_follow_their_users_and_links():
    people = Snapshot(
        np.arange(4),
        tx_power_dbm=np.arange(4.0),
        z_m=np.arange(4.0),
        u=np.array([2, 0, 1]),
        v=np.array([3, 1, 2]),
        lasts_s=np.array([23.0, 1, 12]),
    )
    net = link_up(people, Scenario(network={"kind": "links"}), Streams(1))
    assert net.lasts_s(np.array([2, 0])).tolist() == [23, 1]
    some = net.among(np.array([False, True, True, True]))
    assert some.people.tx_power_dbm.tolist() == some.people.z_m.tolist() == [1, 2, 3]
    assert some.lasts_s(np.arange(2)).tolist() == [12, 23]
