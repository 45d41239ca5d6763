"""The narrow interface between the users and any channel."""

from collections.abc import Sequence
from typing import Protocol

from d2dsim.matching.port import Message
from d2dsim.network.neighbourhood import Neighbourhood

# Why a reception is lost. A kernel gives a place in this list, and 0 for a success.
OUTCOMES = ("received", "path_loss", "interference", "half_duplex", "random", "absent")
RECEIVED, PATH_LOSS, INTERFERENCE, HALF_DUPLEX, RANDOM, ABSENT = range(len(OUTCOMES))


class Users(Protocol):
    """What a channel reports to. Lists run in parallel, with an entry for each reception."""

    neighbourhood: Neighbourhood

    def present(self, user: int) -> bool:
        """False once the user has crashed or left."""

    def transmitted(self, messages: Sequence[Message], airtime_ns: int) -> None:
        """These messages go on the air now."""

    def deliver(
        self, messages: list[Message], receivers: list[int], sinr: Sequence[float] | None = None
    ) -> None:
        """These receptions succeed now."""

    def lose(
        self,
        messages: list[Message],
        receivers: list[int],
        outcomes: list[int],
        sinr: Sequence[float] | None = None,
    ) -> None:
        """These receptions fail now."""


class Channel(Protocol):
    """Carries messages to the addressee, or to every neighbour."""

    timeout_ns: int  # a wait within which an answer should normally be back
    tick_ns: int  # timers are rounded up to this, so that many share one event
    start_window_ns: int  # how far apart users start, unless the scenario says

    def send(self, messages: list[Message]) -> None:
        """Take over these messages now."""
