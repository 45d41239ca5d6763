"""What every medium access shares: putting frames on the air, and reporting how they fared."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.air import Burst
from d2dsim.channel.clock import ARRIVE, Moment, ns
from d2dsim.channel.interface import ABSENT, RECEIVED, Receptions
from d2dsim.channel.stream import Stream
from d2dsim.matching.port import Message
from d2dsim.scenario.radio import RadioSettings


@dataclass(frozen=True)
class Frames:
    """Messages on the air, and an entry for each of their receptions."""

    messages: list[Message]
    burst: Burst
    wanted: Ints  # a place in `messages`
    receivers: Ints


class Access(ABC):
    """Implements `channel.interface.Channel`, and carries transfers.

    A subclass decides when and on which subchannel. It calls `transmit` then, which does the rest.
    """

    timeout_ns: int
    tick_ns: int
    start_window_ns = 0
    #: True if even the transfers that start together take the medium by this access.
    carries_all_data = False

    def __init__(self, context: AccessContext) -> None:
        self.context, self.radio = context, context.radio
        self.clock, self.air, self.users = context.clock, context.air, context.users
        self.unfinished = 0  # messages queued or on the air

    @staticmethod
    def subchannels(radio: RadioSettings) -> int:
        """How many a frame can choose from."""
        return radio.subchannels

    @staticmethod
    def slot_s(radio: RadioSettings) -> float | None:
        """The length of a slot, if an immediate frame takes the next one."""
        return None

    @abstractmethod
    def send(self, messages: list[Message]) -> None:
        """Queue these messages, and count them as `unfinished`. A user who is gone sends none."""

    @abstractmethod
    def withdraw(self, kind: type[Message]) -> None:
        """Drop the queued messages of exactly this class."""

    def stream(self, numbers: Ints) -> None:
        """Send these transfers' packets, for as long as `context.transfers` admits them."""
        self._stream.add(numbers)

    def open_stream(self) -> Stream:
        """By default a sender's packets go back to back."""
        return Stream(self.context, 0, ns(self.context.sharing.packet_ms), 1)

    @cached_property
    def _stream(self) -> Stream:
        return self.open_stream()

    def transmit(self, messages: list[Message], subchannel: Ints, airtime_ns: int) -> None:
        """Put messages on the air now, from different users who are present, and see them out."""
        frames = self.begin(messages, subchannel, airtime_ns)
        self.air.add(frames.burst)
        Moment(self.clock, frames.burst.end_ns, ARRIVE, [self._end], frames)

    def begin(self, messages: list[Message], subchannel: Ints, airtime_ns: int) -> Frames:
        """Count messages as sent now, and list who is to receive them.

        A message's own choice of power and subchannel wins.
        """
        near, now_ns = self.users.neighbourhood, self.clock.now_ns
        senders = np.array([message.sender for message in messages])
        to = np.array([-1 if message.to is None else message.to for message in messages])
        power_dbm = None
        if shapes := [(k, m._shape) for k, m in enumerate(messages) if m._shape is not None]:
            power_dbm = np.full(len(messages), np.nan)
            for k, shape in shapes:
                power_dbm[k] = shape.power_dbm  # None is stored as NaN
                subchannel[k] = subchannel[k] if shape.subchannel is None else shape.subchannel
        keys = self.context.rng.integers(2**63, size=len(messages))
        gain = self.air.gains(senders, power_dbm)
        burst = Burst(now_ns, now_ns + airtime_ns, senders, subchannel, gain, keys)
        self.users.transmitted(messages, airtime_ns, subchannel)

        # Users who are near go next to each other, which keeps the kernel and the rules in cache.
        order = np.argsort(near.place[senders])
        hearers = np.where(to < 0, near.degree[senders], 1)[order]
        wanted = np.repeat(order, hearers)
        receivers = to[wanted]
        nth = np.arange(len(wanted)) - np.repeat(np.cumsum(hearers) - hearers, hearers)
        to_all = receivers < 0
        receivers[to_all] = near.other[(near.first[senders[wanted]] + nth)[to_all]]
        if not self.users.everyone_present:
            kept = self.users.present[receivers] | ~to_all
            wanted, receivers = wanted[kept], receivers[kept]
        return Frames(messages, burst, wanted, receivers)

    def report(self, frames: Frames, receptions: Receptions) -> None:
        """These frames end now. `receptions.outcome` is brought up to date with who is gone."""
        users, wanted, receivers = self.users, frames.wanted, frames.receivers
        outcome, sinr, signal_mw = receptions
        senders = frames.burst.source
        self.unfinished -= len(frames.messages)
        if not users.everyone_present:
            gone = ~(users.present[receivers] & users.present[senders[wanted]])
            outcome[gone], sinr[gone] = ABSENT, np.nan
        messages = np.fromiter(frames.messages, object, len(frames.messages))
        if (lost := outcome != RECEIVED).any():
            listed = lambda: messages[wanted[lost]].tolist()  # noqa: E731
            users.lose(listed, receivers[lost], outcome[lost], sinr[lost])
        if len(heard := np.flatnonzero(~lost)):
            wanted, receivers, sinr = wanted[heard], receivers[heard], sinr[heard]
            readings = _Readings(senders[wanted], receivers, signal_mw[heard], sinr)
            for message in frames.messages:
                message._measured = readings
            users.deliver(messages[wanted].tolist(), receivers.tolist(), sinr)  # type: ignore[arg-type]

    def _end(self, moment: Moment) -> None:
        frames: Frames = moment.payload
        self.report(frames, self.air.receive(frames.burst, frames.wanted, frames.receivers))


class _Readings:
    """Implements `matching.port.Measurements`. The index is built if anyone asks."""

    def __init__(self, senders: Ints, receivers: Ints, signal_mw: Floats, sinr: Floats) -> None:
        self._ends, self._values = (senders, receivers), (signal_mw, sinr)

    def at(self, sender: int, receiver: int) -> tuple[float, float] | None:
        found = self._index.get((sender, receiver))
        return None if found is None or math.isnan(found[0]) else found

    @cached_property
    def _index(self) -> dict[Sequence[int], tuple[float, float]]:
        ends = zip(*(column.tolist() for column in self._ends), strict=True)
        values = zip(*((10 * np.log10(column)).tolist() for column in self._values), strict=True)
        return dict(zip(ends, values, strict=True))
