"""Compiled: the stations' timers, in a binary heap that knows where each of them is.

A timer is due at a step: twice the time in nanoseconds for what ends then, and one more for what
starts. Timers of one step come in the order of their numbers.
"""

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.channel.clock import NEVER
from d2dsim.channel.compiled import called

# The rows: step and timer by place in the heap, which starts at 1, and that place by timer.
STEP, TIMER, _PLACE = range(3)


def new_timers(count: int) -> Ints:
    """So many, of which none is set. timers[STEP, 1] is the first step that is due, or NEVER."""
    timers = np.zeros((3, count + 2), np.int64)
    timers[STEP, 1] = NEVER
    return timers


@called
def set_timer(timers: Ints, timer: int, step: int) -> None:
    """Set or move a timer, or cancel it with NEVER."""
    at, size = timers[_PLACE, timer], timers[TIMER, 0]
    if step == NEVER:
        if not at:
            return
        timers[_PLACE, timer] = 0
        step, timer = timers[STEP, size], timers[TIMER, size]
        timers[STEP, size], size = NEVER, size - 1
    elif not at:
        at = size = size + 1
    timers[TIMER, 0] = size
    if at > size:
        return

    while at > 1 and _precedes(step, timer, timers[STEP, at >> 1], timers[TIMER, at >> 1]):
        _put(timers, at, timers[STEP, at >> 1], timers[TIMER, at >> 1])
        at >>= 1
    while 2 * at <= size:
        child = 2 * at
        if child < size and _precedes(
            timers[STEP, child + 1], timers[TIMER, child + 1],
            timers[STEP, child], timers[TIMER, child],
        ):  # fmt: skip
            child += 1
        if _precedes(step, timer, timers[STEP, child], timers[TIMER, child]):
            break
        _put(timers, at, timers[STEP, child], timers[TIMER, child])
        at = child
    _put(timers, at, step, timer)


@called
def _precedes(step: int, timer: int, other_step: int, other_timer: int) -> bool:
    return step < other_step or (step == other_step and timer < other_timer)


@called
def _put(timers: Ints, at: int, step: int, timer: int) -> None:
    timers[STEP, at], timers[TIMER, at], timers[_PLACE, timer] = step, timer, at
