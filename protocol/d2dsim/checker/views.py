"""Two ways for the search to see a user: every event, or only those that others can notice.

Most events send nothing: a user notes that a neighbour is taken, and waits on. Nobody else can
tell whether, or in which order, those have happened. `Outside` therefore stands for a user by the
set of all the spots that it may be in, given what it was sent and what it has sent. Users' sets
are independent, so nothing is lost, and the search pays the sum of their sizes, not the product.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain

from d2dsim.checker.inbox import Inbox, Move
from d2dsim.checker.machine import Input

# What a move shows to the other users and to the checks: the letters sent, and any flaw.
Sign = tuple[Input, bool]
UNSEEN: Sign = ((), False)

_SPOTS_A_STATE = 20  # so many members of a set take the memory of one state


def sign(inbox: Inbox, move: Move) -> Sign:
    if move.step is None:
        return UNSEEN
    return move.step.sent, inbox.machine.facts[move.step.state].flaw is not None


class Inside:
    """A node is one spot, and every move is an edge."""

    def __init__(self, inbox: Inbox) -> None:
        self.inbox = inbox
        self._edges: dict[int, list[tuple[Sign, int]]] = {}
        self._quiet: dict[int, list[int]] = {}
        self._unstarted: dict[int, bool] = {}

    def node(self, spot: int) -> int:
        return spot

    def spots(self, node: int) -> Iterable[int]:
        return (node,)

    def post(self, node: int, letters: Input) -> int:
        return self.inbox.post(node, letters)

    def edges(self, node: int) -> list[tuple[Sign, int]]:
        if (found := self._edges.get(node)) is None:
            found = self._edges[node] = self._find_edges(node)
        return found

    def quiet(self, node: int) -> list[int]:
        """The node's spots in which nothing is on its way to the user."""
        if (found := self._quiet.get(node)) is None:
            found = self._quiet[node] = list(filter(self.inbox.is_quiet, self.spots(node)))
        return found

    def is_unstarted(self, node: int) -> bool:
        """True only if the user is certain not to have started."""
        if (found := self._unstarted.get(node)) is None:
            found = self._unstarted[node] = all(map(self.inbox.is_unstarted, self.spots(node)))
        return found

    def _find_edges(self, node: int) -> list[tuple[Sign, int]]:
        return [(sign(self.inbox, move), move.spot) for move in self.inbox.moves(node)]


class Outside(Inside):
    """A node is a set of spots, closed under the moves that show nothing."""

    def __init__(self, inbox: Inbox, spend: Callable[[int], None]) -> None:
        super().__init__(inbox)
        self._spend = spend
        self._sets: list[frozenset[int]] = []
        self._numbers: dict[frozenset[int], int] = {}
        self._unseen: dict[int, list[int]] = {}  # by spot, as is the next
        self._seen: dict[int, list[tuple[Sign, int]]] = {}
        self._posted: dict[tuple[int, Input], int] = {}

    def node(self, spot: int) -> int:
        return self._close({spot})

    def spots(self, node: int) -> Iterable[int]:
        return self._sets[node]

    def post(self, node: int, letters: Input) -> int:
        if (found := self._posted.get((node, letters))) is None:
            posted = {self.inbox.post(spot, letters) for spot in self._sets[node]}
            found = self._posted[node, letters] = self._close(posted)
        return found

    def _find_edges(self, node: int) -> list[tuple[Sign, int]]:
        ends: dict[Sign, set[int]] = defaultdict(set)
        for spot in self._sets[node]:
            for shown, end in self._seen[spot]:
                ends[shown].add(end)
        return [(shown, self._close(spots)) for shown, spots in ends.items()]

    def _close(self, spots: set[int]) -> int:
        unseen, fresh = self._unseen, spots
        while fresh:
            for spot in fresh:
                if spot not in unseen:
                    edges = super()._find_edges(spot)
                    unseen[spot] = [end for shown, end in edges if shown == UNSEEN]
                    self._seen[spot] = [edge for edge in edges if edge[0] != UNSEEN]
            fresh = set(chain.from_iterable(map(unseen.__getitem__, fresh))) - spots
            spots |= fresh
        closed = frozenset(spots)
        if (number := self._numbers.get(closed)) is None:
            number = self._numbers[closed] = len(self._sets)
            self._sets.append(closed)
            self._spend(len(closed) // _SPOTS_A_STATE)
        return number
