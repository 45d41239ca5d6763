"""Compiled: the transmissions of one call, in a k-d tree for each group and subchannel."""

import math
from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Array, Floats, Ints, Record
from d2dsim.channel.compiled import called, compiled
from d2dsim.channel.propagation.interface import Transmissions
from d2dsim.channel.propagation.params import FLOOR, X, Y

GAIN = 4  # a spot is a row of `nodes`, and then this column
FIRST, END, SUBCHANNEL, HAS_TREE = range(4)  # the columns of `sets`

# Cells are stored parents first, so `after` skips a cell with all its descendants. The centre and
# the second moments are weighted by gain; `gain` and `gain_sq` are sums over the members.
CELL = np.dtype(
    [(name, np.float64) for name in ("x", "y", "floor", "radius_m", "reach_m", "xx", "xy", "yy")]
    + [(name, np.float64) for name in ("gain", "gain_sq")]
    + [(name, np.int64) for name in ("first", "end", "after")]
)

# A tree repays its building only with this many members, and this many listeners in its group.
_LEAST_MEMBERS = 32
_LEAST_LISTENERS = 24


class Forest(NamedTuple):
    """The transmissions, sorted into sets that share a group and a subchannel."""

    spots: Floats
    order: Ints  # for each spot, its index in `Transmissions`
    place: Ints  # the reverse
    sets: Ints  # outside sources have sets of their own, as they are never taken in aggregate
    first_set: Ints  # of each group, and one more
    oldest: Ints  # of each group, the transmission with the least key
    cells: Array  # the tree of a set starts at twice its first spot


def plant(nodes: Floats, users: int, sent: Transmissions, group: Ints) -> tuple[Forest, int]:
    """The sets, whose trees are yet to `grow`, and how many should, for listeners in `group`."""
    count = len(sent.source)
    spots, order, place = np.empty((count, 5)), np.empty(count, np.int64), np.empty(count, np.int64)
    sets = np.empty((count, 4), np.int64)
    first_set, oldest, trees = _sort(nodes, users, *sent[:5], group, spots, order, place, sets)
    cells = np.empty(2 * count if trees else 0, CELL)
    return Forest(spots, order, place, sets[: first_set[-1]], first_set, oldest, cells), trees


@called
def _count_into_order(value: Ints, given: Ints, tally: Ints, order: Ints) -> None:
    """A stable counting sort of the indexes `given`. `tally` is zeros, two past the top value."""
    for k in range(len(given)):
        tally[value[k] + 1] += 1
    for k in range(1, len(tally)):
        tally[k] += tally[k - 1]
    for k in range(len(given)):
        order[tally[value[given[k]]]] = given[k]
        tally[value[given[k]]] += 1


@compiled
def _sort(
    nodes: Floats,
    users: int,
    source: Ints,
    group: Ints,
    subchannel: Ints,
    gain: Floats,
    key: Ints,
    listener_group: Ints,
    spots: Floats,
    order: Ints,
    place: Ints,
    sets: Ints,
) -> tuple[Ints, Ints, int]:
    kind, kinds, groups = np.zeros(len(source), np.int64), 0, 0
    for k in range(len(source)):
        kind[k], order[k] = 2 * (subchannel[k] + 1) + (source[k] >= users), k
        kinds = kind[k] + 1 if kind[k] >= kinds else kinds
        groups = group[k] + 1 if group[k] >= groups else groups
    _count_into_order(kind, order, np.zeros(kinds + 1, np.int64), place)
    _count_into_order(group, place, np.zeros(groups + 1, np.int64), order)
    listening = np.zeros(groups, np.int64)
    for k in range(len(listener_group)):
        if listener_group[k] < groups:
            listening[listener_group[k]] += 1

    first_set, count, trees = np.zeros(groups + 1, np.int64), 0, 0
    oldest = np.zeros(groups, np.int64)
    for j in range(len(order)):
        k = order[j]
        if first_set[group[k] + 1] == 0 or key[k] < key[oldest[group[k]]]:
            oldest[group[k]] = k
        place[k], spots[j, GAIN] = j, gain[k]
        for column in range(GAIN):
            spots[j, column] = nodes[source[k], column]
        if j == 0 or group[k] != group[order[j - 1]] or kind[k] != kind[order[j - 1]]:
            sets[count, FIRST], sets[count, SUBCHANNEL], sets[count, HAS_TREE] = j, subchannel[k], 0
            first_set[group[k] + 1] += 1
            count += 1
        sets[count - 1, END] = j + 1
        is_large = j + 1 - sets[count - 1, FIRST] == _LEAST_MEMBERS
        if is_large and source[k] < users and listening[group[k]] >= _LEAST_LISTENERS:
            sets[count - 1, HAS_TREE] = 1
            trees += 1
    for g in range(groups):
        first_set[g + 1] += first_set[g]
    return first_set, oldest, trees


