"""Greedy matching with several partners for each user, up to `settings.capacity`.

A user still courts one neighbour at a time, and goes on to the next while it has room. ACCEPT
goes to the new partner alone until the user is full. Then it is broadcast with every partner's
name, so that one who missed its own ACCEPT does not take this one for a refusal.
"""

from collections.abc import Sequence

from d2dsim.matching.greedy import ACCEPT, PROPOSE, Greedy
from d2dsim.matching.port import Message


class Several(Greedy):
    """Goes before Greedy, or any subclass of it, in a list of base classes."""

    def receive(self, messages: Sequence[Message]) -> None:
        was_finished, before = self.finished, self.partners
        super().receive([self._as_for_one(message) for message in messages])
        # Greedy takes any partner to mean that a broadcast has answered all proposals.
        unanswered = bool(self.partners) and not was_finished
        if not self.finished and self.choice is None:
            self.choose()
        if unanswered and self._has_room() and not self.settings.reliable:
            just_accepted = self.partners[len(before) :]
            for message in messages:
                if message.kind == PROPOSE and message.sender not in just_accepted:
                    self.answer(message.sender)

    def choose(self) -> None:
        count = -1
        while not self.finished and count < len(self.partners):
            count = len(self.partners)
            super().choose()

    def settle(self, partner: int | None) -> None:
        if partner is not None:
            self.commit(partner)
            self._accept(partner)
            self.choice = None
            self.cancel_timer()
        if partner is None or not self._has_room():
            super().settle(None)

    def answer(self, suitor: int) -> None:
        if suitor in self.partners:
            self._accept(suitor, repeat=True)
        elif self.finished and self._has_room() and suitor not in self.neighbours:
            self.settle(suitor)
        else:
            super().answer(suitor)

    def _has_room(self) -> bool:
        return len(self.partners) < self.settings.capacity

    def _accept(self, partner: int, repeat: bool = False) -> None:
        if self._has_room():
            self.send(partner, ACCEPT, (partner,), repeat)
        else:
            self.broadcast(ACCEPT, self.partners, repeat)

    def _as_for_one(self, message: Message) -> Message:
        if message.kind == ACCEPT and self.id in message.data:
            return Message(message.sender, message.to, ACCEPT, self.id)
        return message
