"""Compiled: a selection window, and how a reservation falls into it.

A window's marks are an array by slot, counted from the selection, and by subchannel.
"""

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.channel.compiled import called

_FIELDS = (
    "user", "slots", "window", "period", "pinned", "tries",  # as in `Grant`
    "step",  # a try may start every so many slots
    "spacing",  # the fewest slots from the start of one try to that of the next
    "arrived",  # the first slot that the user could have heard
)  # fmt: skip
#: One selection.
REQUEST = np.dtype([(name, np.int64) for name in _FIELDS])


@called
def mark(marks: Floats, start: int, slots: int, period: int, own_period: int, value: float) -> bool:
    """Raise to `value` one subchannel's marks that a reservation covers. True if there are any.

    It recurs by its `period`, unless the first recurrence has passed. If the selection is itself
    periodic, a slot counts for the candidate that would come round to it.
    """
    at, hits = start, False
    while True:
        first = max(at, 0)
        for slot in range(first, min(at + slots, first + (own_period or len(marks)))):
            offset = slot % own_period if own_period else slot
            if offset < len(marks):
                marks[offset], hits = max(marks[offset], value), True
        at += period
        if not period or at + slots <= 0 or (at >= len(marks) and at > start + period):
            return hits
