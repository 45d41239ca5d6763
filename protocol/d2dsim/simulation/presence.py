"""Who takes part: when each user of a round arrives, and when it crashes or leaves."""

from collections.abc import Callable

import numpy as np

from d2dsim.arrays import Flags
from d2dsim.channel.clock import CHANGE, NS_PER_S, Moment
from d2dsim.network.population import Population
from d2dsim.simulation.context import RoundContext

_HORIZON_S = 4e9  # what 64-bit nanoseconds hold


class Presence:
    """The one owner of who is there. Times run from the start of the round."""

    def __init__(self, context: RoundContext, population: Population) -> None:
        users, rate_per_s = context.network.users, context.scenario.faults.crash_rate_per_s
        arrives_s, leaves_s = population.arrives_s, population.leaves_s
        self.arrives_s = np.zeros(users) if arrives_s is None else np.maximum(arrives_s, 0)
        self.gone_s = np.full(users, np.inf) if leaves_s is None else leaves_s.copy()
        self.crashes = np.zeros(users, bool)  # as opposed to leaving
        if rate_per_s:
            lasts_s = context.streams.generator("faults").exponential(size=users) / rate_per_s
            self.crashes = self.arrives_s + lasts_s < self.gone_s
            self.gone_s = np.minimum(self.gone_s, self.arrives_s + lasts_s)

        self.late = self.arrives_s > 0
        self.joined = ~self.late  # has been there at some time
        self.present = self.joined.copy()
        self.everyone_present = not self.late.any()
        self.admits: Callable[[], bool] = lambda: True
        self.on_arrival: list[Callable[[int], None]] = []
        self.on_departure: list[Callable[[int], None]] = []

        self._context = context
        coming, going = np.flatnonzero(self.late), np.flatnonzero(self.gone_s < _HORIZON_S)
        times_s = np.concatenate([self.arrives_s[coming], self.gone_s[going]])
        order = np.argsort(times_s, kind="stable")
        self._timetable = zip(
            (times_s[order] * NS_PER_S).astype(np.int64),
            np.concatenate([coming, going])[order],
            order < len(coming),
            strict=True,
        )
        self._await_next()

    @property
    def gone(self) -> Flags:
        return self.joined & ~self.present

    def crash(self, user: int) -> bool:
        """Crash a user now. False if it is not there to crash."""
        if not self.present[user]:
            return False
        self.gone_s[user], self.crashes[user] = self._context.clock.now_ns / NS_PER_S, True
        self._depart(user)
        return True

    def _await_next(self) -> None:
        if change := next(self._timetable, None):
            Moment(self._context.clock, int(change[0]), CHANGE, [self._change], change)

    def _change(self, moment: Moment) -> None:
        user, arrives = int(moment.payload[1]), moment.payload[2]
        if arrives and self.admits():
            self.joined[user] = self.present[user] = True
            self._context.happened(user, "arrive")
            for listener in self.on_arrival:
                listener(user)
        elif not arrives and self.present[user]:
            self._depart(user)
        self._await_next()

    def _depart(self, user: int) -> None:
        self.present[user] = self.everyone_present = False
        self._context.happened(user, "crash" if self.crashes[user] else "leave")
        for listener in self.on_departure:
            listener(user)
