"""Takes out of an inbox the letters that the user would ignore whenever they came.

Whether a letter is ignored in all later states is known only when the search is over. So the
search guesses that one ignored now always will be, and the guesses are checked afterwards against
every state that came later. If one was wrong, the search runs again without it.
"""

from collections import defaultdict

from d2dsim.checker.machine import Input, Machine


class Sieve:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._dropped: dict[int, set[int]] = defaultdict(set)  # by letter, the states
        self._keep: dict[tuple[int, int], bool] = {}  # by state and letter

    def __call__(self, state: int, waiting: Input) -> Input:
        if not state or self._machine.facts[state].flaw:
            return waiting
        keep = self._keep
        for letter in waiting:
            if (state, letter) not in keep:
                keep[state, letter] = letter < 0 or not self._ignores(state, letter)
                if not keep[state, letter]:
                    self._dropped[letter].add(state)
        return tuple([letter for letter in waiting if keep[state, letter]])

    def was_right(self) -> bool:
        """Check the guesses, and withdraw those that were wrong."""
        later, earlier = defaultdict(set), defaultdict(set)
        for state, after in self._machine.transitions():
            later[state].add(after)
            earlier[after].add(state)
        right = True
        for letter, states in self._dropped.items():
            heeding = {each for each in _reach(states, later) if not self._ignores(each, letter)}
            for state in _reach(heeding, earlier):
                right &= state not in states
                states.discard(state)
                self._keep[state, letter] = True
        return right

    def _ignores(self, state: int, letter: int) -> bool:
        if self._machine.facts[state].flaw:
            return True
        steps = self._machine.steps(state, (letter,))
        return all(step.state == state and step.keeps_timer and not step.sent for step in steps)


def _reach(states: set[int], links: dict[int, set[int]]) -> set[int]:
    found, stack = set(states), list(states)
    while stack:
        fresh = links[stack.pop()] - found
        found |= fresh
        stack += fresh
    return found
