from itertools import product

import numpy as np
import pytest

from d2dsim.theory import line_limit, line_welfare
from d2dsim.theory.greedy import sequential_greedy
from theory.samples import THREE_WEIGHTS, draw, errors_above, greedy_welfare, id_rank, line


@pytest.mark.parametrize(
    ("values", "probabilities", "most_users"),
    [
        ((3,), (1,), 7),
        ((2, 1), (0.3, 0.7), 10),
        (*THREE_WEIGHTS, 8),
        ((7, 0, 2.5, 3), (0.1, 0.2, 0.3, 0.4), 7),
    ],
)
def test_the_recurrence_equals_enumeration(values, probabilities, most_users):
    for users in range(2, most_users + 1):
        _, u, v = line(users)
        expected = 0
        for choice in product(range(len(values)), repeat=users - 1):
            weight = np.take(values, choice)
            matched = sequential_greedy(users, u, v, id_rank(u, v, weight))
            expected += np.take(probabilities, choice).prod() * weight[matched].sum()
        assert line_welfare(users, values, probabilities) == pytest.approx(expected, rel=1e-12)


def test_fewer_than_two_users_gain_nothing():
    assert line_welfare(0) == line_welfare(1) == 0


def test_the_limit_equals_the_papers_formula_for_two_weights():
    p, q = 0.35, 0.65
    expected = (p * p * 3 + (q + p * q) * 8) / (2 * q + 2 * p * p + 3 * p * q)
    assert line_limit((3, 8), (p, q)) == pytest.approx(expected, rel=1e-12)


def test_each_further_user_adds_the_limit():
    added = line_welfare(2001, *THREE_WEIGHTS) - line_welfare(2000, *THREE_WEIGHTS)
    assert added == pytest.approx(line_limit(*THREE_WEIGHTS), rel=1e-9)
    assert line_welfare(1e9) / 1e9 == pytest.approx(7 / 9, rel=1e-7)


def test_many_close_weights_cover_the_line_as_random_dimers_do():
    # With no ties, greedy is random sequential adsorption, which covers 1 - exp(-2) of the sites.
    values = 1 + 1e-12 * np.arange(2000)
    assert 2 * line_limit(values) == pytest.approx(1 - np.exp(-2), abs=1 / 2000)


def test_simulation_agrees_for_three_unequal_weights():
    rng = np.random.default_rng(0)
    network = line(10_000)
    runs = [greedy_welfare(network, draw(network, *THREE_WEIGHTS, rng)) for _ in range(30)]
    assert abs(errors_above(runs, line_welfare(10_000, *THREE_WEIGHTS))) < 4
