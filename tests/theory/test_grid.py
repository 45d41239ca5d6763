import math

import numpy as np
import pytest

from d2dsim.errors import InputError
from d2dsim.theory import grid_strip_bound, line_welfare
from theory.samples import draw, errors_above, greedy_welfare, grid, line


def test_the_proofs_figures_are_exact():
    bound = grid_strip_bound()
    assert (bound.series, bound.welfare, bound.ratio) == pytest.approx(
        (0.26, 0.8225, 0.8225 * 32 / 31), rel=1e-14
    )


@pytest.mark.parametrize("p", [0.1, 0.5, 0.9])
def test_the_closed_form_equals_the_series(p):
    weights = ((1.5, 4), (1 - p, p))
    series = sum(p * p * (1 - p) ** t * line_welfare(t, *weights) for t in range(2, 350))
    assert grid_strip_bound(*weights).series == pytest.approx(series, rel=1e-12)


def test_matching_a_strip_by_the_papers_steps_gains_the_bound():
    rng = np.random.default_rng(0)
    columns, u, v = line(10_000)
    weights = ((1, 3), (0.7, 0.3))
    runs = []
    for _ in range(30):
        heavy = rng.random(columns) < 0.3
        alone = ~heavy & np.roll(heavy, 1) & np.roll(heavy, -1)
        free = ~heavy[u] & ~heavy[v]
        row = (columns, u[free], v[free])
        rows = sum(greedy_welfare(row, draw(row, *weights, rng)) for _ in range(2))
        runs.append((3 * heavy.sum() + alone.sum() + rows) / (2 * columns))
    assert abs(errors_above(runs, grid_strip_bound(*weights).welfare)) < 4


@pytest.mark.parametrize(
    ("values", "p", "shuffled", "holds"),
    [
        ((1, 2), 0.5, False, True),
        ((1, 2), 0.5, True, True),
        ((1, 2), 0.9, True, False),
        ((1, 1.1), 0.7, False, False),
    ],
)
def test_greedy_beats_the_strips_for_the_papers_weights_but_not_for_all(values, p, shuffled, holds):
    rng = np.random.default_rng(1)
    users, u, v = grid(200)
    bound = grid_strip_bound(values, (1 - p, p)).welfare
    runs = []
    for _ in range(6):
        ids = rng.permutation(users) if shuffled else np.arange(users)
        network = (users, ids[u], ids[v])
        runs.append(greedy_welfare(network, draw(network, values, (1 - p, p), rng)) / users)
    if holds:
        assert errors_above(runs, bound) > 6
    else:
        # Allow for the 400 links missing at the border. At most a quarter of links are matched.
        assert errors_above(np.add(runs, 400 / 4 * values[1] / users), bound) < -6


def test_one_weight_matches_everyone():
    assert grid_strip_bound([3]).welfare == 1.5
    assert math.isnan(grid_strip_bound([0]).ratio)


def test_three_weights_are_refused():
    with pytest.raises(InputError, match="one or two distinct values, not 3"):
        grid_strip_bound((1, 2, 3))
