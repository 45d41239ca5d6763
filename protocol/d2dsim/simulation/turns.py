"""Transfers that share a phone take turns, the better link first."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterable


class Turns:
    """A transfer starts when it is the best that waits at both its phones, and both are free."""

    def __init__(self, full_duplex: bool) -> None:
        self._full_duplex = full_duplex
        self._waiting: dict[int, list[tuple[int, int]]] = defaultdict(list)  # the best last
        self._busy: dict[int, int] = {}
        self._entries: dict[int, tuple[int, tuple[int, int]]] = {}  # rank and phones

    def join(self, transfers: Iterable[tuple[int, int, int, int]]) -> list[int]:
        """Queue transfers, each a number, rank, sender and receiver. Gives those that start."""
        touched: list[int] = []
        for number, rank, sender, receiver in transfers:
            # A full-duplex phone counts as two: one that sends, and one that receives.
            phones = (sender, -1 - receiver if self._full_duplex else receiver)
            self._entries[number] = (rank, phones)
            for phone in phones:
                insort(self._waiting[phone], (rank, number))
            touched += phones
        return self._next_at(touched)

    def leave(self, numbers: Iterable[int]) -> list[int]:
        """These are over, whether they had started or not. Gives those that start."""
        touched: list[int] = []
        for number in numbers:
            rank, phones = self._entries.pop(number)
            for phone in phones:
                if self._busy.get(phone) == number:
                    del self._busy[phone]
                else:
                    self._waiting[phone].remove((rank, number))
            touched += phones
        return self._next_at(touched)

    def _next_at(self, touched: list[int]) -> list[int]:
        started, waiting = [], self._waiting
        for phone in touched:
            if waiting[phone]:
                number = waiting[phone][-1][1]
                phones = self._entries[number][1]
                if all(p not in self._busy and waiting[p][-1][1] == number for p in phones):
                    for end in phones:
                        self._busy[end] = waiting[end].pop()[1]
                    started.append(number)
        return started
