"""Recent transmissions and what their control messages announced, as arrays for compiled code."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.channel.access.sidelink.grants import Grant
from d2dsim.channel.air import Air, Burst
from d2dsim.channel.clock import NEVER
from d2dsim.channel.compiled import compiled

# `previous` is the number of the sender's transmission before. A repeat is `after` so many slots
# and `on` a subchannel; 0 slots stands for none.
SENT = np.dtype(
    [("slot", np.int64), ("previous", np.int64), ("key", np.int64), ("gain", float)]
    + [("slots", np.int32), ("period", np.int32)]
    + [(name, np.int16) for name in ("subchannel", "after_1", "on_1", "after_2", "on_2")],
    align=True,
)
OUTSIDE = np.dtype(
    [(name, np.int64) for name in ("source", "subchannel", "slot", "end")] + [("gain", float)]
)
_NO_REPEATS = (0, 0, 0, 0)
_LONG_AGO = -(2**62)


class Past(NamedTuple):
    """The slots from `start` up to `now`, which a selection looks back on."""

    start: int
    now: int
    sent: Array
    first_number: int  # of sent[0]
    latest: Ints  # the number of each user's last transmission
    load: Floats  # the sum of the senders' gains, by slot from `start` and by subchannel
    outside: Array
    epoch_s: float
    slot_ns: int


class History:
    """Transmissions are numbered in order of time, and chained by sender."""

    def __init__(self, air: Air, slot_ns: int, remembered_slots: int) -> None:
        self._air, self._slot_ns, self._remembered = air, slot_ns, remembered_slots
        self._sent, self._first_number, self._count = np.zeros(0, SENT), 0, 0
        self._latest = np.full(air.propagation.users, -1)
        self._sent_until = np.full(air.propagation.users, _LONG_AGO)
        self._longest = 1
        #: By the period that was announced, 0 for none: the last slot that it reserves.
        self.reserved_until: dict[int, int] = {}
        self._outside = np.zeros(0, OUTSIDE)
        self._new_outside = [burst for burst in air.during(-1, NEVER) if burst.outside]
        air.watchers.append(self._watch)

    def add(self, slot: int, grants: Sequence[Grant], burst: Burst) -> None:
        """The grants' current tries, all of one length, go out in this slot as this burst."""
        slots, size = grants[0].slots, len(grants)
        if self._count + size > len(self._sent):
            self._make_room(slot, size)
        rows = self._sent[self._count : self._count + size]
        rows["slot"], rows["slots"], rows["subchannel"] = slot, slots, burst.subchannel
        rows["key"], rows["gain"] = burst.key, burst.gain
        rows["previous"] = self._latest[burst.source]
        rows["period"] = periods = [grant.period if grant.counter else 0 for grant in grants]
        repeats = np.array([_later_tries(grant, slot) for grant in grants])
        rows["after_1"], rows["on_1"], rows["after_2"], rows["on_2"] = repeats.T

        self._latest[burst.source] = self._first_number + self._count + np.arange(size)
        self._sent_until[burst.source] = slot + slots
        self._count += size
        self._longest = max(self._longest, slots)
        end = slot + int(repeats[:, ::2].max()) + slots - 1
        for period in set(periods):
            self.reserved_until[period] = max(end + period, self.reserved_until.get(period, 0))

    def senders_since(self, slot: int) -> Ints:
        """The users who have been on the air in this slot or later."""
        return np.flatnonzero(self._sent_until > slot)

    def past(self, start: int, now: int, subchannels: int) -> Past:
        """What was sent from one slot up to another."""
        sent, load = self._sent[: self._count], np.zeros((now - start, subchannels))
        _add_load(sent, start, self._longest, load)
        self._update_outside(now)
        return Past(
            start, now, sent, self._first_number, self._latest, load, self._outside,
            float(self._air.epoch_s), self._slot_ns,
        )  # fmt: skip

    def _make_room(self, slot: int, size: int) -> None:
        sent = self._sent[: self._count]
        old = int(np.searchsorted(sent["slot"], slot - self._remembered - self._longest))
        self._first_number, self._count = self._first_number + old, self._count - old
        self._sent = np.zeros(3 * (self._count + size) // 2 + 256, SENT)
        self._sent[: self._count] = sent[old:]

    def _watch(self, burst: Burst) -> None:
        if burst.outside:
            self._new_outside.append(burst)

    def _update_outside(self, now: int) -> None:
        if not self._new_outside:
            return
        parts = [self._outside[self._outside["end"] > now - self._remembered]]
        for burst in self._new_outside:
            rows = np.zeros(len(burst.source), OUTSIDE)
            rows["source"], rows["subchannel"] = burst.source, burst.subchannel
            rows["slot"] = burst.start_ns // self._slot_ns
            rows["end"], rows["gain"] = -(-burst.end_ns // self._slot_ns), burst.gain
            parts.append(rows)
        self._outside, self._new_outside = np.concatenate(parts), []


def _later_tries(grant: Grant, slot: int) -> tuple[int, ...]:
    later = grant.resources[grant.attempt + 1 :]
    if not later:
        return _NO_REPEATS
    (first, on_first), (last, on_last) = later[0], later[-1]
    return first - slot, on_first, last - slot if len(later) > 1 else 0, on_last


@compiled
def _add_load(sent: Array, start: int, longest: int, load: Floats) -> None:
    for number in range(len(sent) - 1, -1, -1):
        one = sent[number]
        first = one["slot"] - start
        if first + longest <= 0:
            break
        for at in range(max(first, 0), min(first + one["slots"], len(load))):
            load[at, one["subchannel"]] += one["gain"]
