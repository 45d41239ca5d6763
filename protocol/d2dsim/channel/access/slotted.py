"""Slotted random access: a frame takes a slot and a subchannel, both picked at random."""

import random
from collections import defaultdict

from d2dsim.channel.access.base import Access
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.clock import TRANSMIT, Moment, ns
from d2dsim.channel.stream import Stream
from d2dsim.matching.port import Message
from d2dsim.scenario.radio import RadioSettings


class Slotted(Access):
    """A user sends one thing at a time. Whenever it does not, it hears every subchannel."""

    def __init__(self, context: AccessContext) -> None:
        super().__init__(context)
        self._draw = random.Random(int(context.rng.integers(2**63))).random
        self._window = self.radio.window_slots
        self._slots: dict[int, dict[int, Message]] = {}  # by the first slot, then by sender
        self.tick_ns = ns(self.radio.slot_ms)
        self.timeout_ns = (2 * self._window + 1) * self.tick_ns

    @staticmethod
    def slot_s(radio: RadioSettings) -> float:
        return radio.slot_ms / 1000

    def send(self, messages: list[Message]) -> None:
        self.unfinished += len(messages)
        slots, draw, window = self._slots, self._draw, self._window
        earliest = -(-self.clock.now_ns // self.tick_ns)
        for message in messages:
            at_once = message._shape and message._shape.immediate
            slot = earliest if at_once else earliest + int(draw() * window)
            if (frames := slots.get(slot)) is None or message.sender in frames:
                self._book(message, slot)
            else:
                frames[message.sender] = message

    def withdraw(self, kind: type[Message]) -> None:
        for frames in self._slots.values():
            for sender in [sender for sender, frame in frames.items() if type(frame) is kind]:
                del frames[sender]
                self.unfinished -= 1

    def open_stream(self) -> Stream:
        """A packet takes whole slots, and backs off as a frame does, in steps of that length."""
        slots = -(-ns(self.context.sharing.packet_ms) // self.tick_ns)
        return Stream(self.context, 0, slots * self.tick_ns, self._window, self._booked)

    def _book(self, message: Message, slot: int) -> None:
        """Take the first slot from this one on in which the sender has no frame."""
        while message.sender in self._slots.get(slot, ()):
            slot += 1
        if slot not in self._slots:
            self._slots[slot] = {}
            Moment(self.clock, slot * self.tick_ns, TRANSMIT, [self._begin], slot)
        self._slots[slot][message.sender] = message

    def _booked(self, start_ns: int, end_ns: int) -> set[int]:
        slots = range(start_ns // self.tick_ns, -(-end_ns // self.tick_ns))
        near = slots if len(slots) < len(self._slots) else filter(slots.__contains__, self._slots)
        return {sender for slot in near for sender in self._slots.get(slot, ())}

    def _begin(self, moment: Moment) -> None:
        frames = self._slots.pop(moment.payload)
        senders, messages = list(frames), list(frames.values())
        free_ns = self.air.sends_until_ns[senders]
        ready = self.users.present[senders] & (free_ns <= self.clock.now_ns)
        if not ready.all():
            for k in (~ready).nonzero()[0].tolist():
                if self.users.present[senders[k]]:  # still sending a long frame or a packet
                    self._book(messages[k], -(-int(free_ns[k]) // self.tick_ns))
                else:
                    self.unfinished -= 1
            messages = [messages[k] for k in ready.nonzero()[0].tolist()]
        for slots, some in self._by_length(messages).items():
            subchannel = self.context.rng.integers(self.radio.subchannels, size=len(some))
            self.transmit(some, subchannel, slots * self.tick_ns)

    def _by_length(self, messages: list[Message]) -> dict[int, list[Message]]:
        if not any(message._shape for message in messages):
            return {1: messages} if messages else {}
        found = defaultdict(list)
        for message in messages:
            size = message._shape and message._shape.size_bytes
            found[-(-size // self.context.sharing.packet_bytes) if size else 1].append(message)
        return found
