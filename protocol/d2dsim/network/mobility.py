"""Random waypoint movement in a disk, stationary from the first instant.

Users who all start at the beginning of a leg drift to the centre and slow down for a long while.
Here each starts in a state drawn from the long-run distribution (Le Boudec and Vojnovic, "Perfect
Simulation and Stationarity of a Class of Mobility Models"), so there is no warm-up.
"""

import math

import numpy as np

from d2dsim.arrays import Array, Floats
from d2dsim.errors import InputError
from d2dsim.network.shapes import uniform_in_disk
from d2dsim.scenario.rounds import RoundSettings

LEG = np.dtype([("from_m", float, 2), ("to_m", float, 2), ("start_s", float), ("end_s", float)])
_MAX_LEGS_PER_ROUND = 10_000


class Waypoints:
    """Draws and advances users' legs. A user rests at `to_m` from `end_s` until its next leg."""

    def __init__(self, radius_m: float, rounds: RoundSettings, rng: np.random.Generator) -> None:
        self._radius_m, self._rng, self._pause_s = radius_m, rng, rounds.pause_s
        self._speeds = slow, fast = rounds.min_speed_m_per_s, rounds.max_speed_m_per_s
        seconds_per_m = math.log(fast / slow) / (fast - slow) if fast > slow else 1 / slow
        self._mean_leg_s = 128 * radius_m / (45 * math.pi) * seconds_per_m
        if rounds.interval_s > _MAX_LEGS_PER_ROUND * self._mean_leg_s:
            raise InputError(
                f"users would cross the disk over {_MAX_LEGS_PER_ROUND:,} times between rounds; "
                "check network.radius_m, rounds.interval_s and the speeds"
            )

    def stationary(self, count: int, now_s: float) -> Array:
        """The legs of users who have been moving for ever."""
        rng, legs = self._rng, np.empty(count, LEG)
        moving = rng.random(count) * (self._mean_leg_s + self._pause_s) < self._mean_leg_s
        # A moment falls in a leg in proportion to the leg's duration: long and slow ones more.
        todo = np.arange(count)
        while len(todo):
            legs["from_m"][todo] = uniform_in_disk(len(todo), self._radius_m, rng)
            legs["to_m"][todo] = uniform_in_disk(len(todo), self._radius_m, rng)
            too_short = _length_m(legs[todo]) < 2 * self._radius_m * rng.random(len(todo))
            todo = todo[too_short & moving[todo]]
        slow, fast = self._speeds
        duration_s = _length_m(legs) / (slow * (fast / slow) ** rng.random(count))
        legs["end_s"] = now_s + rng.random(count) * np.where(moving, duration_s, -self._pause_s)
        legs["start_s"] = legs["end_s"] - duration_s
        return legs

    def advance(self, legs: Array, now_s: float) -> Floats:
        """Bring the legs up to a time, in place, and give the positions then."""
        while len(done := np.flatnonzero(legs["end_s"] + self._pause_s < now_s)):
            legs["from_m"][done] = legs["to_m"][done]
            legs["to_m"][done] = uniform_in_disk(len(done), self._radius_m, self._rng)
            legs["start_s"][done] = legs["end_s"][done] + self._pause_s
            speed = self._rng.uniform(*self._speeds, len(done))
            legs["end_s"][done] = legs["start_s"][done] + _length_m(legs[done]) / speed
        share = np.minimum((now_s - legs["start_s"]) / (legs["end_s"] - legs["start_s"]), 1)
        return legs["from_m"] + share[:, None] * (legs["to_m"] - legs["from_m"])


def _length_m(legs: Array) -> Floats:
    return np.linalg.norm(legs["to_m"] - legs["from_m"], axis=1)
