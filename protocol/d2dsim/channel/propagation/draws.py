"""Compiled: random draws that are hashes of who and what they are for, not steps of a generator.

So a pair's shadowing is the same both ways with nothing stored, a frame fades alike in the fast
and the exact sum, and no result depends on the order of the work.
"""

import math
from typing import Any

import numpy as np

from d2dsim.channel.compiled import called, inline


@inline
def mix(state: Any, index: int) -> Any:
    """The SplitMix64 generator's output number `index`, from `state`."""
    bits = np.uint64(state) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))


@inline
def uniform(state: Any, index: int) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(np.uint64(mix(state, index)) >> np.uint64(12)) + 0.5) * 2.0**-52


@called
def normal(state: Any, index: int) -> float:
    """By Box and Muller, from draws `index` and `index + 1`."""
    radius = math.sqrt(-2 * math.log(uniform(state, index)))
    return radius * math.cos(2 * math.pi * uniform(state, index + 1))


@inline
def pair_state(key: int, tag: float, other_tag: float) -> Any:
    """The state of a pair's draws, whichever of the two comes first."""
    low, high = (tag, other_tag) if tag < other_tag else (other_tag, tag)
    return mix(mix(key, int(low)), int(high))
