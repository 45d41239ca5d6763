"""Simulated time: whole nanoseconds, so that events meant to coincide do."""

from collections.abc import Callable
from typing import Any

import simpy

NS_PER_S = 1_000_000_000
NEVER = 2**63 - 1

# The order of things that happen at one instant. So an answer that arrives just as the timer
# runs out is in time, and whatever it prompts can go out in the slot that starts then.
# CHANGE is that of SimPy's own timeouts: users come and go, and interferers switch.
CHANGE, ARRIVE, WAKE, ALARM, CUTOFF, TRANSMIT = range(1, 7)

Callback = Callable[[Any], None]
_schedule = simpy.Environment.schedule


def ns(milliseconds: float) -> int:
    return round(milliseconds * 1e6)


def seconds_to_ns(seconds: float | None) -> int:
    """None stands for never."""
    return NEVER if seconds is None or seconds > 9e9 else round(seconds * NS_PER_S)


class Clock(simpy.Environment):
    """The one environment of a round."""

    def __init__(self) -> None:
        super().__init__()
        self.last_ns = 0  # of the latest thing that happened to a user

    @property
    def now_ns(self) -> int:
        return self._now  # type: ignore[return-value]

    def schedule(self, event: simpy.Event, priority: Any = CHANGE, delay: Any = 0) -> None:
        """Keep time whole, whatever a user's own process waits for."""
        _schedule(self, event, priority, round(min(delay, NEVER)))


class Moment(simpy.Event):
    """A SimPy timeout that has a place in that order, and its callbacks from the start.

    It does not keep a round going: that is for frames, timers and transfers under way to do.
    """

    payload: Any  # its value, without the cost of SimPy's property

    def __init__(
        self,
        clock: Clock,
        due_ns: int,
        order: Any,
        callbacks: list[Callback],
        payload: Any = None,
    ) -> None:
        # Set as SimPy's own Timeout sets them, without the cost of Event.__init__.
        self.env = clock
        self.callbacks = callbacks
        self._ok = True
        self._value = self.payload = payload
        _schedule(clock, self, order, due_ns - clock._now)
