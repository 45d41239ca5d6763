"""Neighbour discovery: say who you are, and note whom you hear."""

from collections.abc import Sequence

from d2dsim.matching.port import Message
from d2dsim.matching.protocol import Protocol


class Beacon(Message):
    """A class of its own, so that one that comes late is not taken for the protocol's message."""

    __slots__ = ()


class Beacons(Protocol):
    """Broadcasts on every timeout. Its driver sets the pace, and ends the discovery."""

    __slots__ = ("heard",)

    def start(self) -> None:
        self.heard: set[int] = set()
        self.set_timer()

    def receive(self, messages: Sequence[Message]) -> None:
        self.heard.update(message.sender for message in messages)

    def timeout(self) -> None:
        self._port.sent.append(Beacon(self.id, None, "beacon"))
        self.set_timer(back_off=True)
