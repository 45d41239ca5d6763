"""Greedy matching in an order that no user knows at the start.

A link's rank here depends on a note from each of its ends, such as how many alternatives it has.

    HELLO(note)  Broadcast at the start, and again when asked.
    ASK(users)   Broadcast: I cannot choose until I have these users' notes.

Until a neighbour's note arrives, its link is given the best rank that it could turn out to have.
A user proposes only when the link at the top is one whose note it has, so it waits for no note
that cannot change its choice. A note that never comes costs the link, and is never guessed: both
ends of a link rank it alike, or one has given it up and rejects the other.
"""

import math
from collections.abc import Sequence
from typing import Any

from d2dsim.matching.greedy import REJECT, Greedy
from d2dsim.matching.port import MAX_FRAME_BYTES, Link, Message
from d2dsim.matching.rounding import rounded

HELLO, ASK = "hello", "ask"

_HEADER_BYTES = 32


class Ranked(Greedy):
    """Greedy in the order of `_rank`. Links of equal rank keep their order in `neighbours`."""

    def _describe(self, links: dict[int, Link]) -> Any:
        """This user's note."""
        raise NotImplementedError

    def _rank(self, other: int, link: Link, note: Any) -> tuple[float, ...] | None:
        """Higher is better, and None rules the link out. It must be the same at both ends.

        `note` is the other end's. If that is None, give the best that any note could bring.
        """
        raise NotImplementedError

    def _note_bytes(self) -> int | None:
        """The size of a HELLO, where it is more than that of any other frame."""
        return None

    def start(self) -> None:
        links = self.links()
        self._note = self._describe(links)
        hopes = ((other, self._rank(other, links[other], None)) for other in self.neighbours[::-1])
        self._ranks: dict[int, Any] = {other: rank for other, rank in hopes if rank}
        self._known = {other: links[other] for other in self._ranks}
        self._unheard = dict.fromkeys(self._ranks, 0)  # and how often each has been asked
        self._waiting = False
        if self.neighbours:
            self.broadcast(HELLO, self._note, size_bytes=self._note_bytes())
        super().start()

    def receive(self, messages: Sequence[Message]) -> None:
        rest, askers = [], []
        for message in messages:
            sender = message.sender
            if message.kind == HELLO:
                if sender in self._unheard:
                    del self._unheard[sender]
                    self._ranks[sender] = self._rank(sender, self._known[sender], message.data)
            elif message.kind != ASK:
                rest.append(message)
            elif self.id in message.data and sender not in self.partners:
                askers.append(sender)
        super().receive(rest)
        refused = [asker for asker in askers if self._settled and asker in self.neighbours]
        for asker in refused:
            if asker not in self.partners:
                self.send(asker, REJECT)
        if len(refused) < len(askers):
            self.broadcast(HELLO, self._note, repeat=True, size_bytes=self._note_bytes())

    def timeout(self) -> None:
        if not self._waiting:
            super().timeout()
            return
        if (limit := self.settings.max_retries) is not None:
            for other in self._awaited():
                self._unheard[other] += 1
                if self._unheard[other] > limit:
                    del self.options[other]
        self.choose()
        if self._waiting:
            self.broadcast(ASK, self._awaited())
            self.set_timer(back_off=True)

    def choose(self) -> None:
        if self._awaited():
            if not self._waiting and not self.settings.reliable:
                self.set_timer()
            self._waiting, self.choice, self.unanswered = True, None, 0
        else:
            self._waiting = False
            super().choose()

    def settle(self, partner: int | None) -> None:
        self._known, self._ranks, self._unheard = {}, {}, {}
        super().settle(partner)

    def _awaited(self) -> tuple[int, ...]:
        """Sort the options, and list the unheard ones that may beat the best that was heard."""
        options, ranks = self.options, self._ranks
        left = [other for other, rank in ranks.items() if rank and other in options]
        left.sort(key=ranks.__getitem__)
        # In place, as Greedy.receive holds on to the dict.
        ordered = {other: options[other] for other in left}
        options.clear()
        options.update(ordered)
        awaited = []
        while left and left[-1] in self._unheard:
            awaited.append(left.pop())
        return tuple(awaited)


class ByDegree(Ranked):
    """Among links of equal weight, those whose ends have the fewest alternatives go first."""

    def _describe(self, links: dict[int, Link]) -> float:
        return alternatives(self.id, links)

    def _rank(self, other: int, link: Link, note: float | None) -> tuple[float, ...]:
        return link.weight, -competition(link.weight, self._note, note or 0.0)


def alternatives(user: int, links: dict[int, Link]) -> float:
    """The root of the sum of a user's squared weights.

    This and `competition` take the steps of `Network.rank` in its order, higher IDs first, so
    that the reference and the protocol round alike. No step overflows in any unit of weight.
    """
    heaviest = max((link.weight for link in links.values()), default=0.0) or 1.0
    total = 0.0
    for other in sorted(links, key=lambda other: (other < user, other)):
        share = links[other].weight / heaviest
        total += share * share
    return heaviest * math.sqrt(total)


def competition(weight: float, mine: float, theirs: float) -> float:
    """The product of the `alternatives` of a link's two ends, in units of its own weight."""
    if not theirs:
        return 0.0
    unit = weight or 1.0
    return rounded((mine / unit) * (theirs / unit))


def list_bytes(entries: int, bytes_each: int) -> int:
    """The size of a frame that says something about each of these many neighbours."""
    return min(_HEADER_BYTES + entries * bytes_each, MAX_FRAME_BYTES)
