"""The sidelink's slots: who selects, who sends, and what is repeated."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from d2dsim.arrays import Flags, Ints
from d2dsim.channel.access.base import Access, Frames
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.access.sidelink.calendar import Calendar
from d2dsim.channel.access.sidelink.frames import FrameGrants
from d2dsim.channel.access.sidelink.grants import Counters, FrameGrant, Grant, StreamGrant
from d2dsim.channel.access.sidelink.selection import Selector
from d2dsim.channel.access.sidelink.streams import Streams
from d2dsim.channel.air import Burst
from d2dsim.channel.clock import ARRIVE, NEVER, TRANSMIT, Moment, ns
from d2dsim.channel.interface import RECEIVED, Receptions
from d2dsim.matching.port import Message
from d2dsim.scenario.radio import RadioSettings
from d2dsim.scenario.usage import unrecorded


class _Copy(Message):
    """A blind repeat, at a receiver who has the frame already. To a trace it is that repeat."""

    __slots__ = ("_of",)

    def __init__(self, of: Message) -> None:
        super().__init__(of.sender, of.to, of.kind, of.data, of.repeat)
        self._of = of

    def __hash__(self) -> int:
        return hash(self._of)

    def __eq__(self, other: object) -> bool:
        return other is self or other is self._of


class Sidelink(Access):
    """A user sends one thing at a time, and frames go before packets."""

    carries_all_data = True

    def __init__(self, context: AccessContext) -> None:
        super().__init__(context)
        self.tick_ns = ns(self.radio.slot_ms)
        self._calendar = Calendar()
        self._counters = Counters(self.radio, int(context.rng.integers(2**63)))
        self._selector = Selector(context, self.tick_ns)
        self._frames = FrameGrants(context, self._counters, self.tick_ns)
        self._streams = Streams(context, self._calendar, self._counters, self.tick_ns)
        self._wake_slot = NEVER  # of the one event that is not outdated
        self._begun_slot = -1
        radio = unrecorded(self.radio)
        if radio.selection == "lte" and (radio.harq_repeats or radio.blind_repeats > 1):
            context.warnings.add(
                "LTE mode 4 has no feedback and at most one blind repeat, so this run's "
                "radio.harq_repeats or radio.blind_repeats goes beyond the standard."
            )

    @cached_property
    def timeout_ns(self) -> int:  # type: ignore[override]
        return (2 * self.radio.window_slots + 1) * self.tick_ns

    @staticmethod
    def slot_s(radio: RadioSettings) -> float:
        return radio.slot_ms / 1000

    def send(self, messages: list[Message]) -> None:
        self.unfinished += len(messages)
        now = self._next_slot()
        for message in messages:
            grant = self._frames.grant(message, now)
            self._calendar.open(grant)
            self._calendar.book(grant, grant.resources[0][0] if grant.resources else now)
        self._await_slot()

    def withdraw(self, kind: type[Message]) -> None:
        for grant in self._calendar:
            if type(grant) is FrameGrant and type(grant.message) is kind:
                grant.is_withdrawn = True
                if not grant.on_air:
                    self._drop(grant)

    def stream(self, numbers: Ints) -> None:
        self._streams.add(numbers, self._next_slot())
        self._await_slot()

    def _next_slot(self) -> int:
        return max(-(-self.clock.now_ns // self.tick_ns), self._begun_slot + 1)

    def _await_slot(self) -> None:
        if (slot := self._calendar.first_slot) < self._wake_slot:
            self._wake_slot = slot
            Moment(self.clock, slot * self.tick_ns, TRANSMIT, [self._go_on], slot)

    def _go_on(self, moment: Moment) -> None:
        if moment.payload != self._wake_slot:
            return
        if self.unfinished or not self._run_ahead():
            self._begin_slot(*self._senders())
        self._wake_slot = NEVER
        self._await_slot()

    def _run_ahead(self) -> bool:
        """Play the slots before the next event, as only packets are due. False if none fits."""
        transfers, calendar, has_played = self.context.transfers, self._calendar, False
        free_ns = min(self.clock.peek(), self.air.unchanged_until_ns(), transfers.limit_ns)
        if not transfers.count:
            return False
        while (calendar.first_slot + self._streams.slots) * self.tick_ns < min(free_ns, NEVER):
            (slot, _, grants), has_played = self._senders(), True
            if not grants:
                continue
            burst, receivers = self._streams.burst(grants, slot)
            self._remember(slot, grants, burst)
            receptions = self.air.play(burst, np.full(len(grants), burst.start_ns), receivers)
            if len(stopped := self._streams.record(grants, burst, receptions)):
                Moment(self.clock, burst.end_ns, ARRIVE, [self._stop], stopped)
                break
        return has_played

    def _stop(self, moment: Moment) -> None:
        self.context.transfers.stopped(moment.payload)

    def _senders(self) -> tuple[int, list[FrameGrant], list[StreamGrant]]:
        """Take the calendar's first slot. Those select who have to. Gives those who send in it."""
        slot = self._begun_slot = self._calendar.first_slot
        frames: list[FrameGrant] = []
        streams: list[StreamGrant] = []
        for grant in self._calendar.take_first():
            if isinstance(grant, StreamGrant):
                streams.append(grant)
            elif isinstance(grant, FrameGrant) and not grant.is_withdrawn:
                if self.users.present[grant.user]:
                    frames.append(grant)
                else:
                    self._drop(grant)
        if streams:
            streams = self._streams.still_sending(streams, slot)
        if waiting := [grant for grant in (*frames, *streams) if not grant.resources]:
            later = self._select(slot, waiting)
            frames = [grant for grant in frames if grant not in later]
            streams = [grant for grant in streams if grant not in later]
        return slot, *self._one_each(slot, frames, streams)

    def _select(self, slot: int, waiting: list[Grant]) -> set[Grant]:
        """Gives those that do not send in this slot, and are booked for another."""
        by_user = defaultdict(list)
        for grant in waiting:
            by_user[grant.user].append(grant)
        # Users who are near go next to each other, which keeps their history in cache.
        users = np.fromiter(by_user, np.int64, len(by_user))
        users = users[np.argsort(self.users.neighbourhood.place[users])]
        # More of a user's frames than its window has slots cannot fit.
        asking = [g for u in users.tolist() for k, g in enumerate(by_user[u]) if k <= g.window]
        self._selector.select(slot, asking, self._held_by)
        later = set()
        for grant in waiting:
            if grant.resources:
                self._counters.start(grant)
            first = grant.resources[0][0] if grant.resources else slot + grant.window
            if first > slot:
                self._calendar.book(grant, first)
                later.add(grant)
        return later

    def _held_by(self, user: int) -> list[Grant]:
        return [*self._calendar.of_user(user), *self._frames.reserved_by(user, self._begun_slot)]

    def _one_each(
        self, slot: int, frames: list[FrameGrant], streams: list[StreamGrant]
    ) -> tuple[list[FrameGrant], list[StreamGrant]]:
        """Where a user's reservations meet, a frame selects anew and a packet misses its try."""
        grants = (*frames, *streams)
        free_ns = self.air.sends_until_ns[[grant.user for grant in grants]].tolist()
        start_ns, sending, held = slot * self.tick_ns, set(), set()
        for grant, from_ns in zip(grants, free_ns, strict=True):
            if from_ns <= start_ns and grant.user not in sending:
                sending.add(grant.user)
                continue
            held.add(grant)
            if isinstance(grant, StreamGrant):
                self._streams.go_on(grant)
            else:
                grant.tries, grant.resources = grant.tries - grant.attempt, ()
                grant.period = grant.counter = 0
                self._calendar.book(grant, slot + 1)
        if not held:
            return frames, streams
        return [g for g in frames if g not in held], [g for g in streams if g not in held]

    def _begin_slot(self, slot: int, frames: list[FrameGrant], streams: list[StreamGrant]) -> None:
        by_length = defaultdict(list)
        for grant in frames:
            by_length[grant.slots].append(grant)
        for slots, grants in by_length.items():
            messages = [
                replace(g.message, repeat=True) if g.was_sent else g.message for g in grants
            ]
            subchannel = np.array([grant.resources[grant.attempt][1] for grant in grants])
            sent = self.begin(messages, subchannel, slots * self.tick_ns)
            for grant in grants:
                grant.was_sent = grant.on_air = True
            self._remember(slot, grants, self.air.add(sent.burst))
            Moment(self.clock, sent.burst.end_ns, ARRIVE, [self._end_frames], (grants, sent))
        if streams and (streams := self._streams.admit(streams, slot)):
            burst, receivers = self._streams.burst(streams, slot)
            self._remember(slot, streams, self.air.add(burst))
            packets = streams, burst, receivers
            Moment(self.clock, burst.end_ns, ARRIVE, [self._end_packets], packets)

    def _remember(self, slot: int, grants: Sequence[Grant], burst: Burst) -> None:
        if self._selector.history:
            self._selector.history.add(slot, grants, burst)

    def _end_packets(self, moment: Moment) -> None:
        grants, burst, receivers = moment.payload
        receptions = self.air.receive(burst, np.arange(len(grants)), receivers)
        if len(stopped := self._streams.record(grants, burst, receptions)):
            self.context.transfers.stopped(stopped)
        self._await_slot()

    def _end_frames(self, moment: Moment) -> None:
        grants: list[FrameGrant] = moment.payload[0]
        sent: Frames = moment.payload[1]
        receptions = self.air.receive(sent.burst, sent.wanted, sent.receivers)
        heard = (receptions.outcome == RECEIVED) & self.users.present[sent.receivers]
        is_heard = np.bincount(sent.wanted[heard], minlength=len(grants)).tolist()
        for grant, arrived in zip(grants, is_heard, strict=True):
            grant.on_air = False
            if grant.is_last_try or grant.is_withdrawn or (arrived and grant.has_feedback):
                self._calendar.close(grant)
                continue
            grant.attempt += 1
            self.unfinished += 1
            self._calendar.book_try(grant)
            if not grant.has_feedback and grant.served is None:
                grant.served = set()
        self._await_slot()

        if not (again := _heard_before(grants, sent, heard)).any():
            self.report(sent, receptions)
            return
        copies: list[Message] = [_Copy(message) for message in sent.messages]
        self.users.divert(_Copy, None)
        self.unfinished += len(copies)
        for messages, some in ((copies, again), (sent.messages, ~again)):
            part = Frames(messages, sent.burst, sent.wanted[some], sent.receivers[some])
            self.report(part, Receptions._make(column[some] for column in receptions))

    def _drop(self, grant: FrameGrant) -> None:
        self.unfinished -= 1
        self._calendar.close(grant)


def _heard_before(grants: list[FrameGrant], sent: Frames, heard: Flags) -> Flags:
    """The receptions that succeed where an earlier blind try did. The others are noted."""
    again = np.zeros(len(heard), bool)
    is_blind = np.array([grant.served is not None for grant in grants])
    places = np.flatnonzero(heard & is_blind[sent.wanted])
    wanted, receivers = sent.wanted[places].tolist(), sent.receivers[places].tolist()
    for place, k, receiver in zip(places.tolist(), wanted, receivers, strict=True):
        if (served := grants[k].served) is not None:
            again[place] = receiver in served
            served.add(receiver)
    return again