@compiled
def by_wanted_spot(place: Ints, wanted: Ints) -> Ints:
    """An order of the listeners in which neighbours follow each other, and meet the same cells."""
    spot, given = np.zeros(len(wanted), np.int64), np.zeros(len(wanted), np.int64)
    for k in range(len(wanted)):
        spot[k], given[k] = place[wanted[k]] + 1 if wanted[k] >= 0 else 0, k
    order = np.zeros(len(wanted), np.int64)
    _count_into_order(spot, given, np.zeros(len(place) + 2, np.int64), order)
    return order


@compiled
def grow(forest: Forest, leaf_size: int, first_set: int, end_set: int) -> None:
    """Build the trees of some sets. That reorders their spots."""
    spots, order, place, sets, _, _, cells = forest
    for s in range(first_set, end_set):
        if sets[s, HAS_TREE]:
            _grow(cells, spots, order, sets[s, FIRST], sets[s, END], leaf_size)
            for j in range(sets[s, FIRST], sets[s, END]):
                place[order[j]] = j


@called
def _grow(cells: Array, spots: Floats, order: Ints, first: int, end: int, leaf_size: int) -> None:
    total = 0.0
    for j in range(first, end):
        total += math.log(spots[j, GAIN] + 1e-300)
    usual_gain = math.exp(total / (end - first))

    # While a cell's descendants are being built, `after` holds its parent.
    at, parent, low, high = 2 * first, -1, first, end
    while True:
        cell = cells[at]
        axis, middle = _describe(cell, spots, low, high, usual_gain)
        split = low
        if axis == FLOOR or high - low > leaf_size:
            for j in range(low, high):
                if spots[j, axis] <= middle:
                    for column in range(GAIN + 1):
                        held = spots[j, column]
                        spots[j, column], spots[split, column] = spots[split, column], held
                    order[j], order[split] = order[split], order[j]
                    split += 1
        at += 1
        if low < split < high:
            cell["after"], parent, high = parent, at - 1, split
            continue
        cell["after"] = at
        while parent >= 0 and cells[parent]["end"] == high:
            cell = cells[parent]
            parent, cell["after"] = cell["after"], at
        if parent < 0:
            return
        low, high = high, cells[parent]["end"]


@called
def _describe(
    cell: Record, spots: Floats, first: int, end: int, usual_gain: float
) -> tuple[int, float]:
    """Fill a cell in. Returns the axis to split it on, and where."""
    x0, y0, floor = spots[first, X], spots[first, Y], spots[first, FLOOR]
    x = y = floors = gain = gain_sq = top_gain = 0.0
    several_floors = False
    for j in range(first, end):
        weight = spots[j, GAIN] + 1e-300
        x, y = x + weight * (spots[j, X] - x0), y + weight * (spots[j, Y] - y0)
        gain, gain_sq, floors = gain + weight, gain_sq + weight * weight, floors + spots[j, FLOOR]
        top_gain = weight if weight > top_gain else top_gain
        several_floors |= spots[j, FLOOR] != floor
    x, y = x0 + x / gain, y0 + y / gain
    xx = xy = yy = radius_sq = plain_x = plain_y = 0.0
    for j in range(first, end):
        dx, dy, weight = spots[j, X] - x, spots[j, Y] - y, spots[j, GAIN]
        xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
        plain_x, plain_y = plain_x + dx, plain_y + dy
        radius_sq = dx * dx + dy * dy if dx * dx + dy * dy > radius_sq else radius_sq
    cell["first"], cell["end"], cell["gain"], cell["gain_sq"] = first, end, gain, gain_sq
    cell["x"], cell["y"], cell["floor"] = x, y, floor
    cell["xx"], cell["xy"], cell["yy"] = xx / gain, xy / gain, yy / gain
    cell["radius_m"] = cell["reach_m"] = math.sqrt(radius_sq)
    if top_gain > 1.001 * usual_gain:  # a loud member stands out from further off
        cell["reach_m"] *= math.sqrt(top_gain / usual_gain)
    if several_floors or end - first == 1:
        cell["reach_m"] = math.inf
    if several_floors:
        return FLOOR, floors / (end - first)
    return (X, x + plain_x / (end - first)) if xx >= yy else (Y, y + plain_y / (end - first))
