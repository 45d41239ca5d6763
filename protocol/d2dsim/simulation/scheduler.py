"""Drives the users' processes: starts them, and carries out what their rules ask for."""

from collections.abc import Callable, Sequence
from typing import Any

from d2dsim.channel.clock import ARRIVE, NEVER, NS_PER_S, Moment
from d2dsim.channel.interface import Channel
from d2dsim.errors import NeverEnds
from d2dsim.matching.port import Message, Port, RuleError, Shape
from d2dsim.matching.protocol import Protocol
from d2dsim.simulation.commitments import Change, Commitments
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.delivery import Delivery
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.process import START, Sleep, UserProcess, user_process
from d2dsim.simulation.timers import Pace, Timers

_QUIET_ACTIONS = 200_000


class Scheduler:
    """One process for each user, from its arrival to the end of the round."""

    channel: Channel

    def __init__(
        self,
        context: RoundContext,
        presence: Presence,
        delivery: Delivery,
        port: Port,
        deadline_ns: int,
    ) -> None:
        users = context.network.users
        self.rules: list[Any] = [None] * users  # None until a user has started
        self.timers, self.commitments = Timers(context, delivery), Commitments(context.network)
        self.undecided = int(presence.present.sum())  # and present
        self.starting = 0  # users whose start is still to come
        self.stopped = self.ignored = False  # by the deadline; and rules have acted since
        self.on_changes: list[Callable[[list[Change]], None]] = []
        self.on_shares: Callable[[list[tuple[int, int, Shape]]], None]

        self._context, self._clock, self._presence = context, context.clock, presence
        self._delivery, self._port, self._deadline_ns = delivery, port, deadline_ns
        self._sleep = Sleep(context.clock)
        self._processes: list[UserProcess] = []  # in the order of memory
        self._late = set(presence.late.nonzero()[0].tolist())
        self._undecided_late = 0
        self._quiet = 0  # messages and timers since anyone decided
        self._stalled_ns = -1
        retries = port.settings.max_retries or 0
        self._patience = _QUIET_ACTIONS + (users + 2 * len(context.network.u)) * (20 + 2 * retries)
        delivery.after_wake = self._act
        presence.on_arrival.append(self._arrive)
        presence.on_departure.append(self._depart)
        # A stream of arrivals must not keep the handshake open for ever.
        presence.admits = lambda: self.undecided > self._undecided_late and not self.stopped

    def begin(
        self,
        protocol: type[Protocol],
        known: Callable[[int], tuple[int, ...]],
        channel: Channel,
        pace: Callable[[], Pace],
        delays_ns: Sequence[int] | None = None,
    ) -> None:
        """Give everyone these rules, and the neighbours that it knows, now or after a delay."""
        self._protocol, self._known, self.channel, self._pace = protocol, known, channel, pace
        self.timers.stop_all()
        users = self._context.neighbourhood.numbers
        if not self._presence.everyone_present:
            users = [user for user in users if self._presence.present[user]]
        self._context.awake = users
        if not self._processes:
            self._create(users, START if delays_ns is None else None)
            self._act(None)
        elif delays_ns is None:
            self._delivery.wake(users, START)
        for user in users if delays_ns is not None else ():
            self._start_after(user, delays_ns[user])  # type: ignore[index]

    def call(self, calls: list[tuple[int, Any]]) -> None:
        """Wake users to run a method each: the user, then its name and arguments."""
        while calls := [call for call in calls if self._presence.present[call[0]]]:
            first = dict(reversed(calls))
            self._delivery.wake(list(first), first)
            calls = [(user, call) for user, call in calls if first[user] is not call]

    def stop(self) -> None:
        """The deadline has come: nothing that the rules do from now on counts."""
        self.stopped = True
        self.timers.stop_all()

    def never_ends(self) -> NeverEnds:
        return self._never_ends(
            "it has not called finish(), and no message or timer is left to wake it. "
            f"{self.undecided:,} users are undecided"
        )

    def where(self, user: int) -> str:
        label, now_s = self._context.network.label(user), self._clock.now_ns / NS_PER_S
        return f"protocol {self._protocol.__name__} of user {label}, at {now_s:.9g} s,"

    def close(self) -> None:
        """Let go of the users. The processes go last, and so in the order of memory."""
        processes = self._processes
        vars(self).clear()
        processes.clear()

    def _create(self, users: Sequence[int], reason: str | None) -> None:
        sleep, new_rules = self._sleep, self._new_rules
        keep, attach = self._processes.append, self._delivery.attach
        for user in users:
            inbox: list[Message] = []
            keep(process := UserProcess(sleep, user_process(user, new_rules, inbox, sleep, reason)))
            attach(user, inbox, process._resume)

    def _new_rules(self, user: int) -> Protocol:
        known = self._known(user)
        try:
            rules = self.rules[user] = self._protocol(user, known, self._port)
        except TypeError as error:
            raise RuleError(f"{error}; set its state up in start()") from None
        return rules

    def _start_after(self, user: int, delay_ns: int) -> None:
        self.starting += 1
        self.rules[user] = None
        waker = self._delivery.swap_waker(user, _keep_mail)
        Moment(self._clock, self._clock.now_ns + delay_ns, ARRIVE, [self._start], (user, waker))

    def _start(self, moment: Moment) -> None:
        self.starting -= 1
        user, waker = moment.payload
        if self._presence.present[user] and not self.stopped:
            self._delivery.swap_waker(user, waker)
            self._delivery.wake([user], START)

    def _arrive(self, user: int) -> None:
        self.undecided += 1
        self._undecided_late += 1
        self._create([user], None)
        self._start_after(user, 0)

    def _depart(self, user: int) -> None:
        if (rules := self.rules[user]) is not None:
            self.timers.stop_user(rules)
        if rules is None or not rules.finished:
            self.undecided -= 1
            self._undecided_late -= user in self._late

    def _act(self, _: object) -> None:
        """Carry out what the users who just ran asked for."""
        port = self._port
        if self.stopped:
            for actions in (port.sent, port.timers, port.alarms, port.changes, port.shares):
                self.ignored |= bool(actions)
                actions.clear()
            return
        count = len(port.sent) + len(port.timers) + len(port.alarms)
        self._quiet += count
        if port.shares:
            shares, port.shares = port.shares, []
            self.on_shares(shares)
        if port.changes:
            changes, port.changes = port.changes, []
            self._record(changes)
        if port.timers:
            self.timers.start(port.timers, self._pace())
            port.timers.clear()
        if port.alarms:
            for alarm in port.alarms:
                self.timers.set_alarm(*alarm)
            port.alarms.clear()
        if self._quiet > self._patience:
            self._check_for_livelock(is_flood=count > self._patience)
        if port.sent:
            messages, port.sent = port.sent, []
            self.channel.send(messages)

    def _record(self, changes: list[Change]) -> None:
        if decided := self.commitments.add(self._clock.now_ns, changes):
            self.undecided -= decided
            self._quiet = 0
        if late := self._late:
            self._undecided_late -= sum(what == "decide" and u in late for u, what, _ in changes)
        for change in changes if self._context.trace else changes[:1]:
            self._context.happened(*change)
        for listener in self.on_changes:
            listener(changes)

    def _check_for_livelock(self, is_flood: bool) -> None:
        now_ns = self._clock.now_ns
        if self._deadline_ns != NEVER and now_ns != self._stalled_ns and not is_flood:
            self._stalled_ns, self._quiet = now_ns, 0  # time passes: the deadline will come
            return
        advice = ""
        if self._port.settings.max_retries is None:
            advice = ". Some link may never deliver: limit protocol.max_retries, or set a deadline"
        raise self._never_ends(
            f"it was stopped after {self._quiet:,} messages and timers in which nobody decided"
            + advice
        )

    def _never_ends(self, why: str) -> NeverEnds:
        error = NeverEnds(f"{self.where(self._suspect())} never ends: {why}")
        error.time_s = self._clock.now_ns / NS_PER_S
        return error

    def _suspect(self) -> int:
        """A user to name in an error: an undecided one, else the one that sent last."""
        for user, rules in enumerate(self.rules):
            if rules is not None and not rules.finished and self._presence.present[user]:
                return user
        return next((users[-1] for users in self._delivery.traffic.senders.values() if users), 0)


def _keep_mail(_: object) -> None:
    """Stands in for the waker of a user who has not started yet, and will read its mail then."""
