"""Compiled: the loss of the walls that a straight path crosses."""

from collections.abc import Sequence

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.channel.compiled import called


def wall_rows(walls: Sequence[Sequence[float]], wrap_m: tuple[float, float] | None) -> Floats:
    """Rows of x1, y1, x2, y2 and gain. A torus repeats them on all sides."""
    rows = np.array(walls, float).reshape(-1, 5)
    rows[:, 4] = 10 ** (-rows[:, 4] / 10)
    if wrap_m:
        steps = [(i * wrap_m[0], j * wrap_m[1]) for i in (-1, 0, 1) for j in (-1, 0, 1)]
        rows = np.vstack([rows + np.array([*step, *step, 0]) for step in steps])
    return rows


@called
def through_walls(walls: Floats, x: float, y: float, dx: float, dy: float) -> float:
    """The gain of the path from (x, y) to (x + dx, y + dy).

    A point on a line counts as on one side of it, so a path through the joint of two walls
    crosses one of them.
    """
    gain = 1.0
    for n in range(len(walls)):
        x1, y1, x2, y2 = walls[n, 0] - x, walls[n, 1] - y, walls[n, 2] - x, walls[n, 3] - y
        if (dx * y1 > dy * x1) != (dx * y2 > dy * x2):
            along_x, along_y = x2 - x1, y2 - y1
            if (along_x * y1 > along_y * x1) != (along_x * (y1 - dy) > along_y * (x1 - dx)):
                gain *= walls[n, 4]
    return gain


@called
def is_split(walls: Floats, x: float, y: float, dx: float, dy: float, radius_m: float) -> bool:
    """Whether paths from (x, y) into the disk about (x + dx, y + dy) may cross different walls.

    They may if the disk meets a wall, or the edge of the shadow that a wall casts from (x, y).
    """
    for n in range(len(walls)):
        x1, y1, x2, y2 = walls[n, 0] - x, walls[n, 1] - y, walls[n, 2] - x, walls[n, 3] - y
        if (
            _squared_m(dx - x1, dy - y1, x2 - x1, y2 - y1, 1.0) <= radius_m * radius_m
            or _squared_m(dx - x1, dy - y1, x1, y1, np.inf) <= radius_m * radius_m
            or _squared_m(dx - x2, dy - y2, x2, y2, np.inf) <= radius_m * radius_m
        ):
            return True
    return False


@called
def _squared_m(x: float, y: float, along_x: float, along_y: float, most: float) -> float:
    """From (x, y) to the line that leaves the origin by (along_x, along_y), up to `most` times."""
    share = (x * along_x + y * along_y) / (along_x * along_x + along_y * along_y + 1e-300)
    share = 0.0 if share < 0 else most if share > most else share
    x, y = x - share * along_x, y - share * along_y
    return x * x + y * y
