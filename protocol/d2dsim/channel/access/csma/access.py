"""CSMA as the round sees it: each user's queue of frames, and what becomes of them.

The stations run ahead of the clock, up to the next event or to the first thing that the round must
hear of, which then gets an event of its own. A transfer's packets are no such thing.
"""

import math
from collections import deque
from functools import cached_property
from typing import Any

import numpy as np

from d2dsim.arrays import Array, Ints
from d2dsim.channel import packets
from d2dsim.channel.access.base import Access
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.access.csma import exchange
from d2dsim.channel.access.csma.medium import Medium, Offer
from d2dsim.channel.access.csma.queued import MacOnly, MacOnlyForData, Queued, Readings
from d2dsim.channel.access.csma.rules import airtime_ns
from d2dsim.channel.access.csma.state import NONE
from d2dsim.channel.air import Burst
from d2dsim.channel.clock import ARRIVE, CHANGE, NEVER, TRANSMIT, Moment, ns
from d2dsim.channel.interface import INTERFERENCE, RECEIVED
from d2dsim.matching.port import Message
from d2dsim.scenario.radio import RadioSettings

_LAST_NS = NEVER // 4  # so that a step is a 64-bit number
_SUBCHANNEL = np.zeros(1, np.int64)
_DROPPED = (
    "Some frames or packets were dropped unsent, as the medium stayed busy for "
    "radio.frame_lifetime_ms. They are not counted as messages."
)
_ONE_CHANNEL = (
    "The protocol chose a subchannel other than 0 for what goes by CSMA, which has one channel. "
    "It was sent on subchannel 0."
)

News = tuple[int, int, int, Ints | None]  # what, whose, a number, and the transfers that stop


