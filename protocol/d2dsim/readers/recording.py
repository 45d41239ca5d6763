"""What a user's file, graph or array says, once it has been read and cleaned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from d2dsim.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Snapshot:
    """The users present at one time. A field is None where the file does not give it."""

    ids: Ints  # ascending; each indexes `Recording.labels`
    time: str | None = None  # the start of the window, as a person would write it

    # One entry for each of `ids`.
    xy_m: Floats | None = None
    floor: Ints | None = None  # storeys, so that a difference counts the floors between
    building: Ints | None = None  # indexes `Recording.buildings`
    seller: Flags | None = None
    value: Floats | None = None  # read for buyers only
    cost: Floats | None = None  # read for sellers only
    tx_power_dbm: Floats | None = None  # NaN for a user at the radio's own
    z_m: Floats | None = None  # height, where the file has it; only `calibrate` reads it
    # Where users move within the round: for an ID, rows of (seconds from the round's start, x, y)
    # with straight lines between them. The first is at 0, and the user stays at the last.
    path: Callable[[int], Floats] | None = None

    # One entry for each link. Ends are places in `ids`, with u < v, and no link is there twice.
    u: Ints | None = None
    v: Ints | None = None
    weight: Floats | None = None
    distance_m: Floats | None = None
    # Two columns: from u to v, and from v to u. A direction with no row has the other's value.
    rx_power_dbm: Floats | None = None
    delivery: Floats | None = None  # the chance that a frame arrives
    lasts_s: Floats | None = None  # what is left of the contact; all of it, if it begins later


@dataclass(frozen=True)
class Recording:
    """A file's snapshots in order of time: exactly one, unless the file has times."""

    labels: Sequence[str]  # in the order that breaks ties, lowest ID first
    snapshots: Sequence[Snapshot]
    buildings: Sequence[str] = ()
    floors: dict[int, str] = field(default_factory=dict)  # storey -> as the file wrote it
    description: dict[str, Any] = field(default_factory=dict)  # what was read, for the summary
    warnings: Sequence[str] = ()
    timed: bool = False  # each snapshot is a round
