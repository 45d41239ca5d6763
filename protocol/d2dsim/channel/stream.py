"""Sends transfers' packets on a grid of ticks, with no SimPy event for each.

Until the next event nothing but these packets can happen. So they are sent and judged ahead of the
clock, in batches, up to that event or to the first transfer that stops. Only a tick that another
event falls into is sent and judged by events of its own.
"""

from collections.abc import Callable, Collection

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.channel import packets
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.air import Burst
from d2dsim.channel.clock import ARRIVE, NEVER, TRANSMIT, Moment
from d2dsim.channel.subchannels import choose_subchannels
from d2dsim.channel.transfers import SENDING

_BATCH = 30_000  # packets


class Stream:
    """Each packet takes one of the next `window` ticks at random. With 1 they are back to back."""

    def __init__(
        self,
        context: AccessContext,
        origin_ns: int,
        tick_ns: int,
        window: int,
        booked: Callable[[int, int], Collection[int]] = lambda start_ns, end_ns: (),
    ) -> None:
        """`booked` gives the users with a frame to send between two times. Frames go first."""
        self._context, self._clock, self._air = context, context.clock, context.air
        self._transfers, self._quota = context.transfers, packets.quota(context.sharing)
        self._origin_ns, self._tick_ns, self._window = origin_ns, tick_ns, window
        self._booked = booked
        self._active = np.zeros(0, np.int64)
        self._due_ns = NEVER  # of the one event that is not outdated

    def add(self, numbers: Ints) -> None:
        """These transfers have packets to send."""
        rows = self._transfers.rows
        others = np.setdiff1d(self._sending(), numbers, assume_unique=True)
        choose_subchannels(self._context, numbers, others)
        first = -((self._origin_ns - self._clock.now_ns) // self._tick_ns)
        rows["next_tick"][numbers] = first + self._context.rng.integers(
            self._window, size=len(numbers)
        )
        self._active = np.concatenate([others, numbers])
        self._await_tick()

    def _sending(self) -> Ints:
        self._active = self._active[self._transfers.rows["state"][self._active] == SENDING]
        return self._active

    def _next_ns(self) -> int:
        if not len(active := self._sending()):
            return NEVER
        return self._time_ns(int(self._transfers.rows["next_tick"][active].min()))

    def _time_ns(self, tick: int) -> int:
        return self._origin_ns + tick * self._tick_ns

    def _await_tick(self) -> None:
        if (next_ns := self._next_ns()) < self._due_ns:
            self._due_ns = next_ns
            Moment(self._clock, next_ns, TRANSMIT, [self._go_on], next_ns)

    def _go_on(self, moment: Moment) -> None:
        if moment.payload != self._due_ns:
            return
        self._due_ns, packet_ns = NEVER, self._transfers.packet_ns
        free_ns = min(self._clock.peek(), self._air.unchanged_until_ns(), NEVER)
        last_tick = (int(free_ns) - 1 - packet_ns - self._origin_ns) // self._tick_ns
        while (next_ns := self._next_ns()) <= self._time_ns(last_tick):
            if self._run_ahead(last_tick):
                break
        else:
            if next_ns == moment.payload:
                self._begin_tick()
                return
        self._await_tick()

    def _run_ahead(self, last_tick: int) -> bool:
        """Send and judge a batch. True if a transfer stops with it."""
        transfers, active = self._transfers, self._active
        most = max(_BATCH // len(active), 1)
        numbers, ticks, key = packets.plan(
            transfers.rows, active, self._quota, self._window, last_tick, most
        )
        start_ns = self._origin_ns + ticks * self._tick_ns
        burst = self._burst(numbers, key, int(start_ns.min()))
        outcome, sinr, _ = self._air.play(burst, start_ns, transfers.rows["receiver"][numbers])
        end_ns = start_ns + transfers.packet_ns
        stopped = transfers.recorder(numbers, end_ns, transfers.packet_ns, outcome, sinr, True)
        if len(stopped):
            Moment(self._clock, int(end_ns.max()), ARRIVE, [lambda _: transfers.stopped(stopped)])
        return bool(len(stopped))

    def _begin_tick(self) -> None:
        transfers, now_ns = self._transfers, self._clock.now_ns
        rows, end_ns = transfers.rows, now_ns + transfers.packet_ns
        tick = (now_ns - self._origin_ns) // self._tick_ns
        numbers = transfers.admit(self._active[rows["next_tick"][self._active] == tick], end_ns)
        rows = transfers.rows
        senders = rows["sender"][numbers]
        held = self._air.sends_until_ns[senders] > now_ns
        if booked := self._booked(now_ns, end_ns):
            held |= np.isin(senders, list(booked))
        rows["next_tick"][numbers[held]] += 1
        if len(numbers := numbers[~held]):
            _, _, key = packets.plan(rows, numbers, self._quota, self._window, tick, 1)
            burst = self._air.add(self._burst(numbers, key, now_ns))
            Moment(self._clock, end_ns, ARRIVE, [self._end_tick], (numbers, burst))
        self._await_tick()

    def _end_tick(self, moment: Moment) -> None:
        numbers, burst = moment.payload
        receivers = self._transfers.rows["receiver"][numbers]
        outcome, sinr, _ = self._air.receive(burst, np.arange(len(numbers)), receivers)
        self._transfers.record(numbers, burst.end_ns, self._transfers.packet_ns, outcome, sinr)

    def _burst(self, numbers: Ints, key: Ints, start_ns: int) -> Burst:
        rows, end_ns = self._transfers.rows, start_ns + self._transfers.packet_ns
        subchannel = rows["subchannel"][numbers].astype(np.int64)
        return Burst(
            start_ns, end_ns, rows["sender"][numbers], subchannel, rows["gain"][numbers], key
        )
