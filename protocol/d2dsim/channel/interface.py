"""The narrow interface between the users and any channel."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.matching.port import Message
from d2dsim.network.neighbourhood import Neighbourhood

# Why a reception is lost. A kernel gives a place in this list, and 0 for a success.
OUTCOMES = ("received", "path_loss", "interference", "half_duplex", "random", "absent", "scripted")
RECEIVED, PATH_LOSS, INTERFERENCE, HALF_DUPLEX, RANDOM, ABSENT, SCRIPTED = range(len(OUTCOMES))


class Receptions(NamedTuple):
    """How some transmissions fared, with an entry for each receiver of each."""

    outcome: Ints
    sinr: Floats  # the lowest while it lasted; NaN where none was measured
    signal_mw: Floats


class Users(Protocol):
    """What a channel reports to. Lists run in parallel, with an entry for each reception."""

    neighbourhood: Neighbourhood
    present: Flags  # False before a user arrives, and once it has crashed or left
    arrives_s: Floats  # 0 for a user who is there from the start

    @property
    def everyone_present(self) -> bool:
        """Whether all of `present` is True."""

    def transmitted(
        self, messages: Sequence[Message], airtime_ns: int, subchannel: Ints | None = None
    ) -> None:
        """These messages go on the air now. Each must get an outcome at each of its receivers."""

    def deliver(
        self, messages: list[Message], receivers: list[int], sinr: Sequence[float] | None = None
    ) -> None:
        """These receptions succeed now."""

    def lose(
        self,
        messages: Callable[[], Sequence[Message]],
        receivers: Ints,
        outcomes: Ints,
        sinr: Floats | None = None,
    ) -> None:
        """These receptions fail now. Their messages are listed only if a trace asks."""

    def divert(self, kind: type[Message], to: Callable[[Message], None] | None) -> None:
        """Messages of this class still count, but go to a function or nowhere, not to the rules."""


class Channel(Protocol):
    """Carries messages to the addressee, or to every neighbour who is present."""

    @property
    def timeout_ns(self) -> int:
        """A wait within which an answer should normally be back."""

    @property
    def tick_ns(self) -> int:
        """Timers are rounded up to this, so that many share one event."""

    @property
    def start_window_ns(self) -> int:
        """How far apart users start, unless the scenario says."""

    @property
    def unfinished(self) -> int:
        """Above 0 while any message is queued or under way. It falls as they are withdrawn."""

    def send(self, messages: list[Message]) -> None:
        """Take over these messages now. The round goes on until none is unfinished."""

    def withdraw(self, kind: type[Message]) -> None:
        """Drop the messages of exactly this class that are still queued."""
