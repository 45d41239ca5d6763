"""Breadth-first search of all that can happen on one network and one channel.

Time is left out. Any message that is on its way may be the next to arrive. When none is, every
running timer falls due, and each may then fire before or after whatever the others cause. That is
fair, as a real clock is. A timer that fires at any other moment is a fault. Alarms and the ends
of transfers can come at any moment; see `inbox`.

A run's faults are dealt out to the users before it starts, in every possible way. Some deals leave
none over, so a run that only a further fault could end is seen to be endless.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress, count, product
from typing import NamedTuple

from d2dsim.checker.alarms import Timeline, Zone
from d2dsim.checker.bounds import SAMPLED_STATES, Conditions
from d2dsim.checker.cases import Case
from d2dsim.checker.errors import NeedsClock, TooLarge
from d2dsim.checker.inbox import Inbox
from d2dsim.checker.letters import Letters
from d2dsim.checker.machine import Flaw, Input, Machine
from d2dsim.checker.phone import Phone
from d2dsim.checker.properties import hears_of_transfers, judge_ending
from d2dsim.checker.reduction import Sieve
from d2dsim.checker.transfers import beginning
from d2dsim.checker.views import Inside, Outside, Sign
from d2dsim.matching.port import Port
from d2dsim.matching.protocol import Protocol

State = tuple[int, ...]  # each user's node
# A user and what it shows, or a lull: no user, and the spots in which nothing is on its way.
Edge = tuple[int, Sign] | tuple[None, tuple[int, ...]]

_LULLS_A_STATE = 8  # so many take the time of one state


class Finding(NamedTuple):
    flaw: Flaw
    state: State
    spots: tuple[int, ...]  # one of each user's, within the state


NEVER_ENDS = Flaw(
    "waits-for-ever", "From here the messages and timers never end, whatever their order."
)


class Search:
    """`every_event` makes a path a sequence of single events, at a far greater cost."""

    def __init__(
        self,
        protocol: type[Protocol],
        case: Case,
        conditions: Conditions,
        max_states: int,
        every_event: bool = False,
    ) -> None:
        self.protocol, self.case, self.conditions = protocol, case, conditions
        self.states, self._max_states, self._every_event = 0, max_states, every_event
        self.letters = Letters()
        self.readings: set[str] = set()  # what the rules took, or met, that has no last value
        self.machines = self._machines(Zone())
        self._mail: dict[Input, list[tuple[int, Input]]] = {}

    def run(self) -> Finding | None:
        """The flaw that is fewest edges away, if there is one."""
        try:
            finding = self._run()
        except NeedsClock:
            self.machines = self._machines(Timeline())
            finding = self._run()
        # Other readings than the samples might have ended the run.
        return None if finding and finding.flaw is NEVER_ENDS and self.readings else finding

    def _machines(self, time: Zone | Timeline) -> list[Machine]:
        settings, around = self.conditions.settings, self.conditions.surroundings
        transfers = (around.when_paired, (), ()) if hears_of_transfers(self.protocol) else None
        machines = []
        for user, links in enumerate(self.case.links):
            phone = Phone(links, self.case.receivers(user), settings, around.radio, self.readings)
            parts = (Port(settings, phone), self.letters, time, transfers)
            machines.append(Machine(self.protocol, user, tuple(links), *parts))
        return machines

    def _run(self) -> Finding | None:
        # A letter that is ignored alone may still matter in a batch.
        sifts = not self._every_event and self.conditions.bounds.batch == 1
        sieves = [Sieve(machine) if sifts else None for machine in self.machines]
        while True:
            self.states = 0
            self.inboxes = [
                Inbox(machine, self.conditions, self._spend, sieve)
                for machine, sieve in zip(self.machines, sieves, strict=True)
            ]
            self.views = [
                Inside(inbox) if self._every_event else Outside(inbox, self._spend)
                for inbox in self.inboxes
            ]
            finding = self._explore()
            # A wrong guess hides runs, and invents none: it is a delivery that came early.
            if finding and finding.flaw is not NEVER_ENDS:
                return finding
            if not sum(not sieve.was_right() for sieve in sieves if sieve):
                return finding

    def edges(self, state: State) -> Iterator[tuple[Edge, State]]:
        views = self.views
        # A start depends on nothing, and what it sends can be slow. So all may as well come first.
        starter = next(compress(count(), map(Inside.is_unstarted, views, state)), None)
        for user in range(len(views)) if starter is None else (starter,):
            for shown, node in views[user].edges(state[user]):
                after = list(state)
                after[user] = node
                for receiver, letters in self.mail(shown[0]):
                    after[receiver] = views[receiver].post(after[receiver], letters)
                yield (user, shown), tuple(after)
        for spots in self._lulls(state):
            if (rung := self.after_lull(spots)) != spots:
                yield (None, spots), self._state_of(rung)

    def after_lull(self, spots: tuple[int, ...]) -> tuple[int, ...]:
        rung = tuple(map(Inbox.ring, self.inboxes, spots))
        if not self.sharing_begins(spots):
            return rung
        partners = [facts.partners for facts in map(Inbox.facts, self.inboxes, spots)]
        mutual = [[v for v in own if u in partners[v]] for u, own in enumerate(partners)]
        notices = [(self.letters.number(beginning(*each)),) for each in enumerate(mutual)]
        return tuple(map(Inbox.post, self.inboxes, rung, notices))

    def sharing_begins(self, spots: tuple[int, ...]) -> bool:
        """Whether this lull is the end of the handshake, for transfers that start together."""
        if not self.inboxes[0].facts(spots[0]).holds_data:
            return False
        hurries = self.protocol.decides_once and not self.conditions.surroundings.radio
        everyone = map(Inbox.facts, self.inboxes, spots)
        return all(each.finished and (hurries or not (each.timer or each.due)) for each in everyone)

    def mail(self, sent: Input) -> list[tuple[int, Input]]:
        """Who gets which of these letters."""
        if (found := self._mail.get(sent)) is None:
            bags: dict[int, Input] = defaultdict(tuple)
            for letter in sent:
                message = self.letters.messages[letter]
                for user in self.case.links[message.sender] if message.to is None else [message.to]:
                    bags[user] += (letter,)
            found = self._mail[sent] = list(bags.items())
        return found

    def _explore(self) -> Finding | None:
        queue = list(self._starts())
        self.parents: dict[State, tuple[State, Edge] | None] = dict.fromkeys(queue)
        self.endings: set[tuple[tuple[int, ...], ...]] = set()  # each user's partners
        parents, can_end = self.parents, []
        sources: dict[State, list[State]] = defaultdict(list)
        for state in queue:
            if finding := self._broken_rule(state):
                return finding
            lulls = math.prod(map(len, map(Inside.quiet, self.views, state)))
            self._spend(lulls // _LULLS_A_STATE)
            for spots in self._lulls(state):
                facts = [inbox.facts(spot) for inbox, spot in zip(self.inboxes, spots, strict=True)]
                if not (
                    any(each.timer or each.due for each in facts) or self.sharing_begins(spots)
                ):
                    if flaw := judge_ending(self.protocol, self.case, self.conditions, facts):
                        return Finding(flaw, state, spots)
                    self.endings.add(tuple(each.partners for each in facts))
                    can_end.append(state)
            for edge, after in self.edges(state):
                sources[after].append(state)
                if after not in parents:
                    parents[after] = (state, edge)
                    queue.append(after)
                    self._spend()

        hopeful = set(can_end)
        for state in can_end:
            fresh = set(sources[state]) - hopeful
            hopeful |= fresh
            can_end += fresh
        doomed = next((state for state in queue if state not in hopeful), None)
        return None if doomed is None else Finding(NEVER_ENDS, doomed, self._some_spots(doomed))

    def _starts(self) -> Iterator[State]:
        most = self.conditions.bounds.faults
        for deal in sorted(product(range(most + 1), repeat=len(self.views)), key=sum):
            if sum(deal) <= most:
                yield self._state_of(tuple(map(Inbox.unstarted, self.inboxes, deal)))

    def _state_of(self, spots: tuple[int, ...]) -> State:
        return tuple(view.node(spot) for view, spot in zip(self.views, spots, strict=True))

    def _lulls(self, state: State) -> Iterator[tuple[int, ...]]:
        """The ways in which nothing is on its way to anyone."""
        return product(*map(Inside.quiet, self.views, state))

    def _broken_rule(self, state: State) -> Finding | None:
        arrival = self.parents[state]
        if arrival is None or (user := arrival[1][0]) is None or not arrival[1][1][1]:
            return None
        spots = self._some_spots(state)
        flaw = self.inboxes[user].facts(spots[user]).flaw
        assert flaw is not None
        return Finding(flaw, state, spots)

    def _some_spots(self, state: State) -> tuple[int, ...]:
        return tuple(min(view.spots(node)) for view, node in zip(self.views, state, strict=True))

    def _spend(self, states: int = 1) -> None:
        self.states += states
        if self.states > self._max_states or (self.readings and self.states > SAMPLED_STATES):
            raise TooLarge(f"it has over {self._max_states:,} states")
