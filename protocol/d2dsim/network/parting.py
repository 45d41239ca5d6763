"""When two moving users first get out of range of each other."""

from collections.abc import Callable

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.network.region import Wrap, shortest


def parting_s(
    path: Callable[[int], Floats], first: Ints, second: Ints, range_m: float, torus_m: Wrap
) -> Floats:
    """For each pair of IDs, the first time at which they are over `range_m` apart, or infinity.

    Between the turns of either, one moves in a straight line as the other sees it, and leaves
    the range at the larger root of a quadratic. All pairs take such a step together.
    """
    result = np.full(len(first), np.inf)
    if not len(first):
        return result
    paths = [path(identity) for identity in np.concatenate([first, second]).tolist()]
    ends = np.cumsum([len(rows) for rows in paths])
    table = np.concatenate(paths, dtype=float)
    time_s, xy_m = table[:, 0], table[:, 1:]
    until_s = np.roll(time_s, -1)
    until_s[ends - 1] = np.inf
    lasts_s = (until_s - time_s)[:, None]
    velocity = np.zeros_like(xy_m)
    np.divide(np.roll(xy_m, -1, axis=0) - xy_m, lasts_s, velocity, where=lasts_s > 0)

    pair, now_s = np.arange(len(first)), np.zeros(len(first))
    row = np.concatenate([[0], ends[:-1]]).reshape(2, -1)
    while len(pair):
        at_m = xy_m[row] + velocity[row] * (now_s - time_s[row])[..., None]
        gap_m, pace = shortest(at_m[0] - at_m[1], torus_m), velocity[row[0]] - velocity[row[1]]
        turn_s = until_s[row].min(axis=0)
        out_s = now_s + _time_in_range_s(gap_m, pace, range_m)
        parts = out_s < turn_s
        if torus_m and 2 * range_m > min(torus_m):
            # They may by then be in range the other way round.
            there_m = gap_m[parts] + pace[parts] * (out_s - now_s)[parts, None]
            turn_s[parts] = out_s[parts]
            parts[parts] = np.hypot(*shortest(there_m, torus_m).T) >= range_m * (1 - 1e-9)
        result[pair[parts]] = out_s[parts]
        goes_on = ~parts & np.isfinite(turn_s)
        pair, now_s, row = pair[goes_on], turn_s[goes_on], row[:, goes_on]
        row += until_s[row] <= now_s
    return result


def _time_in_range_s(gap_m: Floats, pace: Floats, range_m: float) -> Floats:
    a, b = (pace**2).sum(axis=1), (gap_m * pace).sum(axis=1)
    c = (gap_m**2).sum(axis=1) - range_m**2
    time_s = np.full(len(a), np.inf)
    np.divide(np.sqrt(np.maximum(b * b - a * c, 0)) - b, a, time_s, where=a > 0)
    return np.where(c > 0, 0, time_s)
