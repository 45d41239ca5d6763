import numpy as np
import pytest

from d2dsim.theory import gnp_upper_bound, graph_upper_bound
from d2dsim.theory.optimum import upper_bound
from theory.samples import THREE_WEIGHTS, draw, errors_above, gnp, grid


def degrees(users, u, v):
    return np.bincount(np.concatenate((u, v)), minlength=users)


def test_poisson_reference_values():
    found = [gnp_upper_bound(d) for d in (1, 2, 5, 10)]
    assert found == pytest.approx([0.51279, 0.74839, 0.95559, 0.99661], abs=5e-6)


@pytest.mark.parametrize("n", [2, 3, 10])
def test_a_grid_gives_the_polynomial_of_appendix_b(n):
    assert graph_upper_bound(degrees(*grid(n))) == pytest.approx(31 / 32 * n * n - n / 8 - 1 / 8)


def test_users_without_links_add_nothing():
    assert graph_upper_bound([]) == graph_upper_bound([0, 0]) == 0


def test_the_bounds_are_the_mean_of_the_bound_for_known_weights():
    rng = np.random.default_rng(0)
    runs, given_the_graph = [], []
    for _ in range(30):
        network = gnp(2000, 3, rng)
        runs.append(upper_bound(*network, draw(network, *THREE_WEIGHTS, rng)))
        given_the_graph.append(graph_upper_bound(degrees(*network), *THREE_WEIGHTS))
    assert abs(errors_above(runs, 2000 * gnp_upper_bound(3, *THREE_WEIGHTS))) < 4
    assert abs(errors_above(np.subtract(runs, given_the_graph), 0)) < 4
