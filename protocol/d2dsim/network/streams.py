"""Separate random streams for one seed, so that changing one part of a model moves no other."""

import random
from dataclasses import dataclass

import numpy as np

from d2dsim.arrays import Array, Floats, Ints

# A stream's place in this list is part of every stored result: add new ones at the end.
_NAMES = (
    "placement", "weights", "ranks", "roles", "values", "costs", "movement", "faults",
    "shadowing", "discovery", "handshake", "sharing", "interferers", "extensions", "powers",
)  # fmt: skip


@dataclass(frozen=True)
class Streams:
    """The streams of one round."""

    seed: int
    round: int = 0

    def generator(self, name: str) -> np.random.Generator:
        """For arrays of draws."""
        return np.random.default_rng(self._sequence(name, 0))

    def scalar(self, name: str, part: int) -> random.Random:
        """For one draw at a time, where NumPy's overhead would dominate."""
        return random.Random(self.key(name, part))

    def key(self, name: str, part: int = 0) -> int:
        """63 bits for `keyed_uniform` and its compiled counterpart."""
        return int(self._sequence(name, part).generate_state(1, np.uint64)[0]) >> 1

    def _sequence(self, name: str, part: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=(_NAMES.index(name), self.round, part))


def keyed_uniform(key: int, first: Ints, second: Ints | None = None) -> Floats:
    """A draw strictly between 0 and 1 for each ID, or pair of IDs, that depends on nothing else.

    A link therefore keeps its draw whichever other links exist.
    """
    bits = _mix(np.uint64(key), first)
    if second is not None:
        bits = _mix(bits, second)
    return ((bits >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52


def _mix(state: Array | np.uint64, index: Ints) -> Array:
    """The SplitMix64 generator's output number `index`, from `state`."""
    bits = state + (index.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
