"""Compiled: transmitters in aggregate. When a cell is far enough for that, and what it brings."""

import math
from typing import Any

import numpy as np

from d2dsim.channel.compiled import inline
from d2dsim.channel.propagation.gain import locate, read, shortest
from d2dsim.channel.propagation.params import MEAN, MEAN_SQUARE, ChannelParams
from d2dsim.channel.propagation.walls import is_split, through_walls

_DECORRELATED = 8  # within this many decorrelation lengths, every transmitter counts singly


@inline
def cell_view(
    params: ChannelParams,
    cell: Any,
    x: float,
    y: float,
    spread_m: float,
    opening: float,
    faint_mw: float = 0.0,
) -> tuple[float, float]:
    """The gain of the walls before a cell, or -1 if it must be opened; and its squared distance.

    It is seen from a disk of radius `spread_m`, and is far if its radius is under `opening` times
    its distance. Twice that will do if its power times (radius / distance) ** 4, which is the
    order of its error, is under `faint_mw`.
    """
    dx, dy, reach_m = cell["x"] - x, cell["y"] - y, cell["reach_m"]
    if params.width_m:
        dx, dy = shortest(dx, params.width_m), shortest(dy, params.height_m)
        radius_m = cell["radius_m"]
        if abs(dx) + radius_m > params.width_m / 2 or abs(dy) + radius_m > params.height_m / 2:
            # Some members are nearer the other way round than the moments say.
            reach_m = math.inf if len(params.walls) else 2 * reach_m
    squared_m, room_m = dx * dx + dy * dy, reach_m + opening * spread_m
    if not room_m * room_m < opening * opening * squared_m:
        reach_sq = (reach_m + spread_m) * (reach_m + spread_m)
        if not (faint_mw and reach_sq < 4 * opening * opening * squared_m):
            return -1.0, squared_m
        power_mw = cell["gain"] * params.table[np.uint64(locate(params.table, squared_m)[0]), MEAN]
        if not power_mw * reach_sq * reach_sq < faint_mw * squared_m * squared_m:
            return -1.0, squared_m
    alike_m = cell["radius_m"] + _DECORRELATED * params.decorrelation_m
    if squared_m < alike_m * alike_m:
        return -1.0, squared_m
    if not len(params.walls):
        return 1.0, squared_m
    if is_split(params.walls, x, y, dx, dy, cell["radius_m"]):
        return -1.0, squared_m
    return through_walls(params.walls, x, y, dx, dy), squared_m


@inline
def cell_moments(
    params: ChannelParams, cell: Any, here: tuple[float, float], floor: float, through: float
) -> tuple[float, float]:
    """The mean and variance of the power from a far cell.

    Its centre alone would be several per cent too weak, as power is convex in distance. So the
    table is read at two squared distances, which have the mean and the spread of the members'.
    """
    dx, dy, floors = cell["x"] - here[0], cell["y"] - here[1], abs(cell["floor"] - floor)
    if params.width_m:
        dx, dy = shortest(dx, params.width_m), shortest(dy, params.height_m)
    squared_m = dx * dx + dy * dy + cell["xx"] + cell["yy"]
    along = dx * dx * cell["xx"] + 2 * dx * dy * cell["xy"] + dy * dy * cell["yy"]
    spread = 2 * math.sqrt(abs(along))
    if floors:
        through *= params.floor_gain**floors
        squared_m += (floors * params.floor_height_m) * (floors * params.floor_height_m)
    mean = mean_sq = square = 0.0
    for side in (-spread, spread):
        row, share = locate(params.table, squared_m + side)
        one = read(params.table, row, share, MEAN)
        mean, mean_sq = mean + one, mean_sq + one * one
        square += read(params.table, row, share, MEAN_SQUARE)
    variance = cell["gain_sq"] * (params.fading_mean_square * square - mean_sq)
    if params.decorrelation_m:
        # About this share of the pairs of members stand close enough to be shadowed alike.
        length_sq = params.decorrelation_m * params.decorrelation_m
        alike = length_sq / (length_sq + 2 * (cell["xx"] + cell["yy"]))
        variance += alike * (cell["gain"] * cell["gain"] - cell["gain_sq"]) * (square - mean_sq)
    return cell["gain"] / 2 * through * mean, through * through * variance / 2
