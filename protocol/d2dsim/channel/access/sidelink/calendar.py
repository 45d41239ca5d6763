"""The grants that are due in each slot, to select or to send, and those that each user has."""

import heapq
from collections.abc import Iterator

from d2dsim.channel.access.sidelink.grants import Grant
from d2dsim.channel.clock import NEVER


class Calendar:
    """A grant is booked for one slot at a time."""

    def __init__(self) -> None:
        self._due: dict[int, list[Grant]] = {}
        self._slots: list[int] = []  # a heap
        self._of_user: dict[int, list[Grant]] = {}

    def __iter__(self) -> Iterator[Grant]:
        """Every open grant."""
        return (grant for grants in list(self._of_user.values()) for grant in list(grants))

    def open(self, grant: Grant) -> None:
        self._of_user.setdefault(grant.user, []).append(grant)

    def close(self, grant: Grant) -> None:
        grants = self._of_user[grant.user]
        grants.remove(grant)
        if not grants:
            del self._of_user[grant.user]

    def of_user(self, user: int) -> list[Grant]:
        return self._of_user.get(user, [])

    def book(self, grant: Grant, slot: int) -> None:
        if (due := self._due.get(slot)) is None:
            self._due[slot] = [grant]
            heapq.heappush(self._slots, slot)
        else:
            due.append(grant)

    def book_try(self, grant: Grant) -> None:
        """For its current try."""
        self.book(grant, grant.resources[grant.attempt][0])

    @property
    def first_slot(self) -> int:
        return self._slots[0] if self._slots else NEVER

    def take_first(self) -> list[Grant]:
        """Those that are due in the first slot, which are then booked no longer."""
        return self._due.pop(heapq.heappop(self._slots))
