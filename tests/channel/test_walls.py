"""The loss of walls, against plain geometry."""

import numpy as np
import pytest

from channel.paths import decibels, modelled
from d2dsim import InputError, Scenario


def loss_db(xy_m, walls, u=0, v=1, **keys):
    return decibels(modelled(xy_m, **keys), u, v) - decibels(
        modelled(xy_m, walls=walls, **keys), u, v
    )


def test_a_path_loses_the_sum_of_the_walls_that_it_crosses():
    rng = np.random.default_rng(1)
    xy_m, walls = rng.random((400, 2)) * 100, rng.random((12, 5)) * (100, 100, 100, 100, 9)
    u, v, expected = np.arange(200), np.arange(200, 400), np.zeros(200)
    for k in u:
        for wall in walls:
            sides = np.column_stack([xy_m[v[k]] - xy_m[k], wall[:2] - wall[2:4]])
            shares = np.linalg.solve(sides, wall[:2] - xy_m[k])
            expected[k] += wall[4] * ((shares > 0) & (shares < 1)).all()
    assert loss_db(xy_m, walls, u, v) == pytest.approx(expected, abs=1e-9)
    assert loss_db(xy_m, walls, v, u) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("second", [[5, 0, 5, 9, 10], [5, 9, 5, 0, 10]])
def test_a_path_through_the_joint_of_two_walls_crosses_one(second):
    assert loss_db([(0, 0), (10, 0)], [[5, -9, 5, 0, 10], second]) == pytest.approx([10])


def test_a_user_on_a_wall_is_on_one_side_of_it():
    found = loss_db([(5, 0), (0, 1), (10, 1)], [[5, -9, 5, 9, 10]], 0, np.array([1, 2]))
    assert sorted(found) == pytest.approx([0, 10])


def test_on_a_torus_the_walls_of_the_short_way_count():
    walls = [[50, 0, 50, 100, 20], [2, 0, 2, 100, 3], [97, 0, 97, 100, 4]]
    assert loss_db([(5, 50), (95, 50)], walls, wrap_m=(100, 100)) == pytest.approx([7])


@pytest.mark.parametrize(
    ("walls", "words"),
    [
        ([0, 0, 0, 50, 10], "each row is a list"),
        ([[0, 0, 0, 50]], "row 1"),
        ([[0, 0, 0, 50, float("nan")]], "row 1"),
        ([[0, 0, 0, 50, True]], "row 1"),
        ([[0, 0, 0, 50, 3], [0, 0, 0, 50, -3]], "row 2's loss"),
        ([[1, 1, 1, 1, 3]], "no length"),
        ([[0, 0, 0, 50, 3]] * 1001, "limit is 1,000"),
    ],
)
def test_walls_that_cannot_stand_are_refused(walls, words):
    with pytest.raises(InputError, match=rf"radio\.walls.*{words}"):
        Scenario(radio={"walls": walls})
