"""Compiled: the power that one user receives from another.

Every path-loss model reaches this code as one table over squared distance, read by linear
interpolation. Its rows are the doubles whose mantissa ends in 44 zero bits, so a row number is a
shift of the bits and needs no logarithm. With 256 rows an octave the error is under 0.001 dB.

Draws are hashes of who and what they are for, not steps of a generator. So a pair's shadowing is
the same both ways, and a frame fades alike in the fast and the exact mode.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from d2dsim.arrays import Floats

ROWS_PER_OCTAVE = 256
CLEAR, BLOCKED, CHANCE_CLEAR, MEAN, MEAN_SQUARE = range(5)  # the table's columns
NO_FADING, RAYLEIGH, RICIAN, NAKAGAMI = range(4)

inline = njit(inline="always", error_model="numpy")
compiled = njit(cache=True, error_model="numpy")


class Law(NamedTuple):
    """The scalars of a radio."""

    pair_key: int  # seeds line of sight and shadowing; 0 where there is neither
    clear_sigma: float  # shadowing, in nepers
    blocked_sigma: float
    fading: int
    fading_shape: float  # Rician K as a ratio, or Nakagami m
    floor_gain: float
    floor_height_m: float


def table_squared_m(longest_m: float) -> Floats:
    """The squared distances of the rows of a table that reaches this far."""
    octaves = math.ceil(2 * math.log2(max(longest_m, 1))) + 2
    mantissa = 1 + np.arange(ROWS_PER_OCTAVE) / ROWS_PER_OCTAVE
    return np.outer(2.0 ** np.arange(octaves), mantissa).ravel()


@inline
def locate(table: Floats, squared_m: float) -> tuple[int, float]:
    """The row below a squared distance, and the share of the way to the next."""
    bits = np.float64(max(squared_m, 1.0)).view(np.int64)
    row = min(int(bits >> 44) - 1023 * ROWS_PER_OCTAVE, len(table) - 2)
    return row, (bits & 0xFFFFFFFFFFF) * 2.0**-44


@inline
def read(table: Floats, row: int, share: float, column: int) -> float:
    below = table[np.uint64(row), column]  # unsigned, to spare the check for a negative index
    return below + share * (table[np.uint64(row + 1), column] - below)


@inline
def mix(state: Any, index: int) -> Any:
    """The SplitMix64 generator's output number `index`, from `state`."""
    bits = np.uint64(state) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(state: Any, index: int) -> float:
    return (np.int64(mix(state, index) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def normal(state: Any, index: int) -> float:
    """By Box and Muller, from draws `index` and `index + 1`."""
    radius = math.sqrt(-2 * math.log(uniform(state, index)))
    return radius * math.cos(2 * math.pi * uniform(state, index + 1))


@inline
def mean_power(law: Law, table: Floats, a: int, b: int, squared_m: float, floors: float) -> float:
    """Milliwatts between users a and b, this far apart on the map, before fading."""
    through = 1.0
    if floors:
        through = law.floor_gain ** abs(floors)
        squared_m += (floors * law.floor_height_m) ** 2
    row, share = locate(table, squared_m)
    column = CLEAR
    if law.pair_key:
        state = mix(mix(law.pair_key, min(a, b)), max(a, b))
        sigma = law.clear_sigma
        if uniform(state, 0) >= read(table, row, share, CHANCE_CLEAR):
            column, sigma = BLOCKED, law.blocked_sigma
        if sigma:
            through *= math.exp(sigma * normal(state, 1))
    return through * read(table, row, share, column)


@inline
def between(law: Law, table: Floats, places: Floats, a: int, b: int) -> float:
    """The same, from their rows (x, y, floor) of `places`."""
    squared_m = (places[a, 0] - places[b, 0]) ** 2 + (places[a, 1] - places[b, 1]) ** 2
    return mean_power(law, table, a, b, squared_m, places[a, 2] - places[b, 2])


@inline
def fade(law: Law, state: Any, index: int) -> float:
    """A gain of mean 1."""
    if law.fading == RAYLEIGH:
        return -math.log(uniform(state, index))
    if law.fading == NO_FADING:
        return 1.0
    if law.fading == RICIAN:
        return _rician(law.fading_shape, mix(state, index))
    return _gamma(law.fading_shape, mix(state, index)) / law.fading_shape


@inline
def fade_mean_square(law: Law) -> float:
    if law.fading == RICIAN:
        return 1 + (1 + 2 * law.fading_shape) / (1 + law.fading_shape) ** 2
    if law.fading == NAKAGAMI:
        return 1 + 1 / law.fading_shape
    return 2.0 if law.fading == RAYLEIGH else 1.0


@compiled
def _rician(k: float, state: Any) -> float:
    """The power of a direct ray plus a Rayleigh ray at a random phase."""
    scattered = -math.log(uniform(state, 0))
    cross = 2 * math.sqrt(k * scattered) * math.cos(2 * math.pi * uniform(state, 1))
    return (k + scattered + cross) / (k + 1)


@compiled
def _gamma(shape: float, state: Any) -> float:
    """By Marsaglia and Tsang's rejection method."""
    boost = 1.0
    if shape < 1:
        boost = uniform(state, 0) ** (1 / shape)
        shape += 1
    d, index = shape - 1 / 3, 1
    while True:
        x = normal(state, index)
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(uniform(state, index + 2)) < x * x / 2 + d * (1 - v + math.log(v)):
            return boost * d * v
        index += 3
