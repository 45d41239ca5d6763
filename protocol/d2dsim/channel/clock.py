"""Simulated time: whole nanoseconds, so that events meant to coincide do."""

from collections.abc import Callable
from typing import Any

import simpy

NS_PER_S = 1_000_000_000

# The order of things that happen at one instant. So an answer that arrives just as the timer
# runs out is in time, and whatever it prompts can go out in the slot that starts then.
ARRIVE, WAKE, ALARM, TRANSMIT = 1, 2, 3, 4


def ns(milliseconds: float) -> int:
    return round(milliseconds * 1e6)


class Moment(simpy.Event):
    """A SimPy timeout that has a place in that order, and its callbacks from the start."""

    cargo: Any  # its value, without the cost of SimPy's property

    def __init__(
        self,
        env: simpy.Environment,
        delay_ns: int,
        order: Any,
        callbacks: list[Callable[[Any], None]],
        value: Any = None,
    ) -> None:
        # Set as SimPy's own Timeout sets them, without the cost of Event.__init__.
        self.env = env
        self.callbacks = callbacks
        self._ok = True
        self._value = self.cargo = value
        env.schedule(self, order, delay_ns)
