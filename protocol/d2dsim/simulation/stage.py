"""A Stage runs every user's rules over one channel, until nothing is left to happen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import simpy

from d2dsim.channel.clock import ALARM, ARRIVE, NS_PER_S, WAKE, Moment
from d2dsim.channel.interface import Channel, Users
from d2dsim.errors import RunError
from d2dsim.matching.port import Message, Port
from d2dsim.matching.protocol import Protocol
from d2dsim.network.graph import Network
from d2dsim.network.neighbourhood import Neighbourhood
from d2dsim.simulation.post import Callback, Post, Traffic
from d2dsim.simulation.process import START, TIMEOUT, Sleep, UserFault, user_process
from d2dsim.simulation.trace import Trace
from d2dsim.simulation.watchdog import watched

Pace = Callable[[int, int], int]  # from the time now and a backoff step, when a timer is due
Timer = tuple[Protocol, int]

_QUIET_ACTIONS = 200_000


@dataclass(frozen=True)
class Setting:
    """What the stages of one round have in common."""

    network: Network
    neighbourhood: Neighbourhood
    traffic: Traffic
    trace: Trace | None
    # (time, user, "arrive" | "crash" | "leave"), latest first. Stages pop what they have seen.
    comings: list[tuple[int, int, str]]
    late: frozenset[int]  # those who are not there when the round starts
    awaited: set[int]  # those of them who have not arrived
    absent: set[int]  # awaited, crashed or left


class Stage:
    """Drives the users' processes: their timers, their mail and their comings and goings."""

    def __init__(
        self,
        setting: Setting,
        port: Port,
        open_channel: Callable[[simpy.Environment, Users], Channel],
        start_ns: int = 0,
    ) -> None:
        users = setting.network.users
        self.env = simpy.Environment(start_ns)
        self.rules: list[Protocol] = []  # in the neighbourhood's order, as they lie in memory
        self.changed_ns = [-1] * users  # when each user last committed, released or decided
        self._setting, self._port = setting, port
        self._post = Post(
            self.env, setting.neighbourhood, setting.traffic, setting.trace, self._act
        )
        self.channel = open_channel(self.env, self._post)
        self._processes: list[Callback] = []
        self._alarms: dict[int, list[Timer]] = {}
        self._unstarted: dict[int, tuple[Callback, list[Message]]] = {}
        self._open = users - len(setting.absent)  # users present and undecided
        self._open_late = len(setting.late - setting.absent)  # latecomers among them
        self._quiet = 0  # messages and timers since anyone decided
        self._stalled_ns: float | None = None
        retries = port.settings.max_retries or 0
        self._patience = _QUIET_ACTIONS + (users + 2 * len(setting.network.u)) * (20 + 2 * retries)

    def run(
        self,
        protocol: type[Protocol],
        known: Sequence[tuple[int, ...]],
        pace: Pace,
        deadline_ns: int | None,
        delays_ns: Sequence[int] | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        """Run to the end or the deadline. `progress` hears how many users are still undecided."""
        self._name, self._pace, self._progress = protocol.__name__, pace, progress
        self._deadline_ns = math.inf if deadline_ns is None else deadline_ns
        try:
            with watched():
                self._create(protocol, known, delays_ns)
                self._loop()
        except UserFault as fault:
            user, what = fault.args
            cause = fault.__cause__ and fault.__cause__.__cause__  # SimPy raises a copy
            raise RunError(f"{self._where(user)} failed: {what}") from cause
        if self._open and deadline_ns is None:
            raise RunError(
                f"{self._where(self._undecided())} never ends: it has not called finish(), and no "
                f"message or timer is left to wake it. {self._open:,} users are undecided"
            )

    def close(self) -> None:
        """Break the reference cycles, so that the users are freed now and not by the collector."""
        processes, rules = self._processes, self.rules
        for part in (self._post, self.channel, self):
            vars(part).clear()
        processes.clear()  # last, and so in the order of memory
        rules.clear()

    def _create(
        self,
        protocol: type[Protocol],
        known: Sequence[tuple[int, ...]],
        delays_ns: Sequence[int] | None,
    ) -> None:
        env, port, absent = self.env, self._port, self._setting.absent
        inboxes, wakers, sleep = self._post.inboxes, self._post.wakers, Sleep(self.env)
        for user in self._setting.neighbourhood.numbers:
            inbox: list[Message] = []
            try:
                rules = protocol(user, known[user], port)
            except TypeError as error:
                raise UserFault(user, f"{error}; set its state up in start()") from None
            later = delays_ns is not None or user in absent
            process = simpy.Process(
                env, user_process(rules, inbox, sleep, None if later else START)
            )
            waker = process.target.callbacks[0]
            self.rules.append(rules)
            self._processes.append(waker)
            if later:
                self._unstarted[user] = (waker, inbox)
            else:
                inboxes[user], wakers[user] = inbox, waker
            env.step()  # start it now, while SimPy's heap is empty and cheap
        if delays_ns is not None:
            for user, (_, inbox) in self._unstarted.items():
                if user not in absent:
                    inboxes[user], wakers[user] = inbox, _keep_mail
                    Moment(env, delays_ns[user], ARRIVE, [self._start], user)
        self._act(None)

    def _loop(self) -> None:
        env, comings = self.env, self._setting.comings
        while (next_ns := env.peek()) != math.inf:
            if comings and comings[-1][0] <= min(next_ns, self._deadline_ns):
                self._come_or_go(*comings.pop())
            elif next_ns <= self._deadline_ns:
                env.step()
            else:
                break

    def _come_or_go(self, time_ns: int, user: int, what: str) -> None:
        absent = self._setting.absent
        if what == "arrive":
            if self._open == self._open_late:
                return  # too late: a stream of arrivals must not keep the handshake open for ever
            absent.remove(user)
            self._setting.awaited.remove(user)
            self._open += 1
            self._open_late += 1
            self._post.inboxes[user], self._post.wakers[user] = self._unstarted[user][1], _keep_mail
            Moment(self.env, max(time_ns - int(self.env.now), 0), ARRIVE, [self._start], user)
        elif user in absent:
            return
        else:
            absent.add(user)
            rules = self.rules[self._setting.neighbourhood.place[user]]
            self._open -= not rules.finished
            self._open_late -= not rules.finished and user in self._setting.late
            self._post.inboxes[user] = rules._timer = None
        if self._setting.trace:
            self._setting.trace.event(time_ns, user, what)

    def _start(self, moment: Moment) -> None:
        user = moment.cargo
        if self._post.present(user):
            waker = self._post.wakers[user] = self._unstarted.pop(user)[0]
            Moment(self.env, 0, WAKE, [waker, self._act], START)

    def _act(self, _: object) -> None:
        """Carry out what the users who just ran asked for."""
        port, now_ns = self._port, self.env.now
        actions = len(port.sent) + len(port.timers)
        self._quiet += actions
        if port.changes:
            self._record_changes(int(now_ns))
        if port.timers:
            self._set_timers(int(now_ns))
        if self._quiet > self._patience:
            self._check_for_livelock(is_flood=actions > self._patience)
        if port.sent:
            messages, port.sent = port.sent, []
            self.channel.send(messages)

    def _record_changes(self, now_ns: int) -> None:
        changed_ns, decided = self.changed_ns, 0
        for user, what, _ in self._port.changes:
            changed_ns[user] = now_ns
            decided += what == "decide"
        if late := self._setting.late:
            changes = self._port.changes
            self._open_late -= sum(what == "decide" and user in late for user, what, _ in changes)
        if trace := self._setting.trace:
            for user, what, peer in self._port.changes:
                trace.event(now_ns, user, what, peer)
        self._port.changes.clear()
        if decided:
            self._open -= decided
            self._quiet = 0
            if self._progress:
                self._progress(self._open)

    def _set_timers(self, now_ns: int) -> None:
        alarms, pace = self._alarms, self._pace
        for timer in self._port.timers:
            if timer[0]._timer is timer:
                due_ns = pace(now_ns, timer[1])
                if due_ns not in alarms:
                    alarms[due_ns] = []
                    Moment(self.env, due_ns - now_ns, ALARM, [self._ring], due_ns)
                alarms[due_ns].append(timer)
        self._port.timers.clear()

    def _ring(self, moment: Moment) -> None:
        woken, wakers, trace = [], self._post.wakers, self._setting.trace
        for timer in self._alarms.pop(moment.cargo):
            rules = timer[0]
            if rules._timer is timer:  # neither cancelled nor set again since
                rules._timer = None
                woken.append(wakers[rules.id])
                if trace:
                    trace.event(moment.cargo, rules.id, "timeout")
        if woken:
            Moment(self.env, 0, WAKE, [*woken, self._act], TIMEOUT)

    def _check_for_livelock(self, is_flood: bool) -> None:
        if self._deadline_ns != math.inf and self.env.now != self._stalled_ns and not is_flood:
            self._stalled_ns, self._quiet = self.env.now, 0  # time passes: the deadline will come
            return
        advice = ""
        if self._port.settings.max_retries is None:
            advice = ". Some link may never deliver: limit protocol.max_retries, or set a deadline"
        raise RunError(
            f"{self._where(self._undecided())} never ends: it was stopped after {self._quiet:,} "
            f"messages and timers in which nobody decided{advice}"
        )

    def _undecided(self) -> int:
        """A user to name in an error: an undecided one, else the one that sent last."""
        for rules in self.rules:
            if not rules.finished and rules.id not in self._setting.absent:
                return rules.id
        return next((users[-1] for users in self._setting.traffic.senders.values() if users), 0)

    def _where(self, user: int) -> str:
        label = self._setting.network.label(user)
        return f"protocol {self._name} of user {label}, at {self.env.now / NS_PER_S:.9g} s,"


def _keep_mail(_: object) -> None:
    """Stands in for the waker of a user who has not started yet, and will read its mail then."""
