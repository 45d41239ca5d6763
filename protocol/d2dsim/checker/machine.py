"""One user's real rules as a table of states and steps, filled in as the search asks for them."""

import pickle
import traceback
from collections.abc import Hashable
from typing import Any, NamedTuple

from d2dsim.checker.alarms import Timeline, Zone
from d2dsim.checker.errors import TooLarge
from d2dsim.checker.letters import Letters
from d2dsim.checker.phone import MAX_CHOICES, Phone
from d2dsim.checker.snapshot import Attributes
from d2dsim.checker.transfers import DELIVERED, FAILED, OPEN, Stored, Transfers
from d2dsim.errors import RunError
from d2dsim.matching.port import Overcommitted, Port, RuleError
from d2dsim.matching.protocol import Protocol

# Any other input is a tuple of letters, or one of the user's own events: a number below these.
START, TIMEOUT = (-2,), (-1,)
Input = tuple[int, ...]

ALARM = "alarm"
Event = tuple[str, Any]  # ALARM and its name, or how a transfer ends and with whom

_REPEAT_EVERY = 32  # steps
_MAX_OUTCOMES = 100  # of transfers, at one instant


class Flaw(NamedTuple):
    """A property that does not hold, and how."""

    name: str
    message: str


class Facts(NamedTuple):
    """What the checks need to know of a state."""

    partners: tuple[int, ...]
    finished: bool
    timer: bool
    flaw: Flaw | None = None
    due: tuple[int, ...] = ()  # its own events that can be the next
    holds_data: bool = False  # its transfers wait for the end of the handshake


class Step(NamedTuple):
    """One way in which an input can turn out."""

    state: int
    sent: tuple[int, ...]  # letters
    keeps_timer: bool  # it was neither set again nor cancelled
    faults: int
    words: tuple[str, ...]  # what it tossed, read and heard
    changes: tuple[tuple[int, str, int | None], ...]
    alarms: tuple[tuple[int, Any, float | None], ...]


