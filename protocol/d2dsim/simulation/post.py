"""The post office: takes receptions from a channel to the users' inboxes, and counts everything."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import simpy

from d2dsim.channel.clock import WAKE, Moment
from d2dsim.channel.interface import ABSENT, OUTCOMES, RECEIVED
from d2dsim.matching.port import Message
from d2dsim.network.neighbourhood import Neighbourhood
from d2dsim.simulation.process import MAIL
from d2dsim.simulation.trace import Trace

Callback = Callable[[Any], None]


@dataclass
class Traffic:
    """What went over the channel in one round."""

    users: int
    kinds: Counter[str] = field(default_factory=Counter)
    outcomes: Counter[int] = field(default_factory=Counter)  # of receptions
    # Arrays, as a list's numbers would lie all over memory by the time that they are counted.
    senders: "dict[int, array[int]]" = field(  # of each frame, by its airtime
        default_factory=lambda: defaultdict(lambda: array("q"))
    )
    repeaters: "array[int]" = field(default_factory=lambda: array("q"))  # of each retransmission

    def lost(self) -> dict[str, int]:
        return {name: self.outcomes[k] for k, name in enumerate(OUTCOMES) if k != RECEIVED}


class Post:
    """Implements `channel.interface.Users`."""

    def __init__(
        self,
        env: simpy.Environment,
        neighbourhood: Neighbourhood,
        traffic: Traffic,
        trace: Trace | None,
        after_wake: Callback,
    ) -> None:
        self.neighbourhood = neighbourhood
        self.inboxes: list[list[Message] | None] = [None] * traffic.users  # None while absent
        self.wakers: list[Any] = [None] * traffic.users
        self._env, self._traffic, self._trace, self._after_wake = env, traffic, trace, after_wake

    def present(self, user: int) -> bool:
        return self.inboxes[user] is not None

    def transmitted(self, messages: Sequence[Message], airtime_ns: int) -> None:
        traffic = self._traffic
        kinds, senders = traffic.kinds, traffic.senders[airtime_ns]
        if len(messages) == 1:
            kinds[messages[0].kind] += 1
        else:
            kinds.update([message.kind for message in messages])
        for message in messages:
            senders.append(message.sender)
            if message.repeat:
                traffic.repeaters.append(message.sender)
        if self._trace:
            self._trace.sent(self._env.now, messages)

    def deliver(
        self, messages: list[Message], receivers: list[int], sinr: Sequence[float] | None = None
    ) -> None:
        inboxes, wakers, absent = self.inboxes, self.wakers, 0
        woken: list[Callback] = []
        for message, receiver in zip(messages, receivers, strict=True):
            inbox = inboxes[receiver]
            if not inbox:
                if inbox is None:
                    absent += 1
                    continue
                woken.append(wakers[receiver])  # once, however much arrives at this instant
            inbox.append(message)
        self._traffic.outcomes[RECEIVED] += len(receivers) - absent
        if absent:
            self._traffic.outcomes[ABSENT] += absent
        if self._trace:
            outcomes = [ABSENT if inboxes[user] is None else RECEIVED for user in receivers]
            self._trace.receptions(self._env.now, messages, receivers, outcomes, sinr)
        if woken:
            woken.append(self._after_wake)
            Moment(self._env, 0, WAKE, woken, MAIL)

    def lose(
        self,
        messages: list[Message],
        receivers: list[int],
        outcomes: list[int],
        sinr: Sequence[float] | None = None,
    ) -> None:
        self._traffic.outcomes.update(outcomes)
        if self._trace:
            self._trace.receptions(self._env.now, messages, receivers, outcomes, sinr)
