"""A user together with the messages on their way to it, and all that can happen to it next.

A *spot* is a state of the user's machine, that inbox, and the faults that may yet befall the user.
The start and a timer that is due wait in the inbox like messages. Spots go by number.
"""

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

from d2dsim.checker.bounds import Conditions
from d2dsim.checker.machine import START, TIMEOUT, Facts, Input, Machine, Step

LOST, DUPLICATED, EARLY = "lost", "duplicated", "early"

Spot = tuple[int, Input, int]


class Move(NamedTuple):
    """One event at one user."""

    spot: int  # where it leads
    given: Input
    step: Step | None  # None for a loss
    fault: str | None


class Inbox:
    """`spend` is told of each new spot. `sieve` removes letters that can no longer matter."""

    def __init__(
        self,
        machine: Machine,
        conditions: Conditions,
        spend: Callable[[], None],
        sieve: Callable[[int, Input], Input] | None = None,
    ) -> None:
        self.machine = machine
        self._spend, self._sieve = spend, sieve
        self._bounds, self._lossy = conditions.bounds, not conditions.settings.reliable
        self._spots: list[Spot] = []
        self._numbers: dict[Spot, int] = {}
        self._posted: dict[tuple[int, Input], int] = {}

    def unstarted(self, faults: int) -> int:
        return self._number(0, START, faults)

    def facts(self, spot: int) -> Facts:
        return self.machine.facts[self._spots[spot][0]]

    def is_unstarted(self, spot: int) -> bool:
        return not self._spots[spot][0]

    def is_quiet(self, spot: int) -> bool:
        return not self._spots[spot][1]

    def post(self, spot: int, letters: Input) -> int:
        """The spot after these are sent to the user."""
        if (found := self._posted.get((spot, letters))) is None:
            state, waiting, faults = self._spots[spot]
            waiting = tuple(sorted(waiting + letters))
            found = self._posted[spot, letters] = self._number(state, waiting, faults)
        return found

    def ring(self, spot: int) -> int:
        """The spot after the user's timer, if it is running, falls due."""
        return self.post(spot, TIMEOUT) if self.facts(spot).timer else spot

    def moves(self, spot: int) -> Iterator[Move]:
        state, waiting, faults = self._spots[spot]
        for given, rest, fault in self._inputs(state, waiting, faults):
            left = faults - (fault is not None)
            if fault == LOST:
                yield Move(self._number(state, rest, left), given, None, fault)
                continue
            for step in self.machine.steps(state, given):
                stale = not step.keeps_timer and rest[:1] == TIMEOUT
                after = self._number(step.state, rest[1:] if stale else rest, left)
                yield Move(after, given, step, fault)

    def _inputs(
        self, state: int, waiting: Input, faults: int
    ) -> Iterator[tuple[Input, Input, str | None]]:
        """What can come next, what is then still waiting, and the fault that it takes."""
        facts = self.machine.facts[state]
        if facts.flaw:
            return
        if not state:
            yield START, waiting[1:], None
            return
        for k, letter in enumerate(waiting):
            if k and letter == waiting[k - 1]:
                continue
            given, rest = (letter,), waiting[:k] + waiting[k + 1 :]
            yield given, rest, None
            if faults and given != TIMEOUT:
                yield given, waiting, DUPLICATED
                if self._lossy:
                    yield given, rest, LOST
        if faults and self._lossy and facts.timer and waiting[:1] != TIMEOUT:
            yield TIMEOUT, waiting, EARLY
        for size in range(2, min(self._bounds.batch, len(waiting)) + 1):
            for batch in permutations([k for k, each in enumerate(waiting) if each >= 0], size):
                rest = tuple(letter for k, letter in enumerate(waiting) if k not in batch)
                yield tuple(waiting[k] for k in batch), rest, None

    def _number(self, state: int, waiting: Input, faults: int) -> int:
        key = (state, waiting, faults)
        if (number := self._numbers.get(key)) is None:
            if self._sieve and (kept := self._sieve(state, waiting)) != waiting:
                number = self._number(state, kept, faults)
            else:
                number = len(self._spots)
                self._spots.append(key)
                self._spend()
            self._numbers[key] = number
        return number
