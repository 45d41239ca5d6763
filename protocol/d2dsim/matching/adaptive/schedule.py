"""When each step of `adaptive` is due. Every phone works it out alike, from its settings."""

import math
from typing import NamedTuple, Self

from d2dsim.matching.adaptive.tuning import Tuning
from d2dsim.matching.port import Settings
from d2dsim.matching.protocol import Protocol

# Two ticks of silence, in which discovery dies down, then the crowd's two, then the probes.
CROWD_TICK, _PROBE_TICK = 2, 4
_LEAST_PERIOD = 32


class Schedule(NamedTuple):
    """Time is counted in ticks, which are slots if there are any. A period is about a timeout."""

    start_s: float
    tick_s: float
    period: int
    first_turn: int

    @classmethod
    def of(cls, settings: Settings, tuning: Tuning) -> Self:
        tick_s = settings.slot_s or settings.timeout_s / _LEAST_PERIOD
        period = max(round(settings.timeout_s / tick_s), _LEAST_PERIOD)
        first_turn = _PROBE_TICK + (tuning.probes + tuning.pairing_periods) * period
        start_s = math.ceil(round(settings.all_started_s / tick_s, 6)) * tick_s  # on a boundary
        return cls(start_s, tick_s, period, first_turn)

    def probe_ticks(self, number: int) -> range:
        first = _PROBE_TICK + number * self.period
        return range(first, first + self.period)

    def pilot_tick(self, turn: int) -> int:
        return self.first_turn + 2 * turn

    def turn(self, user: Protocol) -> int:
        """The first turn whose pilot's slot has not begun yet, or begins now."""
        ticks = round((user.time_s() - self.start_s) / self.tick_s, 3)
        return max(math.ceil((ticks - self.first_turn) / 2), 0)

    def wake(self, user: Protocol, tick: int, name: str) -> None:
        user.set_alarm(name, max(self.start_s + tick * self.tick_s - user.time_s(), 0.0))
