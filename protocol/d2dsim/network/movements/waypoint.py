"""Random waypoint movement, stationary from the first instant. The placement draws the waypoints.

Users who all start at the beginning of a leg drift to the centre and slow down for a long while.
Here each starts in a state drawn from the long-run distribution (Le Boudec and Vojnovic, "Perfect
Simulation and Stationarity of a Class of Mobility Models"), so there is no warm-up.
"""

import math

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.errors import InputError
from d2dsim.network.movements import Movement, Turns
from d2dsim.network.placements import Placement
from d2dsim.network.region import shortest
from d2dsim.scenario.limits import MAX_LEGS_PER_ROUND
from d2dsim.scenario.rounds import RoundSettings

_LEG = np.dtype([("from_m", float, 2), ("to_m", float, 2), ("start_s", float), ("end_s", float)])


class Model(Movement):
    """The state is each user's leg. It rests at `to_m` from `end_s` until its next leg."""

    def __init__(
        self, rounds: RoundSettings, placement: Placement, rng: np.random.Generator
    ) -> None:
        super().__init__(rounds, placement, rng)
        self._pause_s = rounds.pause_s
        self._speeds = slow, fast = rounds.min_speed_m_per_s, rounds.max_speed_m_per_s
        seconds_per_m = math.log(fast / slow) / (fast - slow) if fast > slow else 1 / slow
        mean_m, self._longest_m = placement.distances_m(rng)
        self._mean_leg_s = mean_m * seconds_per_m
        if rounds.interval_s > MAX_LEGS_PER_ROUND * self._mean_leg_s:
            raise InputError(
                f"users would pass more waypoints between rounds than the limit of "
                f"{MAX_LEGS_PER_ROUND:,}, as those are {mean_m:.3g} m apart; check the size of the "
                "network (network.radius_m, width_m, placement), rounds.interval_s and the speeds"
            )

    def join(self, count: int, now_s: float, rng: np.random.Generator) -> Array:
        """The legs of users who have been moving for ever."""
        legs = np.empty(count, _LEG)
        moving = rng.random(count) * (self._mean_leg_s + self._pause_s) < self._mean_leg_s
        # A moment falls in a leg in proportion to the leg's duration: long and slow ones more.
        todo = np.arange(count)
        while len(todo):
            legs["from_m"][todo] = self.placement.draw(len(todo), rng)
            too_short = self._aim(legs, todo, rng) < self._longest_m * rng.random(len(todo))
            todo = todo[too_short & moving[todo]]
        slow, fast = self._speeds
        duration_s = _length_m(legs) / (slow * (fast / slow) ** rng.random(count))
        legs["end_s"] = now_s + rng.random(count) * np.where(moving, duration_s, -self._pause_s)
        legs["start_s"] = legs["end_s"] - duration_s
        return legs

    def advance(
        self, state: Array, now_s: float, rng: np.random.Generator, turns: Turns | None = None
    ) -> Floats:
        legs = state
        while len(done := np.flatnonzero(legs["end_s"] + self._pause_s < now_s)):
            legs["from_m"][done] = here_m = legs["to_m"][done]
            legs["start_s"][done] = legs["end_s"][done] + self._pause_s
            if turns is not None:
                turns += [(done, legs[time][done], here_m) for time in ("end_s", "start_s")]
            length_m = self._aim(legs, done, rng)
            speed = rng.uniform(*self._speeds, len(done))
            legs["end_s"][done] = legs["start_s"][done] + length_m / speed
        walking = legs["end_s"] > now_s
        if turns is not None:
            resting = np.flatnonzero(~walking)
            turns.append((resting, legs["end_s"][resting], legs["to_m"][resting]))
        share = np.ones(len(legs))
        np.divide(now_s - legs["start_s"], legs["end_s"] - legs["start_s"], share, where=walking)
        return legs["from_m"] + share[:, None] * (legs["to_m"] - legs["from_m"])

    def _aim(self, legs: Array, which: Ints, rng: np.random.Generator) -> Floats:
        """Give these legs a new waypoint, and return their lengths."""
        to_m = self.placement.draw(len(which), rng)
        if torus_m := self.placement.region.wrap_m:
            to_m = legs["from_m"][which] + shortest(to_m - legs["from_m"][which], torus_m)
        legs["to_m"][which] = to_m
        return _length_m(legs[which])


def _length_m(legs: Array) -> Floats:
    return np.linalg.norm(legs["to_m"] - legs["from_m"], axis=1)
