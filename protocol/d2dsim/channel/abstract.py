"""Links with a latency, jitter, loss and duplication, and no physics."""

import random
from itertools import compress

import numpy as np

from d2dsim.channel.clock import ARRIVE, Clock, Moment, ns
from d2dsim.channel.interface import RANDOM, Users
from d2dsim.matching.port import Message
from d2dsim.scenario.channel import ChannelSettings

Batch = tuple[list[Message], list[int], list[Message], list[int]]  # arriving, then lost


class AbstractChannel:
    """Each receiver of each message gets its own draws."""

    start_window_ns = 0

    def __init__(
        self, clock: Clock, users: Users, settings: ChannelSettings, rng: random.Random
    ) -> None:
        self._clock, self._users, self._draw = clock, users, rng.random
        self._latency_ns, self._jitter_ns = ns(settings.latency_ms), ns(settings.jitter_ms)
        self._loss, self._duplication = settings.loss, settings.duplication
        self._due: dict[int, Batch] = {}
        self.tick_ns = max((self._latency_ns + self._jitter_ns) // 4, 1000)
        self.timeout_ns = 2 * (self._latency_ns + self._jitter_ns) + self.tick_ns

    @property
    def unfinished(self) -> int:
        return len(self._due)

    def send(self, messages: list[Message]) -> None:
        users = self._users
        users.transmitted(messages, 0)
        plain = users.everyone_present and not (self._jitter_ns or self._loss or self._duplication)
        copies, receivers = self._batch(self._latency_ns)[:2] if plain else ([], [])
        neighbours = users.neighbourhood.of
        for message in messages:
            if message.to is None:
                hearers = neighbours[message.sender]
                receivers += hearers
                copies += [message] * len(hearers)
            else:
                receivers.append(message.to)
                copies.append(message)
        if plain:
            return
        if not users.everyone_present and not (there := users.present[receivers]).all():
            kept = [
                is_there or copy.to is not None
                for is_there, copy in zip(there.tolist(), copies, strict=True)
            ]
            copies, receivers = list(compress(copies, kept)), list(compress(receivers, kept))
        self._scatter(copies, receivers)

    def withdraw(self, kind: type[Message]) -> None:
        """Nothing is ever queued."""

    def _scatter(self, messages: list[Message], receivers: list[int]) -> None:
        draw, latency_ns, jitter_ns = self._draw, self._latency_ns, self._jitter_ns
        fixed = None if jitter_ns else self._batch(latency_ns)
        for message, receiver in zip(messages, receivers, strict=True):
            if self._loss and draw() < self._loss:
                batch = fixed or self._batch(latency_ns)
                batch[2].append(message)
                batch[3].append(receiver)
                continue
            for _ in range(2 if self._duplication and draw() < self._duplication else 1):
                batch = fixed or self._batch(latency_ns + int(draw() * (jitter_ns + 1)))
                batch[0].append(message)
                batch[1].append(receiver)

    def _batch(self, delay_ns: int) -> Batch:
        """All that is due at one instant shares one event."""
        due_ns = self._clock.now_ns + delay_ns
        if due_ns not in self._due:
            self._due[due_ns] = ([], [], [], [])
            Moment(self._clock, due_ns, ARRIVE, [self._arrive], due_ns)
        return self._due[due_ns]

    def _arrive(self, moment: Moment) -> None:
        messages, receivers, lost, missed_by = self._due.pop(moment.payload)
        if lost:
            self._users.lose(lambda: lost, np.array(missed_by), np.full(len(lost), RANDOM))
        if messages:
            self._users.deliver(messages, receivers)
