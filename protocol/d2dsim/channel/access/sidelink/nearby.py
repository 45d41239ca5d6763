"""Compiled: the senders that a selecting user takes one by one, and the mean power of the rest.

Taking every sender singly at every selection is quadratic. So the nearest are taken from a grid,
ring by ring, until there are several for each resource. However far that is, a sender beyond them
is drowned by nearer ones, and counts only as interference.
"""

import math
from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.compiled import called, inline
from d2dsim.channel.propagation.gain import mean_power
from d2dsim.channel.propagation.params import ChannelParams

_SENDERS_IN_A_CELL = 4
_MOST_CELLS = 2**16  # NumPy sorts 16 bits in linear time
_SAMPLES = 3  # of a far block's cells, along each side


class Grid(NamedTuple):
    """Cell c holds senders[first[c]:first[c + 1]]."""

    senders: Ints
    first: Ints
    columns: int
    rows: int
    wraps: bool
    place: Floats  # each user's, from 0 to under 1 along each side


class Area:
    """Where the users are."""

    def __init__(self, params: ChannelParams, users: int) -> None:
        xy_m, self._wraps = params.nodes[:users, :2], bool(params.width_m)
        low_m, high_m = np.zeros(2), np.array([params.width_m, params.height_m])
        if not self._wraps:  # a few users far out must not squeeze all others into one cell
            low_m, high_m = np.quantile(xy_m, [0.002, 0.998], axis=0)
        self._sides_m = np.maximum(high_m - low_m, 1e-3)
        self._place = np.clip((xy_m - low_m) / self._sides_m, 0, 1 - 1e-9)

    def grid(self, senders: Ints, enough: int) -> Grid:
        """These senders in square cells; in one, if every user takes them all."""
        if len(senders) <= enough:
            return Grid(senders, np.array([0, len(senders)]), 1, 1, self._wraps, self._place)
        cells = min(max(len(senders) // _SENDERS_IN_A_CELL, 1), _MOST_CELLS)
        columns = min(max(round(math.sqrt(cells * self._sides_m[0] / self._sides_m[1])), 1), cells)
        rows = cells // columns
        column, row = (self._place[senders] * (columns, rows)).astype(np.int64).T
        cell = (row * columns + column).astype(np.uint16)
        first = np.append(0, np.bincount(cell, minlength=rows * columns).cumsum())
        ordered = senders[np.argsort(cell, kind="stable")]
        return Grid(ordered, first, columns, rows, self._wraps, self._place)


@called
def pair_mw(params: ChannelParams, source: int, user: int) -> float:
    """`mean_power`, compiled once for all who call it here."""
    return mean_power(params, source, user)


@called
def gather(
    params: ChannelParams, grid: Grid, user: int, enough: int, near: Ints
) -> tuple[int, float]:
    """Fill `near` with other users. Gives their count, and a far sender's mean milliwatts."""
    count = 0
    if len(params.first_heard):  # measured links say who is heard at all
        for entry in range(params.first_heard[user], params.first_heard[user + 1]):
            near[count], count = params.heard[entry], count + 1
        return count, 0.0

    column, left, right = _offsets(grid.place[user, 0], grid.columns, grid.wraps)
    row, down, up = _offsets(grid.place[user, 1], grid.rows, grid.wraps)
    last_ring, ring = max(max(-left, right), max(-down, up)), -1
    while count < enough and ring < last_ring:
        ring += 1
        for dy in range(max(-ring, down), min(ring, up) + 1):
            for dx in range(-ring, ring + 1, 1 if abs(dy) == ring else 2 * ring):
                if left <= dx <= right:
                    cell = _cell(grid, column + dx, row + dy)
                    for k in range(grid.first[cell], grid.first[cell + 1]):
                        if grid.senders[k] != user:
                            near[count], count = grid.senders[k], count + 1

    # The square so far lies amid eight blocks of its own size, and those amid eight more.
    senders = power_mw = 0.0
    while ring < last_ring:
        side = 2 * ring + 1
        for block in (0, 1, 2, 3, 5, 6, 7, 8):
            x, y = (block % 3 - 1) * side, (block // 3 - 1) * side
            x0, y0 = max(x - ring, left), max(y - ring, down)
            wide, high = min(x + ring, right) + 1 - x0, min(y + ring, up) + 1 - y0
            for sample in range(_SAMPLES**2 if wide > 0 and high > 0 else 0):
                dx = x0 + int((sample % _SAMPLES + 0.5) * wide / _SAMPLES)
                dy = y0 + int((sample // _SAMPLES + 0.5) * high / _SAMPLES)
                cell = _cell(grid, column + dx, row + dy)
                weight = (grid.first[cell + 1] - grid.first[cell]) * wide * high
                if weight:
                    senders += weight
                    power_mw += weight * pair_mw(params, grid.senders[grid.first[cell]], user)
        ring += side
    return count, power_mw / senders if senders else 0.0


@inline
def _offsets(place: float, cells: int, wraps: bool) -> tuple[int, int, int]:
    """A user's cell along one side, and the least and the greatest offset from it."""
    own = int(place * cells)
    least = -((cells - 1) // 2) if wraps else -own
    return own, least, least + cells - 1


@inline
def _cell(grid: Grid, column: int, row: int) -> int:
    return row % grid.rows * grid.columns + column % grid.columns
