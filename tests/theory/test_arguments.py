import math
from functools import partial

import networkx as nx
import numpy as np
import pytest

from d2dsim import theory
from d2dsim.errors import InputError

FORMULAS = [
    partial(theory.graph_upper_bound, [1, 2, 3]),
    partial(theory.gnp_upper_bound, 2),
    partial(theory.line_welfare, 9),
    theory.line_limit,
    theory.grid_strip_bound,
    partial(theory.gnp_tree, 2),
    partial(theory.gnp_limit, 2),
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_order_repeats_and_impossible_values_change_nothing(formula):
    expected = formula((1, 4), (0.75, 0.25))
    assert formula(np.array([4, 1, 9, 1]), [0.25, 0.5, 0, 0.25]) == expected
    assert formula([1, 4, 1, 1]) == expected


@pytest.mark.parametrize(
    ("values", "probabilities", "message"),
    [
        ((), None, "values is empty"),
        (2, None, "values must be a list"),
        (np.array(2), None, "values must be a list"),
        ("12", None, "values must be a list"),
        ({1: 0.9, 2: 0.1}, None, "values must be a list"),
        ((1, -2), None, "at least 0, not -2"),
        ((1, math.nan), None, "finite"),
        ((1, 10**400), None, "finite"),
        ((1, 2), (1,), "values has 2 entries, but probabilities has 1"),
        ((1, 2), (0.5, 0.6), "sum to 1, not 1.1"),
        ((1, 2), (1.5, -0.5), "each probability"),
    ],
)
def test_every_formula_refuses_a_bad_distribution(values, probabilities, message):
    for formula in FORMULAS:
        with pytest.raises(InputError, match=message):
            formula(values, probabilities)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(theory.line_welfare, 2.5), "users must be a whole number"),
        (partial(theory.line_welfare, 10**10), "use line_limit"),
        (partial(theory.graph_upper_bound, [1, -1]), "each degree"),
        (partial(theory.gnp_upper_bound, math.inf), "mean_degree"),
        (partial(theory.gnp_tree, "2"), "mean_degree"),
        (partial(theory.gnp_limit, 2, tie_break="degree"), "tie_break"),
        (partial(theory.optimal_welfare, [], capacity=0), "capacity"),
        (partial(theory.optimal_welfare, [(0, 1)]), r"links\[0\] must be \(user"),
        (partial(theory.optimal_welfare, [(0, 1, None)]), r"weight of links\[0\]"),
        (partial(theory.optimal_welfare, [(0, 0, 1)]), "to itself"),
        (partial(theory.optimal_welfare, [(0, math.nan, 1)]), "NaN"),
        (partial(theory.chain_length, [(0, 1, 1), (1, 0, 2)]), "join the same users"),
        (partial(theory.chain_length, [(0, "a", 1)]), "all numbers or all text"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_links_may_come_from_networkx():
    links = nx.grid_2d_graph(3, 3).edges(data="weight", default=0.5)
    assert theory.optimal_welfare(links).welfare == 2
    assert theory.optimal_welfare(links, capacity=4).welfare == 6
    assert theory.optimal_welfare([]).welfare == theory.chain_length([]) == 0


def test_ids_break_ties_in_a_chain():
    assert theory.chain_length([(1, 2, 1), (3, 2, 1), (3, 10, 1)]) == 3
    assert theory.chain_length([(1, 10, 1), (10, 3, 1), (3, 2, 1)]) == 2
