import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dsim.theory import optimum as module
from d2dsim.theory.optimum import Optimum, optimum, upper_bound
from theory.samples import gnp, greedy_welfare, grid, line, small_networks

TRIANGLE = (3, np.array([0, 1, 2]), np.array([1, 2, 0]))
WEIGHTS = st.sampled_from([0.0, 1.0, 2.0]) | st.floats(0.001, 3)


def brute_force(users, u, v, weight, capacity):
    subsets = np.arange(2 ** len(u))[:, None] >> np.arange(len(u)) & 1
    touches = np.eye(users, dtype=int)[u] + np.eye(users, dtype=int)[v]
    return (subsets @ weight)[(subsets @ touches <= capacity).all(axis=1)].max()


def by_networkx(u, v, weight):
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(u.tolist(), v.tolist(), weight.tolist(), strict=True))
    return sum(graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph))


@pytest.mark.parametrize("capacity", [1, 2, 3])
@given(network=small_networks(most_users=7, most_links=12), data=st.data())
def test_optimum_equals_brute_force_and_stays_under_the_bound(capacity, network, data):
    weight = np.array([data.draw(WEIGHTS) for _ in network[1]])
    best = brute_force(*network, weight, capacity)
    found = optimum(*network, weight, capacity)
    assert found.exact
    assert found.welfare == pytest.approx(best, rel=1e-12)
    assert best <= upper_bound(*network, weight, capacity) * (1 + 1e-12)


@pytest.mark.parametrize("mean_degree", [1, 2.15, 3, 6])
@pytest.mark.parametrize("fractional", [False, True])
def test_optimum_equals_networkx(mean_degree, fractional):
    rng = np.random.default_rng(1)
    users, u, v = gnp(200, mean_degree, rng)
    weight = rng.random(len(u)) if fractional else rng.integers(1, 4, len(u))
    assert optimum(users, u, v, weight).welfare == pytest.approx(by_networkx(u, v, weight), 1e-12)


@pytest.mark.parametrize("users", [50, 51])
def test_a_dense_network_with_few_weights_equals_networkx(users):
    rng = np.random.default_rng(users)
    _, u, v = gnp(users, 40, rng)
    weight = rng.integers(1, 3, len(u))
    assert optimum(users, u, v, weight).welfare == by_networkx(u, v, weight)


def test_light_links_count_when_the_heaviest_cannot_pair_everyone():
    u, v = np.triu_indices(42, 1)
    weight = np.where((u < 21) == (v < 21), 2.0, 1.0)
    assert optimum(42, u, v, weight).welfare == 2 * 20 + 1


def test_components_solved_in_batches_add_up():
    rng = np.random.default_rng(2)
    ids = rng.permutation(1500).reshape(-1, 3)
    weight = 1 + rng.random(ids.shape)
    found = optimum(1600, ids.ravel(), np.roll(ids, 1, axis=1).ravel(), weight.ravel())
    assert found.welfare == pytest.approx(weight.max(axis=1).sum(), rel=1e-12)


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1e12, 1e300])
@pytest.mark.parametrize("capacity", [1, 2])
def test_the_unit_of_weight_does_not_matter(scale, capacity):
    rng = np.random.default_rng(3)
    network = gnp(8, 3.5, rng)
    weight = 1 + 1e-6 * rng.random(len(network[1]))
    found = optimum(*network, weight * scale, capacity)
    assert found.exact
    assert found.welfare / scale == pytest.approx(brute_force(*network, weight, capacity), 1e-12)


def test_three_links_bring_greedy_down_to_half():
    weight = np.array([1, 1 + 1e-9, 1])
    ratio = greedy_welfare(line(4), weight) / optimum(*line(4), weight).welfare
    assert ratio == pytest.approx(0.5)


def test_a_line_is_exact_at_any_length():
    assert optimum(*line(100_001), np.ones(100_000)) == Optimum(50_000, "exact")


def test_larger_networks_get_weaker_bounds_that_say_so(monkeypatch):
    weight = np.array([2.0, 3.0, 4.0])
    found = [optimum(*TRIANGLE, weight)]
    for limit in ("MAX_BLOSSOM_WORK", "MAX_MILP_LINKS", "MAX_LP_LINKS"):
        monkeypatch.setattr(module, limit, 0)
        found.append(optimum(*TRIANGLE, weight))
    assert [each.welfare for each in found] == pytest.approx([4, 4, 4.5, 5.5])
    assert [each.method for each in found] == ["exact", "exact", "lp-bound", "proposition-1-bound"]
    assert [each.exact for each in found] == [True, True, False, False]


def test_the_linear_program_is_exact_on_a_grid(monkeypatch):
    weight = np.random.default_rng(4).random(len(grid(15)[1]))
    expected = optimum(*grid(15), weight).welfare
    monkeypatch.setattr(module, "MAX_BLOSSOM_WORK", 0)
    monkeypatch.setattr(module, "MAX_MILP_LINKS", 0)
    found = optimum(*grid(15), weight)
    assert found.exact
    assert found.welfare == pytest.approx(expected, rel=1e-12)


def test_several_partners_get_the_lp_bound_until_the_search_closes_the_gap(monkeypatch):
    complete = (5, *np.triu_indices(5, 1))
    assert optimum(*complete, np.ones(10), 3) == Optimum(7, "exact")
    monkeypatch.setattr(module, "MAX_MILP_LINKS", 0)
    assert optimum(*complete, np.ones(10), 3) == Optimum(pytest.approx(7.5), "lp-bound")


@pytest.mark.parametrize(("capacity", "expected"), [(1, 5.5), (2, 6.5), (9, 7)])
def test_upper_bound_counts_as_many_links_as_a_user_has_room_for(capacity, expected):
    star = (5, np.array([0, 2, 0]), np.array([1, 0, 3]))
    assert upper_bound(*star, np.array([2.0, 1.0, 4.0]), capacity) == expected
