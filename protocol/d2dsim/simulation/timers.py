"""Each user's one timer and its named alarms. All that are due at one instant share an event."""

import random
from collections.abc import Callable, Hashable
from functools import cached_property

from d2dsim.channel.clock import ALARM, NS_PER_S, Moment, ns
from d2dsim.channel.interface import Channel
from d2dsim.matching.protocol import Protocol
from d2dsim.scenario.protocol import ProtocolSettings
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.delivery import Delivery
from d2dsim.simulation.process import TIMEOUT

Pace = Callable[[int, int], int]  # from the time now and a backoff step, when a timer is due
Timer = tuple[Protocol, int]  # it runs for as long as the rules hold this very tuple
Alarm = tuple[int, Hashable]  # likewise, for as long as `Timers` does


def timeout_ns(settings: ProtocolSettings, channel: Channel) -> int:
    """The shortest wait of a timer."""
    return channel.timeout_ns if settings.timeout_ms is None else ns(settings.timeout_ms)


class Backoff:
    """The pace of the protocol's timers. Its keys are read when the first one is set."""

    def __init__(self, settings: ProtocolSettings, channel: Channel, rng: random.Random) -> None:
        self._settings, self._channel, self._draw = settings, channel, rng.random

    @cached_property
    def due_ns(self) -> Pace:
        shortest_ns, tick_ns = timeout_ns(self._settings, self._channel), self._channel.tick_ns
        most, draw = self._settings.backoff_doublings, self._draw

        def due_ns(now_ns: int, step: int) -> int:
            wait_ns = int(shortest_ns * (1 + draw() * (1 << (step if step < most else most))))
            return -(-(now_ns + wait_ns) // tick_ns) * tick_ns

        return due_ns


class Timers:
    """A cancelled timer stays where it is, and is passed over."""

    def __init__(self, context: RoundContext, delivery: Delivery) -> None:
        self._context, self._clock, self._wake = context, context.clock, delivery.wake
        self._timers: dict[int, list[Timer]] = {}
        self._alarms: dict[int, list[Alarm]] = {}
        self._set: dict[int, dict[Hashable, Alarm]] = {}  # by user, and never empty for one

    def any_running(self) -> bool:
        timers = self._timers
        while timers and not self._set:
            due = timers[next(reversed(timers))]
            while due and due[-1][0]._timer is not due[-1]:
                due.pop()
            if due:
                return True
            timers.popitem()
        return bool(self._set)

    def start(self, timers: list[Timer], pace: Pace) -> None:
        now_ns, by_time = self._clock.now_ns, self._timers
        for timer in timers:
            if timer[0]._timer is timer:
                due_ns = pace(now_ns, timer[1])
                if due_ns not in by_time:
                    by_time[due_ns] = []
                    Moment(self._clock, due_ns, ALARM, [self._run_out], due_ns)
                by_time[due_ns].append(timer)

    def set_alarm(self, user: int, name: Hashable, after_s: float | None) -> None:
        """None cancels it."""
        if after_s is not None:
            alarm = self._set.setdefault(user, {})[name] = (user, name)
            self._queue(alarm, self._clock.now_ns + round(after_s * NS_PER_S))
        elif (own := self._set.get(user)) and own.pop(name, None) and not own:
            del self._set[user]

    def stop_user(self, rules: Protocol) -> None:
        rules._timer = None
        self._set.pop(rules.id, None)

    def stop_all(self) -> None:
        for pending in (self._timers, self._alarms, self._set):
            pending.clear()

    def _queue(self, alarm: Alarm, due_ns: int) -> None:
        if due_ns not in self._alarms:
            self._alarms[due_ns] = []
            Moment(self._clock, due_ns, ALARM, [self._go_off], due_ns)
        self._alarms[due_ns].append(alarm)

    def _run_out(self, moment: Moment) -> None:
        users = []
        for timer in self._timers.pop(moment.payload, ()):
            rules = timer[0]
            if rules._timer is timer:  # neither cancelled nor set again since
                rules._timer = None
                users.append(rules.id)
        if users:
            for user in users if self._context.trace else users[:1]:
                self._context.happened(user, "timeout")
            self._wake(users, TIMEOUT)

    def _go_off(self, moment: Moment) -> None:
        calls: dict[int, tuple[str, Hashable]] = {}
        for alarm in self._alarms.pop(moment.payload, ()):
            user, name = alarm
            if self._set.get(user, {}).get(name) is not alarm:
                continue
            if user in calls:  # one at a time, as the first may cancel the second
                self._queue(alarm, moment.payload)
                continue
            self.set_alarm(user, name, None)
            self._context.happened(user, "alarm", data=name)
            calls[user] = ("on_alarm", name)
        if calls:
            self._wake(list(calls), calls)
