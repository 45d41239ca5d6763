"""Frames on the sidelink: what each needs, and the reservations of those that come periodically."""

from collections import defaultdict
from functools import cached_property

from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.access.sidelink.grants import Counters, FrameGrant
from d2dsim.channel.clock import ns
from d2dsim.matching.port import Message, Shape

_UNSHAPED = Shape()
_JITTER = 0.1  # of the period: how far off it a frame may come, and still count as periodic


class FrameGrants:
    """The standards let a phone decide which traffic is periodic. Here a user's frames of one kind
    are, once two gaps in a row have been the period. One such gap happens too often by chance.
    """

    def __init__(self, context: AccessContext, counters: Counters, slot_ns: int) -> None:
        self._radio, self._sharing = context.radio, context.sharing
        self._counters, self._slot_ns = counters, slot_ns
        # By kind and user: when the last frame came, and whether that was after a period.
        self._last: dict[str, dict[int, tuple[int, bool]]] = defaultdict(dict)
        self._periodic: dict[int, dict[str, FrameGrant]] = {}  # the last, by user and kind

    def reserved_by(self, user: int, now: int) -> list[FrameGrant]:
        """A user's last periodic frames, if they have reserved for a next that may still come."""
        if not (series := self._periodic.get(user)):
            return []
        return [g for g in series.values() if g.counter and now < g.queued + 2 * g.period]

    def grant(self, message: Message, now: int) -> FrameGrant:
        """For a frame that can go out from this slot on. It has resources if they were reserved."""
        radio, user, shape = self._radio, message.sender, message._shape or _UNSHAPED
        slots = -(-shape.size_bytes // self._sharing.packet_bytes) if shape.size_bytes else 1
        pinned = -1 if shape.subchannel is None else shape.subchannel
        if shape.immediate:
            return FrameGrant(user, slots, 1, 1, False, pinned, message=message)
        harq = 0 if message.to is None else radio.harq_repeats
        tries = 1 + (harq or radio.blind_repeats)
        grant = FrameGrant(
            user, slots, radio.window_slots, tries, harq > 0, pinned, message=message
        )
        grant.queued, of_kind = now, self._last[message.kind]
        last, was_on_time = of_kind.get(user, (None, False))
        is_on_time = last is not None and slots <= self._period and self._is_period(now - last)
        of_kind[user] = now, is_on_time
        if is_on_time and was_on_time:
            self._reserve(grant)
        return grant

    def _reserve(self, grant: FrameGrant) -> None:
        """Take over the resources of the frame before, if they suit this one."""
        series = self._periodic.setdefault(grant.user, {})
        before = series.get(grant.message.kind)
        grant.period, series[grant.message.kind] = self._period, grant
        grant.window = min(grant.window, grant.period - grant.slots + 1)
        if before is None or not (resources := before.next_resources()):
            return
        is_alike = (before.slots, before.tries, before.pinned) == (
            grant.slots, grant.tries, grant.pinned,
        )  # fmt: skip
        if is_alike and 0 <= resources[0][0] - grant.queued < grant.window:
            grant.resources, grant.counter = resources, before.counter
            self._counters.count_down(grant)

    def _is_period(self, gap: int) -> bool:
        return abs(gap - self._period) <= _JITTER * self._period

    @cached_property
    def _period(self) -> int:
        return round(ns(self._radio.frame_period_ms) / self._slot_ns)
