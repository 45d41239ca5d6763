"""A user together with the messages on their way to it, and all that can happen to it next.

A *spot* is a state of the user's machine, that inbox, and the faults that may yet befall the user.
The start and a timer that is due wait in the inbox like messages. Spots go by number.

An alarm can go off at any moment, and a transfer can end at any. If the same one could do so again
at will, what it sends would pile up without end. So it waits for a lull, or is early: a fault.
"""

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

from d2dsim.checker.bounds import Conditions
from d2dsim.checker.machine import START, TIMEOUT, Facts, Input, Machine, Step

LOST, DUPLICATED, EARLY = "lost", "duplicated", "early"

# The state, the letters and the faults. Then the user's own events that have happened, and so
# wait for a lull; and the notices, in order.
Spot = tuple[int, Input, int, Input, Input]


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
        return self._number((0, START, faults, (), ()))

    def facts(self, spot: int) -> Facts:
        return self.machine.facts[self._spots[spot][0]]

    def is_unstarted(self, spot: int) -> bool:
        return not self._spots[spot][0]

    def is_quiet(self, spot: int) -> bool:
        return not (self._spots[spot][1] or self._spots[spot][4])

    def post(self, spot: int, letters: Input) -> int:
        """The spot after these are sent to the user."""
        if (found := self._posted.get((spot, letters))) is None:
            state, waiting, faults, spent, notices = self._spots[spot]
            urgent = self.machine.letters.notices
            waiting = tuple(sorted([*waiting, *(k for k in letters if k not in urgent)]))
            notices += tuple([k for k in letters if k in urgent])
            found = self._number((state, waiting, faults, spent, notices))
            self._posted[spot, letters] = found
        return found

    def ring(self, spot: int) -> int:
        """The spot after a lull: a running timer falls due, and what waited for one may happen."""
        state, waiting, faults, spent, notices = self._spots[spot]
        facts = self.machine.facts[state]
        if spent:
            spent = tuple([event for event in spent if event not in facts.due])
            spot = self._number((state, waiting, faults, spent, notices))
        return self.post(spot, TIMEOUT) if facts.timer else spot

    def moves(self, spot: int) -> Iterator[Move]:
        state, _, faults, spent, notices = self._spots[spot]
        for given, rest, fault in self._inputs(*self._spots[spot]):
            left = faults - (fault is not None)
            if fault == LOST:
                yield Move(self._number((state, rest, left, spent, notices)), given, None, fault)
                continue
            used = tuple(sorted({*spent, *given})) if given < START else spent
            unread = notices[1:] if state else notices
            for step in self.machine.steps(state, given):
                if step.faults <= left:
                    kept = rest[1:] if not step.keeps_timer and rest[:1] == TIMEOUT else rest
                    after = self._number((step.state, kept, left - step.faults, used, unread))
                    yield Move(after, given, step, fault)

    def _inputs(
        self, state: int, waiting: Input, faults: int, spent: Input, notices: Input
    ) -> Iterator[tuple[Input, Input, str | None]]:
        """What can come next, what is then still waiting, and the fault that it takes."""
        facts = self.machine.facts[state]
        if facts.flaw:
            return
        if not state:
            yield START, waiting[1:], None
            return
        if notices:
            yield notices[:1], waiting, None
            return
        for event in facts.due:
            if faults or event not in spent:
                yield (event,), waiting, EARLY if event in spent else None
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

    def _number(self, spot: Spot) -> int:
        if (number := self._numbers.get(spot)) is None:
            state, waiting, faults, spent, notices = spot
            if self._sieve and not notices and (kept := self._sieve(state, waiting)) != waiting:
                number = self._number((state, kept, faults, spent, notices))
            else:
                number = len(self._spots)
                self._spots.append(spot)
                self._spend()
            self._numbers[spot] = number
        return number
