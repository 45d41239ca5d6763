"""Compiled: signal and interference at many receivers, from transmitters that send together.

Summing every transmitter at every receiver is quadratic. So the transmitters of each subchannel
go into a k-d tree, and a receiver opens only the cells that are large for their distance, as in
Barnes and Hut's method. The transmitters of an opened leaf count singly, with their own shadowing
and fading. All other cells add their mean and variance to one far field, which is drawn from the
log-normal distribution with those two moments. No transmitter is ever left out.
"""

import math

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.channel.gain import (
    MEAN,
    MEAN_SQUARE,
    Law,
    between,
    compiled,
    fade,
    fade_mean_square,
    inline,
    locate,
    mean_power,
    mix,
    normal,
    read,
)

# Cells are stored parents first, so `after` skips a cell with all its descendants.
_CELL = np.dtype(
    [(name, np.float64) for name in ("x", "y", "floor", "radius_sq", "xx", "xy", "yy")]
    + [(name, np.int64) for name in ("first", "end", "after")]
)


@compiled
def powers(
    law: Law,
    table: Floats,
    places: Floats,
    senders: Ints,
    sent_on: Ints,
    receivers: Ints,
    tuned_to: Ints,
    wanted: Ints,
    key: int,
    leaf_size: int,
    opening: float,
) -> tuple[Floats, Floats]:
    """Milliwatts of signal and of interference for each entry of `receivers`.

    `wanted` indexes `senders`, or is -1 for a receiver that only listens. A cell is taken in
    aggregate where its radius is under `opening` times its distance: with 0, none is.
    """
    order = np.argsort(sent_on, kind="mergesort")
    subchannels = max(sent_on.max(), tuned_to.max()) + 1
    starts = np.searchsorted(sent_on[order], np.arange(subchannels + 1))
    spots = places[senders[order]]
    cells = np.empty(2 * len(senders), _CELL)
    roots = np.zeros(subchannels + 1, np.int64)
    for c in range(subchannels):
        roots[c + 1] = _grow(cells, roots[c], spots, order, starts[c], starts[c + 1], leaf_size)
    position = np.argsort(order)
    who = senders[order]

    signal, interference = np.zeros(len(receivers)), np.zeros(len(receivers))
    for k, receiver in enumerate(receivers):
        x, y, floor = places[receiver, 0], places[receiver, 1], places[receiver, 2]
        state = mix(key, receiver)
        own = position[wanted[k]] if wanted[k] >= 0 else -1
        near = far_mean = far_variance = 0.0
        at, stop = roots[tuned_to[k]], roots[tuned_to[k] + 1]
        while at < stop:
            cell = cells[np.uint64(at)]
            dx, dy = cell["x"] - x, cell["y"] - y
            is_far = cell["radius_sq"] < opening * opening * (dx * dx + dy * dy)
            if (
                is_far
                and not cell["first"] <= own < cell["end"]
                and cell["end"] - cell["first"] > 1
            ):
                mean, variance = _moments(law, table, cell, dx, dy, cell["floor"] - floor)
                far_mean += mean
                far_variance += variance
                at = cell["after"]
                continue
            if cell["after"] == at + 1:
                for j in range(np.uint64(cell["first"]), np.uint64(cell["end"])):
                    squared_m = (spots[j, 0] - x) ** 2 + (spots[j, 1] - y) ** 2
                    power = mean_power(law, table, who[j], receiver, squared_m, spots[j, 2] - floor)
                    power *= fade(law, state, order[j] + 2)
                    if np.int64(j) == own:
                        signal[k] = power
                    else:
                        near += power
            at += 1
        if far_variance > 0 and far_mean * far_mean > 0:
            log_variance = math.log1p(far_variance / (far_mean * far_mean))
            far_mean *= math.exp(math.sqrt(log_variance) * normal(state, 0) - log_variance / 2)
        interference[k] = near + far_mean
    return signal, interference


@compiled
def mean_powers(law: Law, table: Floats, places: Floats, u: Ints, v: Ints) -> Floats:
    """Milliwatts between pairs of users, before fading."""
    power = np.empty(len(u))
    for k in range(len(u)):
        power[k] = between(law, table, places, u[k], v[k])
    return power


@inline
def _moments(
    law: Law, table: Floats, cell: Array, dx: float, dy: float, floors: float
) -> tuple[float, float]:
    """The mean and variance of the power from a far cell.

    Its centre alone would be several per cent too weak, as power is convex in distance. So the
    table is read at two squared distances, which have the mean and the spread of the members'.
    """
    squared_m = dx * dx + dy * dy + cell["xx"] + cell["yy"]
    along = dx * dx * cell["xx"] + 2 * dx * dy * cell["xy"] + dy * dy * cell["yy"]
    spread = 2 * math.sqrt(max(along, 0.0))
    through = 1.0
    if floors:
        through = law.floor_gain ** abs(floors)
        squared_m += (floors * law.floor_height_m) ** 2
    mean = variance = 0.0
    for side in (-spread, spread):
        row, share = locate(table, squared_m + side)
        one = read(table, row, share, MEAN)
        mean += one
        variance += fade_mean_square(law) * read(table, row, share, MEAN_SQUARE) - one * one
    half = (cell["end"] - cell["first"]) / 2
    return half * through * mean, half * through * through * variance


@compiled
def _grow(
    cells: Array, root: int, spots: Floats, order: Ints, first: int, end: int, leaf_size: int
) -> int:
    """Build the tree of spots[first:end] from cells[root] on. Returns the first unused cell."""
    used = root
    stack = [(first, end)]
    while stack and end > first:
        low, high = stack.pop()
        axis, middle = _describe(cells[used], spots, low, high)
        used += 1
        split = low
        if axis == 2 or (axis >= 0 and high - low > leaf_size):
            for j in range(low, high):
                if spots[j, axis] <= middle:
                    for column in range(3):
                        spots[j, column], spots[split, column] = (
                            spots[split, column],
                            spots[j, column],
                        )
                    order[j], order[split] = order[split], order[j]
                    split += 1
        is_leaf = not low < split < high
        cells[used - 1]["after"] = used if is_leaf else -1
        if not is_leaf:
            stack.append((split, high))
            stack.append((low, split))
    for at in range(used - 1, root - 1, -1):
        if cells[at]["after"] < 0:
            cells[at]["after"] = cells[cells[at + 1]["after"]]["after"]
    return used


@compiled
def _describe(cell: Array, spots: Floats, first: int, end: int) -> tuple[int, float]:
    """Fill a cell in. Returns the axis to split it on (-1 for none) and where."""
    count = end - first
    x, y, floor = spots[first:end, 0], spots[first:end, 1], spots[first:end, 2]
    centre_x, centre_y = x.mean(), y.mean()
    xx = xy = yy = radius_sq = 0.0
    several_floors = False
    for j in range(count):
        dx, dy = x[j] - centre_x, y[j] - centre_y
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
        radius_sq = max(radius_sq, dx * dx + dy * dy)
        several_floors |= floor[j] != floor[0]
    cell["first"], cell["end"] = first, end
    cell["x"], cell["y"], cell["floor"] = centre_x, centre_y, floor[0]
    cell["xx"], cell["xy"], cell["yy"] = xx / count, xy / count, yy / count
    cell["radius_sq"] = math.inf if several_floors else radius_sq
    if several_floors:
        return 2, floor.mean()
    if radius_sq == 0:
        return -1, 0.0
    return (0, centre_x) if xx >= yy else (1, centre_y)
