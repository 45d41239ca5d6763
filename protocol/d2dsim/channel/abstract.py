"""Links with a latency, jitter, loss and duplication, and no physics."""

import random

import simpy

from d2dsim.channel.clock import ARRIVE, Moment, ns
from d2dsim.channel.interface import RANDOM, Users
from d2dsim.matching.port import Message
from d2dsim.scenario.channel import ChannelSettings

Batch = tuple[list[Message], list[int], list[Message], list[int]]  # arriving, then lost


class AbstractChannel:
    """Each receiver of each message gets its own draws."""

    start_window_ns = 0

    def __init__(
        self, env: simpy.Environment, users: Users, settings: ChannelSettings, rng: random.Random
    ) -> None:
        self._env, self._users, self._draw = env, users, rng.random
        self._latency_ns, self._jitter_ns = ns(settings.latency_ms), ns(settings.jitter_ms)
        self._loss, self._duplication = settings.loss, settings.duplication
        self._due: dict[int, Batch] = {}
        self.tick_ns = max((self._latency_ns + self._jitter_ns) // 4, 1000)
        self.timeout_ns = 2 * (self._latency_ns + self._jitter_ns) + self.tick_ns

    def send(self, messages: list[Message]) -> None:
        self._users.transmitted(messages, 0)
        plain = not (self._jitter_ns or self._loss or self._duplication)
        copies, receivers = self._batch(self._latency_ns)[:2] if plain else ([], [])
        neighbours = self._users.neighbourhood.of
        for message in messages:
            if message.to is None:
                hearers = neighbours[message.sender]
                receivers += hearers
                copies += [message] * len(hearers)
            else:
                receivers.append(message.to)
                copies.append(message)
        if not plain:
            self._scatter(copies, receivers)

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
        due_ns = int(self._env.now) + delay_ns
        if due_ns not in self._due:
            self._due[due_ns] = ([], [], [], [])
            Moment(self._env, delay_ns, ARRIVE, [self._arrive], due_ns)
        return self._due[due_ns]

    def _arrive(self, moment: Moment) -> None:
        messages, receivers, lost, missed_by = self._due.pop(moment.cargo)
        if lost:
            self._users.lose(lost, missed_by, [RANDOM] * len(lost))
        self._users.deliver(messages, receivers)
