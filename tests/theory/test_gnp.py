import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from d2dsim.errors import InputError
from d2dsim.theory import gnp_limit, gnp_tree, gnp_upper_bound
from theory.samples import THREE_WEIGHTS, draw, errors_above, gnp, greedy_welfare


# From an independent implementation: y_1, y_2, the tree, and the limit by ID and by hash.
@pytest.mark.parametrize(
    ("d", "expected"),
    [
        (0.5, (0.73058, 0.89592, 0.26739, 0.26739, 0.26667)),
        (1, (0.57648, 0.82031, 0.41953, 0.41950, 0.41667)),
        (2, (0.40284, 0.71456, 0.59173, 0.59138, 0.58333)),
        (5, (0.20092, 0.54568, 0.79487, 0.79153, 0.77381)),
        (10, (0.09752, 0.41876, 0.90055, 0.89059, 0.87121)),
    ],
)
def test_reference_values_for_the_papers_weights(d, expected):
    tree = gnp_tree(d)
    found = (*tree.proposal.values(), tree.welfare, gnp_limit(d), gnp_limit(d, tie_break="hash"))
    assert found == pytest.approx(expected, abs=5e-6)


def test_reference_values_for_unequal_probabilities():
    found = [gnp_limit(d, *THREE_WEIGHTS) for d in (2, 5, 10)]
    assert found == pytest.approx([0.80944, 1.26087, 1.62674], abs=5e-6)
    assert round(gnp_tree(2, (1, 2), (0.8, 0.2), as_printed=True).welfare, 4) == 0.5833


@pytest.mark.parametrize(
    ("welfare", "lowest"), [(lambda d: gnp_tree(d).welfare, 0.79045), (gnp_limit, 0.78989)]
)
def test_the_lowest_ratio_to_the_bound(welfare, lowest):
    found = minimize_scalar(lambda d: welfare(d) / gnp_upper_bound(d), bounds=(0.1, 10))
    assert round(found.fun, 5) == lowest


@pytest.mark.parametrize("as_printed", [False, True])
def test_the_solution_satisfies_the_series_of_proposition_7(as_printed):
    d, p = 3, THREE_WEIGHTS[1]
    y = list(gnp_tree(d, *THREE_WEIGHTS, as_printed=as_printed).proposal.values())
    for k in range(3):
        exponent = p[-1 if as_printed else k] + np.dot(y[k + 1 :], p[k + 1 :])
        series = sum(
            (p[k] * d) ** i * (1 - (1 - y[k]) ** (i + 1)) / (math.factorial(i + 1) * y[k])
            for i in range(60)
        )
        assert y[k] == pytest.approx(math.exp(-exponent * d) * series, rel=1e-12)


def simulate(d, weights, tie_break="id"):
    rng = np.random.default_rng(0)
    runs = []
    for _ in range(25):
        network = gnp(10_000, d, rng)
        weight = draw(network, *weights, rng)
        rank = None
        if tie_break == "hash":
            rank = np.argsort(np.lexsort((rng.random(len(weight)), weight)))
        runs.append(greedy_welfare(network, weight, rank) / 10_000)
    return runs


@pytest.mark.parametrize(("d", "weights"), [(8, ((1, 2), None)), (5, THREE_WEIGHTS)])
@pytest.mark.parametrize(("rule", "other"), [("id", "hash"), ("hash", "id")])
def test_simulation_agrees_with_the_limit_for_its_own_ties_only(d, weights, rule, other):
    runs = simulate(d, weights, rule)
    assert abs(errors_above(runs, gnp_limit(d, *weights, tie_break=rule))) < 4
    assert abs(errors_above(runs, gnp_limit(d, *weights, tie_break=other))) > 4


def test_simulation_agrees_with_the_corrected_tree_and_not_the_printed_one():
    runs = simulate(0.9, THREE_WEIGHTS)
    assert abs(errors_above(runs, gnp_tree(0.9, *THREE_WEIGHTS).welfare)) < 4
    assert errors_above(runs, gnp_tree(0.9, *THREE_WEIGHTS, as_printed=True).welfare) < -4


@pytest.mark.parametrize(
    ("d", "expected"), [(0, 0), (1e-300, 0.75e-300), (1e-9, 0.75e-9), (1e15, 1), (1e300, 1)]
)
def test_extreme_degrees_keep_their_digits(d, expected):
    found = [gnp_tree(d).welfare, gnp_limit(d), gnp_upper_bound(d)]
    assert found == pytest.approx([expected] * 3, rel=1e-8, abs=0)


def test_the_printed_equation_says_when_it_overflows():
    with pytest.raises(InputError, match="overflows"):
        gnp_tree(1000, (1, 2), (0.9, 0.1), as_printed=True)
