"""The resources that a user holds, and for how long it keeps them."""

import math
import random
from dataclasses import dataclass, field

from d2dsim.channel.interface import PATH_LOSS
from d2dsim.matching.port import Message
from d2dsim.scenario.radio import RadioSettings


@dataclass(slots=True, eq=False)
class Grant:
    """What one frame or packet needs, and the resources for its tries. Times are in slots."""

    user: int
    slots: int  # of one try
    window: int  # a try starts within so many slots of the selection
    tries: int
    has_feedback: bool  # a success cancels the other tries
    pinned: int = -1  # the subchannel, if the protocol chose it
    period: int = 0  # of the reservation; 0 for none
    queued: int = 0  # when the frame or packet came
    resources: tuple[tuple[int, int], ...] = ()  # slot and subchannel; empty until selected
    attempt: int = 0  # a place in `resources`
    counter: int = 0  # periods for which they are reserved after this one

    def next_resources(self) -> tuple[tuple[int, int], ...]:
        """Those of the next period. Empty if they were released."""
        if not self.counter:
            return ()
        return tuple([(slot + self.period, subchannel) for slot, subchannel in self.resources])

    @property
    def is_last_try(self) -> bool:
        return self.attempt + 1 >= len(self.resources)


@dataclass(slots=True, eq=False, kw_only=True)
class FrameGrant(Grant):
    """For one frame. The next of a periodic series inherits its resources."""

    message: Message
    was_sent: bool = False
    on_air: bool = False
    is_withdrawn: bool = False
    served: set[int] | None = field(default=None, repr=False)  # who has it, under blind repeats


@dataclass(slots=True, eq=False, kw_only=True)
class StreamGrant(Grant):
    """For a transfer, which has one packet in each period."""

    number: int
    is_through: bool = False  # this period's packet
    loss: int = PATH_LOSS  # why not: path loss only if that stopped every try


class Counters:
    """The reselection counter of TS 38.321, 5.22.1.1."""

    def __init__(self, radio: RadioSettings, seed: int) -> None:
        self._radio, self._random = radio, random.Random(seed)

    def start(self, grant: Grant) -> None:
        """The grant has new resources."""
        grant.counter = self._draw(grant) - 1 if grant.period else 0

    def count_down(self, grant: Grant) -> None:
        """It uses them for another period. If that is the last, its control messages say so."""
        grant.counter -= 1
        if not grant.counter and self._random.random() < self._radio.keep_probability:
            grant.counter = self._draw(grant)

    def _draw(self, grant: Grant) -> int:
        scale = math.ceil(round(100 / max(20, grant.period * self._radio.slot_ms), 6))
        return self._random.randint(5 * scale, 15 * scale)