class Machine:
    """State 0 is the user before `start`. `transfers` is None unless the rules hear of them."""

    def __init__(
        self,
        protocol: type[Protocol],
        user: int,
        neighbours: tuple[int, ...],
        port: Port,
        letters: Letters,
        time: Zone | Timeline,
        transfers: Stored | None,
    ) -> None:
        assert isinstance(port.driver, Phone)
        self.user, self.letters, self.phone, self._port = user, letters, port.driver, port
        self.facts: list[Facts] = []
        self.events: dict[int, Event] = {}
        try:
            # One object is filled with each state in turn, so whatever refers to it stays valid.
            self._rules = protocol(user, neighbours, port)
        except TypeError as error:
            raise RunError(
                f"protocol {protocol.__name__} failed: {error}; set its state up in start()"
            ) from None
        self._attributes = Attributes(self._rules, (port, port.settings, port.settings.radio))
        self._states: list[tuple[bytes, Zone | Timeline, Stored | None]] = []
        self._numbers: dict[Hashable, int] = {}
        self._event_numbers: dict[Event, int] = {}
        self._steps: dict[tuple[int, Input], list[Step]] = {}
        self._store(None, time, transfers)

    def steps(self, state: int, given: Input) -> list[Step]:
        """Every outcome of an input: one for each way in which coins and readings can fall."""
        if (found := self._steps.get((state, given))) is not None:
            return found
        found = self._steps[state, given] = []
        time = self._states[state][1]
        if given == TIMEOUT and isinstance(time, Timeline):
            wait_ns, before_ns = round(self._port.settings.timeout_s * 1e9), time.now_ns
            if (time := time.after(wait_ns)).now_ns < before_ns + wait_ns:
                return found  # an alarm comes first
        while True:
            found.append(self._run(state, given, time))
            if given == START or not len(self._steps) % _REPEAT_EVERY:
                self._expect_the_same(found[-1], self._run(state, given, time))
            if not self.phone.next_way():
                return found
            if len(found) >= MAX_CHOICES:
                raise TooLarge(f"one step has over {MAX_CHOICES:,} outcomes of toss()")

    def transitions(self) -> list[tuple[int, int]]:
        """Each state and the next, for all the steps taken so far."""
        return [(key[0], step.state) for key, steps in self._steps.items() for step in steps]

    def _run(self, state: int, given: Input, time: Zone | Timeline) -> Step:
        rules, port, phone, flaw = self._rules, self._port, self.phone, None
        frozen, _, stored = self._states[state]
        self._attributes.restore(frozen)
        timer = rules._timer = (rules, 0) if self.facts[state].timer and given != TIMEOUT else None
        port.sent, port.timers, port.changes, port.alarms, port.shares = [], [], [], [], []
        is_alarm = given[0] < START[0] and self.events[given[0]][0] == ALARM
        on_time = is_alarm or given in (START, TIMEOUT)
        phone.begin_step(time.gone_off(given[0]) if is_alarm else time, not on_time)
        transfers = Transfers(stored, rules, phone, port.sent) if stored else None
        try:
            self._call(given, transfers)
            if transfers:
                self._tell_of(transfers)
        except TooLarge:
            raise
        except Exception as error:
            flaw = self._blame(error)
        try:
            sent = tuple(map(self.letters.number, port.sent))
            flaw = flaw or self._overcommitted()
            after = self._store(flaw, self._set_alarms(), transfers.stored() if transfers else None)
        except (TypeError, pickle.PicklingError) as error:
            raise self._refusal(
                f"its state or a message cannot be copied ({error}); keep plain data in its "
                "attributes"
            ) from error
        acts = (tuple(phone.words), tuple(port.changes), tuple(port.alarms))
        return Step(after, sent, rules._timer is timer, phone.faults, *acts)

    def _call(self, given: Input, transfers: Transfers | None) -> None:
        if given == START:
            self._rules.start()
        elif given == TIMEOUT:
            self._rules.timeout()
        elif given[0] < 0:
            what, which = self.events[given[0]]
            if what == ALARM:
                self._rules.on_alarm(which)
            elif transfers:
                transfers.end(which, what)
        elif transfers and given[0] in self.letters.notices:
            transfers.notice(self.letters.messages[given[0]])
        else:
            self._rules.receive([self.letters.copy(letter) for letter in given])

    def _tell_of(self, transfers: Transfers) -> None:
        changes, followed = self._port.changes, 0
        for _ in range(_MAX_OUTCOMES):
            transfers.follow(changes[followed:])
            followed = len(changes)
            if not transfers.calls:
                return
            partner, delivered = transfers.calls.popleft()
            outcome = "was delivered" if delivered else "failed"
            self.phone.words.append(f"hears that its transfer with {partner} {outcome}")
            self._rules.on_transfer(partner, delivered)
        raise TooLarge(f"one user hears of over {_MAX_OUTCOMES} transfers at one instant")

    def _set_alarms(self) -> Zone | Timeline:
        time = self.phone.time
        for _, name, after_s in self._port.alarms:
            if (ALARM, name) not in self._event_numbers and self._attributes.copy(name) != name:
                raise self._refusal(
                    f"the alarm {name!r} is not equal to a copy of itself; name alarms by strings, "
                    "numbers or tuples of them"
                )
            alarm = self._event((ALARM, name))
            time = time.without(alarm) if after_s is None else time.set(alarm, round(after_s * 1e9))
        return time.later()

    def _event(self, event: Event) -> int:
        number = self._event_numbers.setdefault(event, START[0] - 1 - len(self.events))
        self.events.setdefault(number, event)
        return number

    def _expect_the_same(self, step: Step, again: Step) -> None:
        """A step is run once and remembered, which would hide any other way it could go."""
        seen = [(each.sent, each.alarms, self.facts[each.state]) for each in (step, again)]
        if seen[0] != seen[1]:
            raise self._refusal(
                "the same state and input gave two outcomes; draw at random only with self.toss(), "
                "and keep all state in attributes of self"
            )

    def _refusal(self, reason: str) -> RunError:
        return RunError(f"protocol {type(self._rules).__name__} cannot be checked, as {reason}")

    def _blame(self, error: Exception) -> Flaw:
        if isinstance(error, RuleError):
            name = "two-pairs" if isinstance(error, Overcommitted) else "error"
            return Flaw(name, f"User {self.user} broke the rules: {error}.")
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"({place.filename}, line {place.lineno})"
        return Flaw("error", f"User {self.user} raised {type(error).__name__}: {error} {where}.")

    def _overcommitted(self) -> Flaw | None:
        """For rules that write to `partners` themselves, and so get past `commit`."""
        partners = tuple(self._rules.partners)
        if len(partners) > self._port.settings.capacity:
            return Flaw("two-pairs", f"User {self.user} is committed to all of {partners}.")
        return None

    def _store(self, flaw: Flaw | None, time: Zone | Timeline, transfers: Stored | None) -> int:
        rules = self._rules
        shown = (tuple(rules.partners), bool(rules.finished), rules._timer is not None, flaw)
        key = (self._attributes.fingerprint(), shown, time, transfers, bool(self.facts))
        number = self._numbers.setdefault(key, len(self.facts))
        if number == len(self.facts):
            begun, outgoing, _ = transfers or (True, (), ())
            sending = [partner for partner, status in outgoing if status == OPEN]
            ends = [self._event((how, each)) for each in sending for how in (DELIVERED, FAILED)]
            self.facts.append(Facts(*shown, (*time.due(), *ends), not begun))
            self._states.append((self._attributes.freeze(), time, transfers))
        return number
