"""One user's transfers, for rules that hear how they went. It follows `simulation.sharing`.

A transfer ends at its sender, at any moment and either way. A notice then tells the receiver,
before anything else can happen to it.
"""

from collections import deque

from d2dsim.checker.letters import Notice
from d2dsim.checker.phone import Phone
from d2dsim.matching.port import Message
from d2dsim.matching.protocol import Protocol

BEGIN, AGAIN = "begin", "again"  # a notice is one of these, or an outcome
OPEN, DELIVERED, FAILED, RELEASED, IGNORED = "open", "delivered", "failed", "released", "ignored"

RESTART = "a transfer that starts again, as its receiver commits after it has finished"

# Whether transfers have begun; then, by partner, those sent and those not yet heard of.
Stored = tuple[bool, tuple[tuple[int, str], ...], tuple[tuple[int, str], ...]]


class Transfers:
    """Lasts for one step. `calls` are the arguments of `on_transfer` that are due now."""

    def __init__(self, stored: Stored, rules: Protocol, phone: Phone, sent: list[Message]) -> None:
        self._begun, self._outgoing, self._untold = stored[0], dict(stored[1]), dict(stored[2])
        self._rules, self._phone, self._sent = rules, phone, sent
        self.calls: deque[tuple[int, bool]] = deque()

    def stored(self) -> Stored:
        outgoing, untold = sorted(self._outgoing.items()), sorted(self._untold.items())
        return self._begun, tuple(outgoing), tuple(untold)

    def end(self, partner: int, outcome: str) -> None:
        self._outgoing[partner] = outcome
        self.calls.append((partner, outcome == DELIVERED))
        self._notify(partner, outcome)

    def notice(self, message: Message) -> None:
        what, sender = str(message.kind), message.sender
        if what == BEGIN:
            self._begun = True
            self._outgoing = dict.fromkeys(filter(self._sends_to, message.data), OPEN)
        elif what == AGAIN:
            self._untold.pop(sender, None)
        elif sender in self._rules.partners:
            self.calls.append((sender, what == DELIVERED))
        else:
            self._untold[sender] = IGNORED if what == FAILED and self._rules.finished else what

    def follow(self, changes: list[tuple[int, str, int | None]]) -> None:
        """Start a transfer where the sender commits, and stop one where it takes that back."""
        starting: dict[int, None] = {}
        for _, what, peer in changes if self._begun else ():
            if peer is None:
                continue
            if not self._sends_to(peer):
                if what == "commit" and (outcome := self._untold.pop(peer, None)):
                    self.calls.append((peer, outcome == DELIVERED))
                    if outcome == IGNORED:
                        self._phone.readings.add(RESTART)
            elif what == "release":
                starting.pop(peer, None)
                if self._outgoing.get(peer) == OPEN:
                    self.end(peer, RELEASED)
            # A failed transfer is tried again only if it went to nobody, so try it both ways.
            elif (last := self._outgoing.get(peer)) in (None, RELEASED) or (
                last == FAILED and self._phone.choose(2)
            ):
                starting[peer] = None
        for peer in starting:
            if peer in self._outgoing:
                self._notify(peer, AGAIN)
            self._outgoing[peer] = OPEN

    def _sends_to(self, partner: int) -> bool:
        return self._phone.sends_to(self._rules.id, partner)

    def _notify(self, partner: int, what: str) -> None:
        self._sent.append(Message(self._rules.id, partner, Notice(what)))


def beginning(user: int, mutual: list[int]) -> Message:
    """The notice that the handshake is over, and with whom the user is a pair."""
    return Message(user, user, Notice(BEGIN), mutual)
