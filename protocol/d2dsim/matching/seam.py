"""The seam between one user's rules and whatever drives them.

A Protocol is a state machine with three inputs (`start`, `receive`, `timeout`). It acts only by
leaving notes on its Port. The simulator turns those notes into frames and timers; the checker
turns them into every order in which they could happen.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


@dataclass(slots=True, eq=False)
class Message:
    """One transmission. Every receiver gets the same object, so treat it as read-only."""

    sender: int
    to: int | None  # None for a broadcast
    kind: str
    data: Any = None
    repeat: bool = False


class Link(NamedTuple):
    """What both ends know of the link between them."""

    weight: float
    distance_m: float | None


@dataclass(frozen=True, slots=True)
class Settings:
    """What every phone is configured with. Nothing here depends on who the other users are."""

    reliable: bool = True  # every message arrives, and every neighbour answers
    max_retries: int | None = 10  # None for unlimited
    tie_break: str = "id"
    capacity: int = 1
    passes: int = 3
    options: Mapping[str, Any] = field(default_factory=dict)
    range_m: float | None = None
    radio: Any = None  # the scenario's [radio] table, where a radio decides the transfers
    path_loss_db: Callable[[Any], Any] | None = None  # with `radio`: mean loss at distances in m


@dataclass(slots=True)
class Port:
    """Where rules leave their actions, and ask what only their driver can tell."""

    settings: Settings
    links: Callable[[int], dict[int, Link]]  # a user's known links, by neighbour
    in_range: Callable[[int, int], bool]  # whether two users are linked, known to them or not
    pick: Callable[[int], int]  # a random whole number below the argument
    sent: list[Message] = field(default_factory=list)
    timers: list[tuple["Protocol", int]] = field(default_factory=list)  # with the backoff step
    changes: list[tuple[int, str, int | None]] = field(default_factory=list)  # user, what, peer


class RuleError(Exception):
    """The rules asked for something that no phone can do."""


class Overcommitted(RuleError):
    """The rules took one partner too many."""


class Protocol:
    """The rules of one user. Subclass it, and set up your own state in `start`.

    `id` is the user's number and `neighbours` those of its known neighbours, best link first.
    """

    __slots__ = (
        "_backoff",
        "_port",
        "_timer",
        "finished",
        "id",
        "neighbours",
        "partners",
        "settings",
    )

    #: True if, when no link is given up, the pairs are those of sequential greedy in rank order.
    matches_greedy = False
    #: True if, when no link is given up, the pairs are worth at least as much as those.
    at_least_greedy = False

    def __init__(self, number: int, neighbours: tuple[int, ...], port: Port) -> None:
        self.id = number
        self.neighbours = neighbours
        self.settings = port.settings
        self.partners: tuple[int, ...] = ()
        self.finished = False
        self._port = port
        self._timer: tuple[Protocol, int] | None = None
        self._backoff = 0

    # What happens to a user.

    def start(self) -> None:
        """The handshake begins. Called once, before anything else."""
        raise NotImplementedError(f"{type(self).__name__} must define start(self)")

    def receive(self, messages: Sequence[Message]) -> None:
        """These messages arrived, all at one instant. The sequence is reused after the call."""
        raise NotImplementedError(f"{type(self).__name__} must define receive(self, messages)")

    def timeout(self) -> None:
        """The timer ran out."""
        raise NotImplementedError(f"{type(self).__name__} must define timeout(self)")

    # What a user can do.

    def links(self) -> dict[int, Link]:
        """The weight and length of the link to each neighbour, in a new dict."""
        return self._port.links(self.id)

    def send(self, to: int, kind: str, data: Any = None, repeat: bool = False) -> None:
        """Send to one neighbour. `repeat` counts the message as a retransmission."""
        if to not in self.neighbours and not self._port.in_range(self.id, to):
            raise RuleError(f"it sent {kind} to {to!r}, who is not its neighbour")
        self._port.sent.append(Message(self.id, to, kind, data, repeat))

    def broadcast(self, kind: str, data: Any = None, repeat: bool = False) -> None:
        """Send one message that every neighbour may hear."""
        self._port.sent.append(Message(self.id, None, kind, data, repeat))

    def set_timer(self, back_off: bool = False) -> None:
        """Start the one timer, for at least a round trip. `back_off` doubles its random part."""
        self._backoff = self._backoff + 1 if back_off else 0
        self._timer = (self, self._backoff)
        self._port.timers.append(self._timer)

    def cancel_timer(self) -> None:
        """Stop the timer, if it is running."""
        self._timer = None

    def toss(self, options: Sequence[T]) -> T:
        """One of the options, by the user's own coin."""
        return options[self._port.pick(len(options))]

    def commit(self, partner: int) -> None:
        """Take a partner. The two are a pair only if the partner commits to this user too."""
        if len(self.partners) >= self.settings.capacity or partner in self.partners:
            raise Overcommitted(f"it committed to {partner!r} while committed to {self.partners}")
        if partner not in self.neighbours and not self._port.in_range(self.id, partner):
            raise RuleError(f"it committed to {partner!r}, who is not its neighbour")
        self.partners += (partner,)
        self._port.changes.append((self.id, "commit", partner))

    def release(self, partner: int) -> None:
        """Take a commitment back."""
        if partner not in self.partners:
            raise RuleError(f"it released {partner!r}, to whom it was not committed")
        self.partners = tuple(other for other in self.partners if other != partner)
        self._port.changes.append((self.id, "release", partner))

    def finish(self) -> None:
        """Declare this user decided. It still receives, and a later change counts as its time."""
        if not self.finished:
            self.finished = True
            self._port.changes.append((self.id, "decide", None))
