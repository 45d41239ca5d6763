"""One user's real rules as a table of states and steps, filled in as the search asks for them."""

import pickle
import traceback
from collections.abc import Sequence
from types import MemberDescriptorType, SimpleNamespace
from typing import Any, NamedTuple

from d2dsim.checker.snapshot import Freezer
from d2dsim.errors import RunError
from d2dsim.matching.port import Link, Message, Overcommitted, Port, RuleError, Settings
from d2dsim.matching.protocol import Protocol

START, TIMEOUT = (-2,), (-1,)  # any other input is a tuple of letters
Input = tuple[int, ...]

_MAX_TOSSES = 10_000  # outcomes of one step
_REPEAT_EVERY = 32  # steps
_DRIVERS = {"_port", "_timer", "_backoff", "settings"}


class TooLarge(Exception):
    """The search was stopped before it had seen everything."""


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


class Step(NamedTuple):
    """One way in which an input can turn out."""

    state: int
    sent: tuple[int, ...]  # letters
    keeps_timer: bool  # it was neither set again nor cancelled
    tosses: tuple[tuple[int, int], ...]  # what came up, and of how many
    changes: tuple[tuple[int, str, int | None], ...]


class Letters:
    """Numbers the distinct messages of one search."""

    def __init__(self) -> None:
        self.messages: list[Message] = []
        self._frozen: list[bytes] = []
        self._numbers: dict[bytes, int] = {}
        self._freezer = Freezer()

    def number(self, message: Message) -> int:
        fields = (message.sender, message.to, message.kind, message.data, message.repeat)
        number = self._numbers.setdefault(self._freezer.fingerprint(fields), len(self.messages))
        if number == len(self.messages):
            self._frozen.append(self._freezer.freeze(fields))
            self.messages.append(self.copy(number))
        return number

    def copy(self, number: int) -> Message:
        return Message(*self._freezer.thaw(self._frozen[number]))


class Machine:
    """State 0 is the user before `start`."""

    def __init__(
        self,
        protocol: type[Protocol],
        user: int,
        links: dict[int, Link],
        settings: Settings,
        letters: Letters,
    ) -> None:
        self.user, self.letters, self.read_links = user, letters, False
        self.facts: list[Facts] = []
        self._links = links
        self._port = Port(
            settings,
            SimpleNamespace(
                links=self._tell_links, in_range=lambda _, other: other in links, pick=self._pick
            ),
        )
        try:
            # One object is filled with each state in turn, so whatever refers to it stays valid.
            self._rules = protocol(user, tuple(links), self._port)
        except TypeError as error:
            raise RunError(
                f"protocol {protocol.__name__} failed: {error}; set its state up in start()"
            ) from None
        self._slots = [name for name in _slot_names(protocol) if name not in _DRIVERS]
        self._freezer = Freezer((self._rules, self._port, settings, settings.radio))
        self._frozen: list[bytes] = []
        self._numbers: dict[Any, int] = {}
        self._steps: dict[tuple[int, Input], list[Step]] = {}
        self._script: list[tuple[int, int]] = []
        self._tossed = 0
        self._store(None)

    def steps(self, state: int, given: Input) -> list[Step]:
        """Every outcome of an input: one for each way in which the user's coin can fall."""
        if (found := self._steps.get((state, given))) is not None:
            return found
        found = self._steps[state, given] = []
        script = self._script = []
        while True:
            found.append(self._run(state, given))
            if given == START or not len(self._steps) % _REPEAT_EVERY:
                self._expect_the_same(found[-1], self._run(state, given))
            while script and script[-1][0] + 1 == script[-1][1]:
                script.pop()
            if not script:
                return found
            if len(found) >= _MAX_TOSSES:
                raise TooLarge(f"one step has over {_MAX_TOSSES:,} outcomes of toss()")
            script[-1] = (script[-1][0] + 1, script[-1][1])

    def transitions(self) -> list[tuple[int, int]]:
        """Each state and the next, for all the steps taken so far."""
        return [(key[0], step.state) for key, steps in self._steps.items() for step in steps]

    def _run(self, state: int, given: Input) -> Step:
        rules, port, flaw = self._rules, self._port, None
        self._load(state)
        timer = rules._timer = (rules, 0) if self.facts[state].timer and given != TIMEOUT else None
        port.sent, port.timers, port.changes, self._tossed = [], [], [], 0
        try:
            if given == START:
                rules.start()
            elif given == TIMEOUT:
                rules.timeout()
            else:
                rules.receive([self.letters.copy(letter) for letter in given])
        except TooLarge:
            raise
        except Exception as error:
            flaw = self._blame(error)
        try:
            sent = tuple(map(self.letters.number, port.sent))
            after = self._store(flaw or self._overcommitted())
        except (TypeError, pickle.PicklingError) as error:
            raise RunError(
                f"protocol {type(rules).__name__} cannot be checked, as its state or a message "
                f"cannot be copied ({error}); keep plain data in its attributes"
            ) from error
        return Step(after, sent, rules._timer is timer, tuple(self._script), tuple(port.changes))

    def _expect_the_same(self, step: Step, again: Step) -> None:
        """A step is run once and remembered, which would hide any other way it could go."""
        if (step.sent, self.facts[step.state]) != (again.sent, self.facts[again.state]):
            raise RunError(
                f"protocol {type(self._rules).__name__} cannot be checked, as the same state and "
                "input gave two outcomes; draw at random only with self.toss(), and keep all "
                "state in attributes of self"
            )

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

    def _store(self, flaw: Flaw | None) -> int:
        rules = self._rules
        slots = {name: getattr(rules, name) for name in self._slots if hasattr(rules, name)}
        value = (slots, sorted(getattr(rules, "__dict__", {}).items()))
        facts = Facts(tuple(rules.partners), bool(rules.finished), rules._timer is not None, flaw)
        key = (self._freezer.fingerprint(value), facts, bool(self.facts))
        number = self._numbers.setdefault(key, len(self.facts))
        if number == len(self.facts):
            self.facts.append(facts)
            self._frozen.append(self._freezer.freeze(value))
        return number

    def _load(self, state: int) -> None:
        rules = self._rules
        slots, others = self._freezer.thaw(self._frozen[state])
        for name in self._slots:
            if name in slots:
                setattr(rules, name, slots[name])
            elif hasattr(rules, name):
                delattr(rules, name)
        if hasattr(rules, "__dict__"):
            vars(rules).clear()
            vars(rules).update(others)

    def _tell_links(self, _: int) -> dict[int, Link]:
        self.read_links = True
        return dict(self._links)

    def _pick(self, count: int) -> int:
        if count < 1:
            raise ValueError("toss() needs at least one option")
        if self._tossed == len(self._script):
            if self._tossed >= _MAX_TOSSES:
                raise TooLarge(f"one step calls toss() over {_MAX_TOSSES:,} times")
            self._script.append((0, count))
        self._tossed += 1
        return self._script[self._tossed - 1][0]


def _slot_names(protocol: type) -> Sequence[str]:
    """As they are stored: a private name is listed with its class's prefix."""
    return [
        name
        for base in protocol.__mro__
        for name, member in vars(base).items()
        if isinstance(member, MemberDescriptorType)
    ]