class Csma(Access):
    """802.11 DCF. Everyone shares one channel, which is subchannel 0."""

    timeout_ns = ns(20)
    tick_ns = 1000
    start_window_ns = ns(10)  # stations that all got a frame at once would all send DIFS later

    def __init__(self, context: AccessContext) -> None:
        super().__init__(context)
        self._medium = Medium(context)
        self._queues: dict[int, deque[Queued]] = {}
        self._acks: dict[int, Message] = {}  # on the air, by sender
        self._awaited: Moment | None = None  # the one event that is not outdated
        self._awaited_step = NEVER
        self._is_behind = True  # the air has bursts that the stations have not heard
        for kind in (MacOnly, MacOnlyForData) if self._medium.rules.retries else ():
            self.users.divert(kind, None)
        self.air.logs.append(self._medium.frames_during)
        self.air.watchers.append(self._watch)

    @staticmethod
    def subchannels(radio: RadioSettings) -> int:
        return 1

    def send(self, messages: list[Message]) -> None:
        self._catch_up()
        self.unfinished += len(messages)
        now_ns, own_gain = self.clock.now_ns, self._medium.own_gain
        for message in messages:
            user, shape = message.sender, message._shape
            size, power_dbm, subchannel = (None, None, None) if shape is None else shape[:3]
            if subchannel:
                self.context.warnings.add(_ONE_CHANNEL)
            gain = own_gain[user]
            if power_dbm is not None and self.air.propagation.has_powers:
                gain = float(self.air.gain_at(np.array(power_dbm)))
            duration_ns = self._airtime_ns(size) if size else self._usual_ns
            frame = Queued(message, type(message), now_ns, duration_ns, gain)
            if user in self._queues:
                self._queues[user].append(frame)
            else:
                self._queues[user] = deque([frame])
                self._offer(user)

    def withdraw(self, kind: type[Message]) -> None:
        for user, queue in list(self._queues.items()):
            first = queue[0]
            for frame in queue:
                frame.withdrawn |= frame.kind is kind
            kept = deque(frame for frame in queue if frame.under_way or not frame.withdrawn)
            self.unfinished -= len(queue) - len(kept)
            self._queues[user] = kept
            if not kept or kept[0] is not first:
                self._offer(user)

    def stream(self, numbers: Ints) -> None:
        self._catch_up()
        rows, now_ns = self.context.transfers.rows, self.clock.now_ns
        self._tune(numbers)
        self._medium.quota = self._quota
        for number, user in zip(numbers.tolist(), rows["sender"][numbers].tolist(), strict=True):
            self._await(self._medium.offer(user, number, (NONE, 0, 0.0, now_ns, 0)))

    @cached_property
    def _quota(self) -> packets.Quota:
        return packets.quota(self.context.sharing)

    @cached_property
    def _usual_ns(self) -> int:
        return self._airtime_ns(self.radio.frame_bytes)

    def _airtime_ns(self, size_bytes: int) -> int:
        return airtime_ns(self.radio, size_bytes, self.radio.rate_bit_per_s)

    def _tune(self, numbers: Ints) -> None:
        subchannel = self.context.transfers.rows["subchannel"]
        if subchannel[numbers].max(initial=0) > 0:
            self.context.warnings.add(_ONE_CHANNEL)
        subchannel[numbers] = 0

    def _offer(self, user: int) -> None:
        """Tell a station which frame is first in its queue, if any is."""
        offer: Offer = (NONE, 0, 0.0, NONE, 0)
        if queue := self._queues[user]:
            frame = queue[0]
            to = NONE if frame.message.to is None else int(frame.message.to)
            offer = (to, frame.airtime_ns, frame.gain, frame.since_ns, frame.retries)
        else:
            del self._queues[user]
        self._await(self._medium.offer(user, NONE, offer))

    def _await(self, step: int, news: News | None = None) -> None:
        if step < self._awaited_step:
            order, self._awaited_step = TRANSMIT if step & 1 else ARRIVE, step
            self._awaited = Moment(self.clock, step >> 1, order, [self._go_on], news)

    def _go_on(self, moment: Moment) -> None:
        if moment is not self._awaited:
            return
        medium, news, step = self._medium, moment.payload, self._awaited_step
        self._awaited, self._awaited_step = None, NEVER
        if news is None:
            step, news = self._run_ahead(max(step, 2 * int(min(self.clock.peek(), _LAST_NS)) - 1))
            if news and step >> 1 > self.clock.now_ns:
                self._await(step, news)
                return
        if news:
            self._tell(*news)
        self._await(medium.next_step)

    def _run_ahead(self, last_step: int) -> tuple[int, News | None]:
        """The first news up to that step, with its own."""
        medium = self._medium
        while True:
            what, step, user, number, count = medium.advance(last_step)
            stopped = self._record(medium.state.tries[:count]) if count else None
            if what == exchange.NOTHING:
                return step, None
            if what == exchange.NO_ROOM:
                medium.make_room(step >> 1)
            elif what != exchange.RECORD or (stopped is not None and len(stopped)):
                return step, (what, user, number, stopped)

    def _record(self, tries: Array) -> Ints:
        transfers = self.context.transfers
        columns = ("number", "end_ns", "outcome", "sinr", "final")
        numbers, end_ns, outcome, sinr, final = (tries[name].copy() for name in columns)
        self._tune(numbers)  # a protocol may have chosen since the transfer began
        return transfers.recorder(numbers, end_ns, transfers.packet_ns, outcome, sinr, final)

    def _tell(self, what: int, user: int, number: int, stopped: Ints | None) -> None:
        """The clock has reached what `events.advance` gave."""
        transfers, now_ns = self.context.transfers, self.clock.now_ns
        if what == exchange.STARTED:
            frame = self._queues[user][0]
            frame.under_way = True
            self.users.transmitted((frame.message,), frame.airtime_ns, _SUBCHANNEL)
        elif what == exchange.ENDED:
            frame = self._queues[user][0]
            frame.arrived |= self._report(frame.message, number)
            if frame.message.to is None or not self._medium.rules.retries:
                self._conclude(user, True)
        elif what == exchange.ACK_STARTED:
            self._acks[user] = ack = self._queues[number][0].acknowledgement(user)
            self.users.transmitted((ack,), self._medium.rules.ack_ns, _SUBCHANNEL)
        elif what == exchange.ACK_ENDED:
            ack = self._acks.pop(user)
            self._conclude(ack.to, self._report(ack, number))  # type: ignore[arg-type]
        elif what == exchange.UNANSWERED:
            self._conclude(user, False)
        elif what == exchange.GONE:
            self.unfinished -= len(self._queues.pop(user))
        elif what == exchange.EXPIRED:
            self.context.warnings.add(_DROPPED)
            self._conclude(user, True)
        elif what == exchange.PACKET_EXPIRED:
            self.context.warnings.add(_DROPPED)
            lost = np.array([INTERFERENCE]), np.array([math.nan])
            transfers.record(np.array([number]), now_ns, 0, *lost)
        elif what == exchange.PACKET_LATE:
            transfers.admit(np.array([number]), now_ns + transfers.packet_ns)
        elif stopped is not None:
            transfers.stopped(stopped)

    def _conclude(self, user: int, is_done: bool) -> None:
        """A try is over: repeat the frame with a doubled window, or go on to the next."""
        queue = self._queues[user]
        frame = queue[0]
        if is_done or frame.withdrawn or frame.retries == self._medium.rules.retries:
            queue.popleft()
            self.unfinished -= 1
            if not queue:
                del self._queues[user]
                return
        else:
            frame.retry()
        self._offer(user)

    def _report(self, message: Message, count: int) -> bool:
        """Tell the users how a frame that ends now has fared. True if anyone received it."""
        heard: list[Any] = []
        lost: list[Any] = []
        for verdict in self._medium.state.verdicts[:count].tolist():
            (heard if verdict[1] == RECEIVED else lost).append(verdict)
        if lost:
            receivers, outcomes, _, sinr = map(np.array, zip(*lost, strict=True))
            self.users.lose(lambda: [message] * len(lost), receivers, outcomes, sinr)
        if heard:
            users, _, signal_mw, ratios = zip(*heard, strict=True)
            message._measured = Readings(users, signal_mw, ratios)
            self.users.deliver([message] * len(heard), list(users), ratios)
        return bool(heard)

    def _watch(self, _: object) -> None:
        """The air's bursts have changed. Stations with nothing to do need not hear of it yet."""
        self._is_behind = True
        if self._medium.next_step != NEVER:
            self._catch_up()

    def _catch_up(self) -> None:
        if self._is_behind:
            self._is_behind, now_ns = False, self.clock.now_ns
            for burst in self._medium.hear(self.air.during(now_ns, now_ns + 1)):
                self._await_end(burst)
            self._await(self._medium.next_step)

    def _await_end(self, burst: Burst) -> None:
        if burst.end_ns < _LAST_NS:
            Moment(self.clock, burst.end_ns, CHANGE, [self._watch])
