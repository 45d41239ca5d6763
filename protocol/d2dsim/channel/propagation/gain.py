"""Compiled: the mean power that one node receives from another.

Every path-loss model reaches this code as one table over squared distance, read by linear
interpolation. Its rows are the doubles whose mantissa ends in 44 zero bits, so a row number is a
shift of the bits and needs no logarithm. With 256 rows an octave the error is under 0.001 dB.
"""

import math

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.compiled import compiled, inline
from d2dsim.channel.propagation.draws import normal, pair_state, uniform
from d2dsim.channel.propagation.params import (
    BLOCKED,
    CHANCE_CLEAR,
    CLEAR,
    FLOOR,
    TAG,
    ChannelParams,
    X,
    Y,
)
from d2dsim.channel.propagation.shadowing import LINE_OF_SIGHT, SHADOWING, field
from d2dsim.channel.propagation.walls import through_walls

ROWS_PER_OCTAVE = 256

Node = tuple[float, float, float, float]  # a row of `nodes`


def table_squared_m(longest_m: float) -> Floats:
    """The squared distances of the rows of a table that reaches this far."""
    octaves = math.ceil(2 * math.log2(max(longest_m, 1))) + 2
    mantissa = 1 + np.arange(ROWS_PER_OCTAVE) / ROWS_PER_OCTAVE
    return np.outer(2.0 ** np.arange(octaves), mantissa).ravel()


@inline
def locate(table: Floats, squared_m: float) -> tuple[int, float]:
    """The row below a squared distance, and the share of the way to the next."""
    bits = np.float64(squared_m if squared_m > 1 else 1.0).view(np.int64)
    row, last = int(bits >> 44) - 1023 * ROWS_PER_OCTAVE, len(table) - 2
    return row if row < last else last, (bits & 0xFFFFFFFFFFF) * 2.0**-44


@inline
def read(table: Floats, row: int, share: float, column: int) -> float:
    below = table[np.uint64(row), column]  # unsigned, to spare the check for a negative index
    return below + share * (table[np.uint64(row + 1), column] - below)


@inline
def node(rows: Floats, index: int) -> Node:
    at = np.uint64(index)
    return rows[at, X], rows[at, Y], rows[at, FLOOR], rows[at, TAG]


@inline
def shortest(offset_m: float, side_m: float) -> float:
    """An offset along one side of a torus, the short way round."""
    return offset_m - side_m * np.rint(offset_m / side_m)


@inline
def modelled_power(params: ChannelParams, a: Node, b: Node) -> float:
    """Milliwatts between two nodes by the model, before fading."""
    dx, dy, floors = b[X] - a[X], b[Y] - a[Y], abs(b[FLOOR] - a[FLOOR])
    if params.width_m and a[TAG] >= 0 and b[TAG] >= 0:
        dx, dy = shortest(dx, params.width_m), shortest(dy, params.height_m)
    squared_m, through = dx * dx + dy * dy, 1.0
    if floors:
        through = params.floor_gain**floors
        squared_m += (floors * params.floor_height_m) * (floors * params.floor_height_m)
    row, share = locate(params.table, squared_m)
    if not (params.varies or len(params.walls)):
        return through * read(params.table, row, share, CLEAR)

    if b[TAG] < a[TAG]:  # so that rounding too is the same both ways
        a, b, dx, dy = b, a, -dx, -dy
    if len(params.walls):
        through *= through_walls(params.walls, a[X], a[Y], dx, dy)
    chance, shadow = read(params.table, row, share, CHANCE_CLEAR), 0.0
    is_clear = chance >= 1
    if params.decorrelation_m:
        alike = 0.0 if floors else math.exp(-math.sqrt(squared_m) / params.decorrelation_m)
        if 0 < chance < 1:
            sight = field(params.waves, LINE_OF_SIGHT, a, b, alike)
            is_clear = math.erfc(sight / math.sqrt(2.0)) < 2 * chance
        if params.blocked_sigma:
            shadow = field(params.waves, SHADOWING, a, b, alike)
    elif params.varies:
        state = pair_state(params.lasting_key, a[TAG], b[TAG])
        is_clear = uniform(state, 0) < chance
        if params.blocked_sigma:
            shadow = normal(state, 1)
    through *= math.exp(shadow * (params.clear_sigma if is_clear else params.blocked_sigma))
    return through * read(params.table, row, share, CLEAR if is_clear else BLOCKED)


@inline
def first_not_below(ascending: Ints, low: int, high: int, value: int) -> int:
    """The place of a value in ascending[low:high], or where it would go."""
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def measured_power(params: ChannelParams, source: int, user: int) -> float:
    """The table's entry, or 0 where it has none."""
    end = params.first_heard[user + 1]
    at = first_not_below(params.heard, params.first_heard[user], end, source)
    return params.heard_mw[at] if at < end and params.heard[at] == source else 0.0


@inline
def mean_power(params: ChannelParams, source: int, user: int) -> float:
    """Milliwatts at a user from a source at radio.tx_power_dbm, before fading."""
    if len(params.first_heard):
        return measured_power(params, source, user)
    return modelled_power(params, node(params.nodes, source), node(params.nodes, user))


@compiled
def mean_powers(params: ChannelParams, u: Ints, v: Ints, power_mw: Floats) -> None:
    """Fill `power_mw` in, for each pair."""
    for k in range(len(u)):
        power_mw[k] = mean_power(params, u[k], v[k])
