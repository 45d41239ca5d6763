"""Moves transfers' data over the air, and their acknowledgements where those are frames."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from d2dsim.arrays import Array, Flags, Ints
from d2dsim.channel import packets
from d2dsim.channel.clock import ALARM, WAKE, Moment, ns
from d2dsim.channel.interface import ABSENT, HALF_DUPLEX, OUTCOMES, SCRIPTED
from d2dsim.channel.stream import Stream
from d2dsim.channel.transfers import SENDING, SENT, UNANSWERED, Transfers
from d2dsim.matching.port import Message, Shape
from d2dsim.results.record import Cause
from d2dsim.simulation.carriers import Carrier, Ending
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.radio import Radio

_CAUSE_OF_LOSS = np.full(len(OUTCOMES), Cause.INTERFERENCE)
_CAUSE_OF_LOSS[[HALF_DUPLEX, ABSENT, SCRIPTED]] = Cause.HALF_DUPLEX, Cause.HALF_OPEN, Cause.SCRIPTED
_PACKETS_BETWEEN_REPORTS = 50_000


@dataclass(slots=True, eq=False)
class Acknowledgement(Message):
    """The receiver's word on a pass, which is known by the packets sent up to its end."""

    transfer: int = 0
    packets: int = 0

    _about_data: ClassVar[bool] = True


class RadioCarrier(Carrier):
    """`channel.sharing` is "radio" or "measured"."""

    def __init__(
        self, context: RoundContext, transfers: Transfers, end: Ending, radio: Radio
    ) -> None:
        super().__init__(context, transfers, end)
        self._radio, self._quota = radio, packets.quota(self.settings)
        self.takes_time, self.is_long = True, self._quota.packets > 1
        self.full_duplex = not radio.air.half_duplex
        self._contends = self.settings.start == "when-paired" or self.settings.bytes is not None
        self._aligned: Stream | None = None
        self._answered: list[tuple[int, int]] = []
        self._unreported = 0
        transfers.packet_ns = ns(self.settings.packet_ms)
        transfers.recorder, transfers.stopped = self._record, self._stopped
        if self._quota.block:
            radio.context.users.divert(Acknowledgement, self._hear)  # type: ignore[arg-type]

    def prepare(self, numbers: Ints) -> None:
        rows = self.transfers.rows
        rows["luck"][numbers] = self.draw(numbers, 2)
        # A second transfer on a link must not repeat the first one's draws.
        rows["key"][numbers] = (self.draw(numbers, 3) * 2**52).astype(np.int64) ^ (numbers << 20)
        rows["gain"][numbers] = self._radio.air.gains(rows["sender"][numbers])

    def shape(self, number: int, shape: Shape) -> None:
        row = self.transfers.rows[number]
        if shape.subchannel is not None:
            row["subchannel"], row["pinned"] = shape.subchannel, True
        if shape.power_dbm is not None:
            row["gain"] = self._radio.air.gain_at(np.array(shape.power_dbm))

    def begin(self, numbers: Ints) -> None:
        if self._contends or self._radio.carries_all_data:
            self._radio.access.stream(numbers)
            return
        if self._aligned is None:
            now_ns = self.context.clock.now_ns
            self._aligned = Stream(self._radio.context, now_ns, self.transfers.packet_ns, 1)
        self._aligned.add(numbers)

    def verdict(self, numbers: Ints, cut: Ints | None) -> Ints:
        rows, quota = self.transfers.rows, self._quota
        in_block = np.bitwise_count(rows["received"][numbers].view(np.uint64))
        spare = quota.packets - quota.needed
        too_weak = rows["dropped_as_weak"][numbers] > spare
        cause = np.where(too_weak, Cause.PATH_LOSS, _CAUSE_OF_LOSS[rows["last_loss"][numbers]])
        if cut is not None:
            cause = np.where(rows["dropped"][numbers] > spare, cause, cut)
        return np.where(rows["arrived"][numbers] + in_block >= quota.needed, Cause.NONE, cause)

    def _record(
        self,
        numbers: Ints,
        end_ns: Ints,
        airtime_ns: int,
        outcome: Ints,
        sinr: Array,
        final: bool | Flags,
    ) -> Ints:
        rows = self.transfers.rows
        stopped = packets.record(
            rows,
            self._quota,
            numbers,
            end_ns,
            airtime_ns,
            outcome,
            sinr,
            np.full(len(numbers), final),
        )
        clock = self.context.clock
        clock.last_ns = max(clock.last_ns, int(end_ns.max(initial=0)))
        if trace := self.context.trace:
            trace.packets(end_ns, airtime_ns, rows[numbers], outcome, sinr)
        self._unreported += len(numbers)
        if self.progress and self._unreported > _PACKETS_BETWEEN_REPORTS:
            self._unreported, rows = 0, rows[: self.transfers.count]
            moved = np.where(rows["state"] >= SENT, 1, rows["arrived"] / self._quota.needed)
            self.progress(float(moved.mean()))
        return stopped

    def _stopped(self, numbers: Ints) -> None:
        state = self.transfers.rows["state"][numbers]
        self.end(numbers[state == SENDING], Cause.OUT_OF_TIME)
        self.end(numbers[state == SENT], None)
        if len(unanswered := numbers[state == UNANSWERED]):
            self._await_answers(unanswered)

    def _await_answers(self, numbers: Ints) -> None:
        """A receiver that heard any packet of a pass answers it. The sender waits for a time."""
        rows, access, clock = self.transfers.rows[numbers], self._radio.access, self.context.clock
        passes = list(zip(numbers.tolist(), rows["packets"].tolist(), strict=True))
        answers = [
            Acknowledgement(receiver, sender, "ack", transfer=number, packets=count)
            for (number, count), (sender, receiver, heard) in zip(
                passes, rows[["sender", "receiver", "heard"]].tolist(), strict=True
            )
            if heard
        ]
        if answers:
            access.send(answers)  # type: ignore[arg-type]
        Moment(
            clock, clock.now_ns + access.timeout_ns, ALARM, [lambda _: self._go_on(passes, False)]
        )

    def _hear(self, answer: Acknowledgement) -> None:
        if not self._answered:
            clock = self.context.clock
            Moment(clock, clock.now_ns, WAKE, [self._take_answers])
        self._answered.append((answer.transfer, answer.packets))

    def _take_answers(self, _: Moment) -> None:
        passes, self._answered = self._answered, []
        self._go_on(passes, True)

    def _go_on(self, passes: list[tuple[int, int]], acknowledged: bool) -> None:
        rows, concluded = self.transfers.rows, []
        for number, count in passes:
            if rows["state"][number] == UNANSWERED and rows["packets"][number] == count:
                packets.conclude(rows, self._quota, number, acknowledged)
                concluded.append(number)
        numbers = np.array(concluded, int)
        is_sent = rows["state"][numbers] == SENT
        if not is_sent.all():
            self.begin(numbers[~is_sent])
        self.end(numbers[is_sent], None)
