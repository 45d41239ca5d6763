"""Greedy matching in an order that no user knows at the start.

A link's rank here depends on a note from each of its ends, such as how many alternatives it has.

    HELLO(note)  Broadcast at the start, and again when asked.
    ASK(users)   Broadcast: I cannot choose until I have these users' notes.

Until a neighbour's note arrives, its link is given the best rank that it could turn out to have.
A user proposes only when the link at the top is one whose note it has, so it waits for no note
that cannot change its choice. A note that never comes costs the link, and is never guessed: both
ends of a link rank it alike, or one has given it up and rejects the other.
"""

from collections.abc import Sequence
from typing import Any

from d2dsim.matching.greedy import REJECT, Greedy
from d2dsim.matching.port import Link, Message

HELLO, ASK = "hello", "ask"


class Ranked(Greedy):
    """Greedy in the order of `rank`. Links of equal rank keep their order in `neighbours`."""

    def describe(self, links: dict[int, Link]) -> Any:
        """This user's note."""
        raise NotImplementedError

    def rank(self, link: Link, note: Any) -> tuple[float, ...] | None:
        """Higher is better, and None rules the link out. It must be the same at both ends.

        `note` is the other end's. If that is None, give the best that any note could bring.
        """
        raise NotImplementedError

    def start(self) -> None:
        links = self.links()
        self.note = self.describe(links)
        hopes = ((other, self.rank(links[other], None)) for other in self.neighbours[::-1])
        self.ranks: dict[int, Any] = {other: rank for other, rank in hopes if rank}
        self.known = {other: links[other] for other in self.ranks}
        self.unheard = dict.fromkeys(self.ranks, 0)  # and how often each has been asked
        self.waiting = False
        if self.neighbours:
            self.broadcast(HELLO, self.note)
        super().start()

    def receive(self, messages: Sequence[Message]) -> None:
        rest, askers = [], []
        for message in messages:
            sender = message.sender
            if message.kind == HELLO:
                if sender in self.unheard:
                    del self.unheard[sender]
                    self.ranks[sender] = self.rank(self.known[sender], message.data)
            elif message.kind != ASK:
                rest.append(message)
            elif self.id in message.data and sender not in self.partners:
                askers.append(sender)
        super().receive(rest)
        refused = [asker for asker in askers if self.finished and asker in self.neighbours]
        for asker in refused:
            if asker not in self.partners:
                self.send(asker, REJECT)
        if len(refused) < len(askers):
            self.broadcast(HELLO, self.note, repeat=True)

    def timeout(self) -> None:
        if not self.waiting:
            super().timeout()
            return
        if (limit := self.settings.max_retries) is not None:
            for other in self._awaited():
                self.unheard[other] += 1
                if self.unheard[other] > limit:
                    del self.options[other]
        self.choose()
        if self.waiting:
            self.broadcast(ASK, self._awaited())
            self.set_timer(back_off=True)

    def choose(self) -> None:
        if self._awaited():
            if not self.waiting and not self.settings.reliable:
                self.set_timer()
            self.waiting, self.choice, self.unanswered = True, None, 0
        else:
            self.waiting = False
            super().choose()

    def settle(self, partner: int | None) -> None:
        self.known, self.ranks, self.unheard = {}, {}, {}
        super().settle(partner)

    def _awaited(self) -> tuple[int, ...]:
        """Sort the options, and list the unheard ones that may beat the best that was heard."""
        options, ranks = self.options, self.ranks
        left = [other for other, rank in ranks.items() if rank and other in options]
        left.sort(key=ranks.__getitem__)
        # In place, as Greedy.receive holds on to the dict.
        ordered = {other: options[other] for other in left}
        options.clear()
        options.update(ordered)
        awaited = []
        while left and left[-1] in self.unheard:
            awaited.append(left.pop())
        return tuple(awaited)


class ByDegree(Ranked):
    """Among links of equal weight, those whose ends have the fewest alternatives go first."""

    def describe(self, links: dict[int, Link]) -> float:
        return alternatives(self.id, links)

    def rank(self, link: Link, note: float | None) -> tuple[float, ...]:
        return link.weight, -self.note * (note or 0.0)


def alternatives(user: int, links: dict[int, Link]) -> float:
    """The sum of a user's squared weights.

    The terms are added one by one in the order that `Network.rank` uses, higher IDs first, so
    that the reference and the protocol round alike.
    """
    total = 0.0
    for other in sorted(links, key=lambda other: (other < user, other)):
        total += links[other].weight * links[other].weight
    return total
