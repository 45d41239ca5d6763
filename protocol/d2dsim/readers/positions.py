"""A table with a row for each user, or for each user at each time, becomes a recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.readers import coordinates, labels, numbers, snapshots, source
from d2dsim.readers.column import Column, Columns
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.readers.snapshots import Part, repeats
from d2dsim.readers.times import Timeline


@dataclass(frozen=True)
class Traits:
    """What the rows say about users."""

    fields: dict[str, Array]  # those of `Snapshot`, with an entry for each row
    buildings: list[str]
    floors: dict[int, str]


def drop_lookalikes(columns: Columns, notes: Notes) -> None:
    """Leave out columns that have a usual name, but evidently another meaning."""

    def drop(role: str, reason: str) -> None:
        notes.warn(f"{columns.pop(role).title} was not read as {role}: {reason}.")

    if "id" in columns and len(columns["id"]) > 1 and len(columns["id"].text.unique()) == 1:
        drop("id", "it is the same on every row, so users are numbered from 0")
    if "role" in columns and len(columns["role"]) and not labels.names_roles(columns["role"]):
        drop("role", 'it never says "buyer" or "seller"')
    for role in ("value", "cost"):
        if role in columns and "role" not in columns and not numbers.are_amounts(columns[role]):
            drop(role, "there are no roles, and not every cell is a number from 0 up")


def traits(columns: Columns, mark: str, crs: str | None, unit: str | None, notes: Notes) -> Traits:
    """Read positions, floors, buildings, roles, values and costs, as far as there are columns."""
    fields: dict[str, Array] = {}
    buildings: list[str] = []
    floors: dict[int, str] = {}
    if "x" in columns:
        fields["xy_m"] = coordinates.to_plane(columns["x"], columns["y"], mark, crs, unit)
        notes.facts["extent_m"] = _extent_m(fields["xy_m"])
    if "building" in columns:
        buildings, fields["building"] = labels.numbered(columns["building"])
        notes.facts["buildings"] = len(buildings)
    if "floor" in columns:
        floors, fields["floor"] = labels.floors(columns["floor"])
        notes.facts["storeys"] = len(floors)
    if "role" in columns:
        fields["seller"] = labels.sellers(columns["role"])
    for role, of_sellers in (("value", False), ("cost", True)):
        if role in columns:
            needed = fields["seller"] == of_sellers if "seller" in fields else True
            fields[role] = numbers.amounts(columns[role], mark, needed)
    return Traits(fields, buildings, floors)


def _extent_m(xy_m: Floats) -> list[float] | None:
    return np.ptp(xy_m, axis=0).round(3).tolist() if len(xy_m) else None


def from_columns(
    columns: Columns, found: Traits, timeline: Timeline, busiest: int | None, notes: Notes
) -> Recording:
    """Give each user one entry in each snapshot that it is in."""
    if "id" in columns:
        names, ids = labels.numbered(columns["id"])
    else:
        source.check_count(len(columns["x"]), "users", notes)
        ids = np.arange(len(columns["x"]))
        names = list(map(str, range(len(ids))))
        if timeline.style:
            notes.warn("there is no id column, so every row of the trace is a different user.")
    order = np.lexsort((timeline.ticks, ids, timeline.snapshot))
    again = repeats(timeline.snapshot[order], ids[order])
    if again.any():
        _check_repeats(columns["id"], found, timeline, order, again)
    keep = order[~again]
    fields = {name: values[keep] for name, values in ({"ids": ids} | found.fields).items()}
    users = Part.of(fields, timeline.snapshot[keep], len(timeline.starts))
    trace = snapshots.assemble((users,), timeline, busiest, notes)
    notes.facts["users"] = len(names)
    return Recording(names, trace, found.buildings, found.floors, notes.describe(), notes.warnings)


def _check_repeats(
    column: Column, found: Traits, timeline: Timeline, order: Ints, again: Array
) -> None:
    """`again` marks the rows, in sorted `order`, of a user who is in their snapshot already."""
    at_once = again & repeats(timeline.ticks[order])
    keys = [key for values in found.fields.values() for key in np.atleast_2d(values[order].T)]
    if len(clash := np.flatnonzero(at_once & ~repeats(*keys))):
        at = clash[order[clash].argmin()]
        fix = (
            "Keep one row for each user at each time."
            if timeline.style
            else "Keep one row for each user. For a trace, map its time column in "
            "network.columns; to make each row a user, leave id out of network.columns."
        )
        raise column.notes.error(
            f"the user {quote(column.cell(order[at]))} is in {column.place(order[at - 1])} "
            f"already, with other values. {fix}",
            column.place(order[at]),
        )
    rows = np.argsort(order)
    column.warn(at_once[rows], "rows that repeat a user exactly were read once")
    column.warn(
        (again & ~at_once)[rows], "a user's earliest row in a window was kept, and later ones not"
    )


def from_array(array: Any) -> Recording:
    """Read an (n, 2) array of metres."""
    notes = Notes("the array of positions", {"file": None, "format": "array"})
    if getattr(array, "shape", None):
        source.check_count(array.shape[0], "users", notes)
    try:
        given: Any = np.ma.asarray(array)
        xy_m = None if given.dtype.kind not in "iufO" else given.astype(float).filled(np.nan)
    except (TypeError, ValueError, OverflowError):
        xy_m = None
    if xy_m is None:
        raise notes.error("it must hold numbers, as one (x, y) in metres for each user.")
    xy_m = np.empty((0, 2)) if xy_m.shape == (0,) else np.array(xy_m, order="C") + 0.0
    if xy_m.ndim != 2 or xy_m.shape[1] != 2:
        raise notes.error(f"its shape is {xy_m.shape}, but must be (n, 2): x and y in metres.")
    source.check_count(len(xy_m), "users", notes)
    if len(bad := np.flatnonzero(~(np.abs(xy_m) <= numbers.MAX_LENGTH_M).all(axis=1))):
        raise notes.error(
            f"{xy_m[bad[0]].tolist()} must be finite, and within {numbers.MAX_LENGTH_M:g} m of 0.",
            f"index {bad[0]}",
        )
    count = len(xy_m)
    notes.facts |= {"rows": count, "users": count, "extent_m": _extent_m(xy_m)}
    notes.facts["units"] = {"positions": "m"}
    snapshot = Snapshot(np.arange(count), xy_m=xy_m)
    return Recording(list(map(str, range(count))), [snapshot], description=notes.describe())
