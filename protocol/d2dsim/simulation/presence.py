"""When each user of a round arrives, and when it crashes or leaves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from d2dsim.arrays import Flags, Floats
from d2dsim.channel.clock import NS_PER_S
from d2dsim.network.population import Population
from d2dsim.network.streams import Streams

_HORIZON_S = 4e9  # what 64-bit nanoseconds hold


@dataclass(frozen=True)
class Presence:
    """Times from the start of the round, for each user."""

    arrives_s: Floats  # 0 for those there from the start
    gone_s: Floats  # infinite for those who stay
    crashes: Flags  # as opposed to leaving

    @classmethod
    def draw(cls, population: Population, crash_rate_per_s: float, streams: Streams) -> Self:
        users = len(population.people.ids)
        arrives_s = (
            np.zeros(users) if population.arrives_s is None else np.maximum(population.arrives_s, 0)
        )
        leaves_s = np.full(users, np.inf) if population.leaves_s is None else population.leaves_s
        crashes_s = np.full(users, np.inf)
        if crash_rate_per_s:
            crashes_s = arrives_s + streams.generator("faults").exponential(size=users) / (
                crash_rate_per_s
            )
        return cls(arrives_s, np.minimum(leaves_s, crashes_s), crashes_s < leaves_s)

    def timetable(self) -> tuple[frozenset[int], list[tuple[int, int, str]]]:
        """The latecomers, and every (time in ns, user, what), latest first."""
        late = frozenset(np.flatnonzero(self.arrives_s > 0).tolist())
        events = [(int(self.arrives_s[user] * NS_PER_S), user, "arrive") for user in late]
        events += [
            (int(self.gone_s[user] * NS_PER_S), user, "crash" if self.crashes[user] else "leave")
            for user in np.flatnonzero(self.gone_s < _HORIZON_S).tolist()
        ]
        return late, sorted(events, reverse=True)
