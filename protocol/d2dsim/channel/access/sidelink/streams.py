"""Transfers on the sidelink: one packet in each period, with its repeats."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.access.sidelink.calendar import Calendar
from d2dsim.channel.access.sidelink.grants import Counters, StreamGrant
from d2dsim.channel.air import Burst
from d2dsim.channel.clock import ns
from d2dsim.channel.interface import PATH_LOSS, RECEIVED, Receptions
from d2dsim.channel.transfers import SENDING


class Streams:
    """Packets start on a grid of their own length, so that they coincide or do not overlap."""

    def __init__(
        self, context: AccessContext, calendar: Calendar, counters: Counters, slot_ns: int
    ) -> None:
        self._context, self._transfers = context, context.transfers
        self._calendar, self._counters, self._slot_ns = calendar, counters, slot_ns
        self._open: set[int] = set()

    @cached_property
    def slots(self) -> int:
        """Of one packet."""
        return -(-ns(self._context.sharing.packet_ms) // self._slot_ns)

    def add(self, numbers: Ints, now: int) -> None:
        """These transfers have packets to send. One that paused only briefly keeps its grant."""
        radio, slots = self._context.radio, self.slots
        period = max(-(-ns(radio.packet_period_ms) // (slots * self._slot_ns)), 1) * slots
        first, harq = -(-now // slots) * slots, radio.harq_repeats
        tries, senders = 1 + (harq or radio.blind_repeats), self._transfers.rows["sender"][numbers]
        for number, user in zip(numbers.tolist(), senders.tolist(), strict=True):
            if number not in self._open:
                self._open.add(number)
                grant = StreamGrant(
                    user, slots, period, tries, harq > 0, -1, period, first, number=number
                )
                self._calendar.open(grant)
                self._calendar.book(grant, first)

    def still_sending(self, grants: list[StreamGrant], now: int) -> list[StreamGrant]:
        """Close the others. A packet whose protocol has chosen another subchannel selects anew."""
        rows, numbers = self._transfers.rows, _numbers(grants)
        sending = (rows["state"][numbers] == SENDING).tolist()
        pins = np.where(rows["pinned"][numbers], rows["subchannel"][numbers], -1).tolist()
        kept = []
        for grant, is_sending, pinned in zip(grants, sending, pins, strict=True):
            if not is_sending:
                self._close(grant)
                continue
            if pinned != grant.pinned and not grant.attempt:
                grant.pinned = pinned
                if any(0 <= pinned != subchannel for _, subchannel in grant.resources):
                    grant.resources = ()
            if not grant.resources:
                grant.queued = now
            kept.append(grant)
        return kept

    def admit(self, grants: list[StreamGrant], now: int) -> list[StreamGrant]:
        """Close those that cannot send a packet before the round ends."""
        admitted = self._transfers.admit(_numbers(grants), (now + self.slots) * self._slot_ns)
        if len(admitted) == len(grants):
            return grants
        numbers = set(admitted.tolist())
        for grant in grants:
            if grant.number not in numbers:
                self._close(grant)
        return [grant for grant in grants if grant.number in numbers]

    def burst(self, grants: list[StreamGrant], now: int) -> tuple[Burst, Ints]:
        """Their current tries, and the receivers."""
        rows, numbers, start_ns = self._transfers.rows, _numbers(grants), now * self._slot_ns
        subchannel = np.array([grant.resources[grant.attempt][1] for grant in grants])
        is_free = ~rows["pinned"][numbers]
        rows["subchannel"][numbers[is_free]] = subchannel[is_free]
        keys = self._context.rng.integers(2**63, size=len(grants))
        end_ns, senders = start_ns + self.slots * self._slot_ns, rows["sender"][numbers]
        burst = Burst(start_ns, end_ns, senders, subchannel, rows["gain"][numbers], keys)
        return burst, rows["receiver"][numbers]

    def record(self, grants: list[StreamGrant], burst: Burst, receptions: Receptions) -> Ints:
        """Count the tries, and book what follows each. Gives the transfers that stop sending."""
        transfers, numbers = self._transfers, _numbers(grants)
        blocked = transfers.rows["blocked"][numbers]
        outcomes, finals = np.where(blocked, blocked, receptions.outcome).tolist(), []
        for k, grant in enumerate(grants):
            arrives = outcomes[k] == RECEIVED
            finals.append(not grant.is_through and (arrives or grant.is_last_try))
            grant.is_through |= arrives
            if outcomes[k] == PATH_LOSS:
                outcomes[k] = grant.loss
            elif not arrives:
                grant.loss = outcomes[k]
            self.go_on(grant)

        outcome, is_final, stopped = np.array(outcomes), np.array(finals), numbers[:0]
        for final, some in ((False, ~is_final), (True, is_final)):
            if count := np.count_nonzero(some):
                times = np.full(count, burst.end_ns), burst.end_ns - burst.start_ns
                fates = outcome[some], receptions.sinr[some]
                stopped = transfers.recorder(numbers[some], *times, *fates, final)
        return stopped

    def go_on(self, grant: StreamGrant) -> None:
        """Book the try after the current one, or the next period's packet."""
        if not (grant.is_last_try or (grant.is_through and grant.has_feedback)):
            grant.attempt += 1
        else:
            grant.attempt, grant.is_through, grant.loss = 0, False, PATH_LOSS
            grant.queued += grant.period
            grant.resources = grant.next_resources()
            if not grant.resources:  # it selects when that packet comes, for the period after
                self._calendar.book(grant, grant.queued)
                return
            self._counters.count_down(grant)
        self._calendar.book_try(grant)

    def _close(self, grant: StreamGrant) -> None:
        self._open.remove(grant.number)
        self._calendar.close(grant)


def _numbers(grants: Sequence[StreamGrant]) -> Ints:
    return np.array([grant.number for grant in grants], np.int64)
