import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from building import LOSSLESS, assert_mean, disk, run
from d2dsim import InputError


def link_set(result):
    return {frozenset(link) for link in zip(result.links.u, result.links.v, strict=True)}


def test_the_disk_is_uniform_and_links_every_pair_in_range():
    result = run(disk(700) | LOSSLESS)
    xy_m = result.users[["x_m", "y_m"]].to_numpy()
    assert stats.kstest((xy_m**2).sum(axis=1) / 70_000, "uniform").pvalue > 1e-4
    u, v = np.nonzero(np.triu(np.linalg.norm(xy_m[:, None] - xy_m, axis=2) <= 20, 1))
    assert link_set(result) == set(map(frozenset, zip(u, v, strict=True)))


def test_lines_and_grids_are_networkxs():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))
    keys = {"network.kind": "grid", "network.side": 6}
    assert link_set(run(keys)) == set(map(frozenset, grid.edges))
    assert link_set(run(keys | {"network.spacing_m": 0.1, "network.range_m": 0.1})) == link_set(
        run(keys)
    )
    shuffled = run(keys | {"network.ids": "shuffled", "network.spacing_m": 7})
    assert link_set(shuffled) != link_set(run(keys))
    assert nx.is_isomorphic(nx.Graph(map(tuple, link_set(shuffled))), grid)
    assert set(shuffled.links.distance_m) == {7}
    line = run({"network.kind": "line", "network.users": 9})
    assert link_set(line) == set(map(frozenset, nx.path_graph(9).edges))


def test_gnp_links_each_pair_with_probability_p():
    keys = {"network.kind": "gnp", "network.users": 5, "network.p": 0.3, "rounds.count": 400}
    links = run(keys).links
    for u, v in itertools.combinations(range(5), 2):
        assert_mean(np.isin(range(400), links["round"][(links.u == u) & (links.v == v)]), 0.3)
    assert run({"network.kind": "gnp", "network.users": 30, "network.p": 1}).summary["links"] == 435
    assert_mean(
        run({"network.kind": "gnp", "network.mean_degree": 3}).users.degree, 3, 3**0.5 / 100
    )


@pytest.mark.parametrize(
    ("weights", "law"),
    [
        ({"distribution": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
        ({"distribution": "exponential", "mean": 3}, stats.expon(scale=3)),
        ({"distribution": "pareto", "shape": 1.5, "scale": 2}, stats.pareto(1.5, scale=2)),
        ({"function": lambda u, v, distance_m, draw: draw**2}, stats.beta(0.5, 1)),
    ],
)
def test_continuous_weights_have_their_distribution(weights, law):
    links = run({"network.kind": "line", "network.users": 4000, "weights": weights}).links
    assert stats.kstest(links.weight, law.cdf).pvalue > 1e-4


def test_discrete_weights_have_their_probabilities_and_are_independent():
    weights = {"values": [5, 1, 9, 2], "probabilities": [0.1, 0.6, 0, 0.3]}
    weight = run({"network.kind": "line", "weights": weights}).links.weight.to_numpy()
    for value, chance in zip(*weights.values(), strict=True):
        assert_mean(weight == value, chance)
    assert_mean(weight[:-1:2] == weight[1::2], 0.01 + 0.36 + 0.09)


@pytest.mark.parametrize("function", [lambda *_: -1, lambda *_: [1, 2], lambda u: u])
def test_a_weight_function_that_gives_no_weights_is_refused(function):
    with pytest.raises(InputError, match=r"weights\.function"):
        run(disk(50) | {"weights.function": function})


def test_only_users_on_one_floor_of_one_building_link(tmp_path):
    rows = [
        "id,x,y,floor,building",
        "a,0,0,1,A",
        "b,1,0,1,A",
        "c,1,1,2,A",
        "d,0,1,1,B",
        "e,0,1,1,B",
    ]
    (tmp_path / "p.csv").write_text("\n".join(rows))
    result = run({"network.kind": "positions", "network.file": tmp_path / "p.csv"})
    assert link_set(result) == {frozenset("ab"), frozenset("de")}
    assert result.users.building.tolist() == list("AAABB")


def test_ties_go_to_the_highest_id_or_by_a_hash():
    star, winners = nx.star_graph(5), set()
    keys = {"weights.values": [1]}
    assert set(run(keys, star).pairs.loc[0, ["u", "v"]]) == {0, 5}
    for seed in range(40):
        pairs = run(keys | {"protocol.tie_break": "hash", "seed": seed}, star).pairs
        winners.add(pairs.u[0] + pairs.v[0])
    assert winners == {1, 2, 3, 4, 5}


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"network.users": 300_000, "network.range_m": 20_000}, "range_m"),
        ({"network.min_rx_power_dbm": -200}, "min_rx_power_dbm"),
        ({"network.kind": "gnp", "network.users": 1_000_000, "network.p": 0.5}, "p"),
        ({"network.users": 10**9}, "users"),
    ],
)
def test_a_network_past_the_limits_is_refused(keys, name):
    with pytest.raises(InputError, match=rf"network\.{name} "):
        run(keys)


def test_positions_from_a_drawing_give_a_warning():
    assert (
        "span at most 2 m"
        in run({}, nx.random_geometric_graph(9, 0.5, seed=1)).summary["warnings"][0]
    )


def test_a_range_needs_distances(tmp_path):
    (tmp_path / "l.csv").write_text("u,v\n1,2")
    keys = {"network.kind": "links", "network.file": tmp_path / "l.csv"}
    with pytest.raises(InputError, match="no distances"):
        run(keys | {"network.range_m": 5})
    with pytest.raises(InputError, match="no positions"):
        run(keys | {"channel.sharing": "radio"})
