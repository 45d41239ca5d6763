"""Takes receptions from a channel to the users' inboxes, and counts everything on the way."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.clock import WAKE, Callback, Moment
from d2dsim.channel.interface import ABSENT, OUTCOMES, RECEIVED, SCRIPTED
from d2dsim.matching.port import Message
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.faults import Script
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.process import MAIL


@dataclass
class Traffic:
    """What went over the channel in one round, data packets aside."""

    kinds: Counter[str] = field(default_factory=Counter)
    outcomes: list[int] = field(default_factory=lambda: [0] * len(OUTCOMES))  # of receptions
    # Arrays, as a list's numbers would lie all over memory by the time that they are counted.
    senders: "dict[int, array[int]]" = field(  # of each frame, by its airtime
        default_factory=lambda: defaultdict(lambda: array("q"))
    )
    repeaters: "array[int]" = field(default_factory=lambda: array("q"))  # of each retransmission
    answering_ns: Counter[int] = field(default_factory=Counter)  # airtime spent on transfers' acks


class Delivery:
    """Implements `channel.interface.Users`, and owns the inboxes."""

    def __init__(self, context: RoundContext, presence: Presence, script: Script | None) -> None:
        users = context.network.users
        self.neighbourhood, self.present = context.neighbourhood, presence.present
        self.arrives_s = presence.arrives_s
        self.traffic = Traffic()
        self.after_wake: Callback  # runs when the users woken together have all run
        self._inboxes: list[list[Message] | None] = [None] * users  # None until it arrives
        self._wakers: list[Any] = [None] * users
        self._diverted: dict[type[Message], Callable[[Message], None] | None] = {}
        self._context, self._presence, self._script = context, presence, script
        self._clock, self._trace = context.clock, context.trace

    @property
    def everyone_present(self) -> bool:
        return self._presence.everyone_present

    def attach(self, user: int, inbox: list[Message], waker: Callback) -> None:
        """Where a user's messages go, and what to call when the first of an instant has come."""
        self._inboxes[user], self._wakers[user] = inbox, waker

    def swap_waker(self, user: int, waker: Callback) -> Callback:
        """Call another in its place, and give the one that was called so far."""
        before, self._wakers[user] = self._wakers[user], waker
        return before

    def wake(self, users: Sequence[int], reason: object) -> None:
        """Resume these users' processes, on one event."""
        self._context.awake = users
        wakers = [*map(self._wakers.__getitem__, users), self.after_wake]
        Moment(self._clock, self._clock.now_ns, WAKE, wakers, reason)

    def divert(self, kind: type[Message], to: Callable[[Message], None] | None) -> None:
        self._diverted[kind] = to

    def transmitted(
        self, messages: Sequence[Message], airtime_ns: int, subchannel: Ints | None = None
    ) -> None:
        traffic = self.traffic
        kinds, senders = traffic.kinds, traffic.senders[airtime_ns]
        if len(messages) == 1:
            kinds[messages[0].kind] += 1
        else:
            kinds.update([message.kind for message in messages])
        for message in messages:
            senders.append(message.sender)
            if message.repeat:
                traffic.repeaters.append(message.sender)
        for message in messages if self._diverted else ():
            if message._about_data:
                traffic.answering_ns[message.sender] += airtime_ns
        self._clock.last_ns = now_ns = self._clock.now_ns
        if self._script:
            self._script.sent(messages)
        if self._trace:
            self._trace.sent(now_ns, messages, airtime_ns, subchannel)

    def deliver(
        self, messages: list[Message], receivers: list[int], sinr: Sequence[float] | None = None
    ) -> None:
        if self._script or not self._presence.everyone_present:
            messages, receivers, sinr = self._unhindered(messages, receivers, sinr)
        self.traffic.outcomes[RECEIVED] += len(receivers)
        self._clock.last_ns = now_ns = self._clock.now_ns
        if self._trace:
            self._trace.receptions(now_ns, messages, receivers, [RECEIVED] * len(receivers), sinr)
        if self._diverted and not self._diverted.keys().isdisjoint(map(type, messages)):
            messages, receivers = self._for_rules(messages, receivers)

        inboxes: list[Any] = self._inboxes
        wakers, woken = self._wakers, []
        for message, receiver in zip(messages, receivers, strict=True):
            inbox = inboxes[receiver]
            if not inbox:
                woken.append(wakers[receiver])  # once, however much arrives at this instant
            inbox.append(message)
        if woken:
            woken.append(self.after_wake)
            self._context.awake = receivers
            Moment(self._clock, now_ns, WAKE, woken, MAIL)

    def lose(
        self,
        messages: Callable[[], Sequence[Message]],
        receivers: Ints,
        outcomes: Ints,
        sinr: Floats | None = None,
    ) -> None:
        for outcome, count in enumerate(np.bincount(outcomes).tolist()):
            self.traffic.outcomes[outcome] += count
        self._clock.last_ns = now_ns = self._clock.now_ns
        if self._trace:
            self._trace.receptions(now_ns, messages(), receivers.tolist(), outcomes.tolist(), sinr)

    def _unhindered(
        self, messages: list[Message], receivers: list[int], sinr: Any
    ) -> tuple[list[Message], list[int], Any]:
        """Lose the receptions at users who are gone, and those that the script prevents."""
        absent = ~self.present[receivers]
        lost = absent | self._script.stops(messages, receivers) if self._script else absent
        if not lost.any():
            return messages, receivers, sinr
        outcomes = np.where(absent, ABSENT, SCRIPTED)[lost]
        self.lose(lambda: list(compress(messages, lost)), np.array(receivers)[lost], outcomes)
        kept = (~lost).tolist()
        sinr = None if sinr is None else list(compress(sinr, kept))
        return list(compress(messages, kept)), list(compress(receivers, kept)), sinr

    def _for_rules(
        self, messages: list[Message], receivers: list[int]
    ) -> tuple[list[Message], list[int]]:
        kept = [type(message) not in self._diverted for message in messages]
        for message in messages:
            if taker := self._diverted.get(type(message)):
                taker(message)
        return list(compress(messages, kept)), list(compress(receivers, kept))
