"""What passes between one user's rules and whatever drives them."""

from __future__ import annotations

import math
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

if TYPE_CHECKING:
    from d2dsim.matching.protocol import Protocol

MAX_FRAME_BYTES = 100_000


class RuleError(Exception):
    """The rules asked for something that no phone can do."""


class Overcommitted(RuleError):
    """The rules took one partner too many."""


class Shape(NamedTuple):
    """How a frame or a transfer is to be sent. None leaves the choice to the radio."""

    size_bytes: int | None = None
    power_dbm: float | None = None
    subchannel: int | None = None
    immediate: bool = False  # without the random backoff, where the access has slots


class Measurements(typing.Protocol):
    """What the receivers of some frames measured."""

    def at(self, sender: int, receiver: int) -> tuple[float, float] | None:
        """The power in dBm and the SINR in dB, if this receiver decoded this sender's frame."""


@dataclass(slots=True, eq=False)
class Message:
    """One transmission. Every receiver gets the same object, so treat it as read-only."""

    sender: int
    to: int | None  # None for a broadcast
    kind: str
    data: Any = None
    repeat: bool = False
    _shape: Shape | None = field(default=None, repr=False)
    _measured: Measurements | None = field(default=None, repr=False)

    _about_data: ClassVar[bool] = False  # it belongs to a transfer, and not to the rules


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
    timeout_s: float = 0.00225  # the shortest wait of the timer
    all_started_s: float = 0.0  # by when all who are there from the beginning have started
    # What a phone knows of its own radio. None without one.
    subchannels: int | None = None
    tx_power_dbm: float | None = None
    sinr_threshold_db: float | None = None
    slot_s: float | None = None  # where an immediate frame takes the next slot


class Driver(typing.Protocol):
    """Answers what a phone can find out, and its rules cannot work out by themselves."""

    def links(self, user: int) -> dict[int, Link]:
        """A user's known links, by neighbour."""

    def in_range(self, user: int, other: int) -> bool:
        """Whether two users are linked, known to them or not."""

    def pick(self, count: int) -> int:
        """A random whole number below `count`."""

    def time_s(self) -> float:
        """The time since the round began."""

    def measured(self, user: int, message: Message) -> tuple[float, float] | None:
        """The power in dBm and the SINR in dB at which a user received a message."""

    def sense(self, user: int) -> tuple[float, ...] | None:
        """The power in dBm that a user last heard on each subchannel."""

    def sends_to(self, user: int, partner: int) -> bool:
        """Whether the data of this link goes from `user` to `partner`."""

    def subchannels(self) -> int | None:
        """How many there are. None without a radio."""


@dataclass(slots=True)
class Port:
    """Where rules leave their actions, for their driver to carry out when they have returned."""

    settings: Settings
    driver: Driver
    sent: list[Message] = field(default_factory=list)
    timers: list[tuple[Protocol, int]] = field(default_factory=list)  # with the backoff step
    alarms: list[tuple[int, Any, float | None]] = field(default_factory=list)  # None cancels
    changes: list[tuple[int, str, int | None]] = field(default_factory=list)  # user, what, peer
    shares: list[tuple[int, int, Shape]] = field(default_factory=list)  # user, partner
    warnings: set[str] = field(default_factory=set)

    def shape(self, size_bytes: Any, power_dbm: Any, subchannel: Any, immediate: Any) -> Shape:
        """Check what the rules chose."""
        count = None if subchannel is None else self.driver.subchannels()
        return Shape(
            _whole("size_bytes", size_bytes, 1, MAX_FRAME_BYTES),
            None if power_dbm is None else number("power_dbm", power_dbm, -300, 300),
            _whole("subchannel", subchannel, 0, math.inf if count is None else count - 1),
            bool(immediate),
        )


def number(name: str, value: Any, low: float, high: float) -> float:
    """An argument that the rules gave, if it is a number within bounds."""
    if not (type(value) is float or isinstance(value, Real)) or not low <= float(value) <= high:
        raise RuleError(f"it gave {name} = {value!r}, which must be from {low:g} to {high:g}")
    return float(value)


def _whole(name: str, value: Any, low: int, high: float) -> int | None:
    if value is None:
        return None
    if not (type(value) is int or isinstance(value, Integral)) or not low <= int(value) <= high:
        raise RuleError(
            f"it gave {name} = {value!r}, which must be a whole number from {low} to {high}"
        )
    return int(value)
