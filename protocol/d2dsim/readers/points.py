"""A row for each user becomes a recording."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.readers import coordinates, labels, numbers, snapshots, source
from d2dsim.readers.column import Column, Columns, take, written_out
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.readers.snapshots import Part, Path
from d2dsim.readers.sorting import order_by, repeats
from d2dsim.readers.tables import Points, Reading
from d2dsim.readers.timeline import Timeline


@dataclass(frozen=True)
class Traits:
    """What the rows say about users."""

    fields: dict[str, Array]  # those of `Snapshot`, with an entry for each row
    buildings: list[str]
    floors: dict[int, str]


def record(table: Points, reading: Reading) -> Recording:
    """One snapshot, with every user."""
    columns = without_ignored(table.columns, reading)
    found = traits(columns, table.crs, reading)
    names, ids = users(columns, reading.notes)
    return assemble(names, ids, columns.get("id"), found, Timeline.timeless(len(ids)), reading)


def without_ignored(columns: Columns, reading: Reading) -> Columns:
    """The rows whose user is not in `network.ignore_users`."""
    if not (ignore := reading.settings.ignore_users):
        return columns
    if "id" not in columns:
        numbered = written_out(np.arange(len(columns["x"])))
        columns = columns | {"id": replace(columns["x"], text=numbered)}
    return take(columns, np.flatnonzero(~labels.ignored([columns["id"]], ignore)[0]))


def users(columns: Columns, notes: Notes) -> tuple[list[str], Ints]:
    """The labels in ID order, and each row's ID."""
    if "id" in columns:
        return labels.numbered(columns["id"])
    source.check_count(count := len(columns["x"]), "users", notes)
    return list(map(str, range(count))), np.arange(count)


def traits(columns: Columns, crs: str | None, reading: Reading) -> Traits:
    """Read positions, floors, buildings, roles and so on, as far as there are columns."""
    notes, mark, settings = reading.notes, reading.mark, reading.settings
    fields: dict[str, Array] = {}
    buildings: list[str] = []
    floors: dict[int, str] = {}
    if "x" in columns:
        fields["xy_m"] = coordinates.to_plane(
            columns["x"], columns["y"], mark, settings.crs or crs, settings.unit
        )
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
    if "z" in columns:
        with reading.unless_unfit(columns, "z"):
            heights = numbers.parse(columns["z"], mark)
            fields["z_m"] = numbers.in_metres(heights, columns["z"], settings.unit)[0]
    if column := columns.get("tx_power_dbm"):
        with reading.unless_unfit(columns, "tx_power_dbm"):
            fields["tx_power_dbm"] = numbers.powers_dbm(column, mark, ~labels.are_missing(column))
    return Traits(fields, buildings, floors)


def _extent_m(xy_m: Floats) -> list[float] | None:
    return np.ptp(xy_m, axis=0).round(3).tolist() if len(xy_m) else None


def assemble(
    names: list[str],
    ids: Ints,
    column: Column | None,
    found: Traits,
    timeline: Timeline,
    reading: Reading,
    path: Path | None = None,
) -> Recording:
    """Give each user one entry in each snapshot that it is in. `column` has the rows' labels."""
    notes = reading.notes
    order = order_by(timeline.snapshot * len(names) + ids, timeline.ticks)
    again = repeats(timeline.snapshot[order], ids[order])
    if column and again.any():
        _check_repeats(column, found, timeline, order, again)
    keep = order[~again]
    fields = {name: values[keep] for name, values in ({"ids": ids} | found.fields).items()}
    part = Part.of(fields, timeline.snapshot[keep], len(timeline.starts))
    trace = snapshots.assemble(part, timeline, reading, path)
    notes.facts["users"] = len(names)
    timed = timeline.style is not None
    return Recording(
        names, trace, found.buildings, found.floors, notes.describe(), notes.warnings, timed
    )


def _check_repeats(
    column: Column, found: Traits, timeline: Timeline, order: Ints, again: Array
) -> None:
    """`again` marks the rows, in sorted `order`, of a user who is in their snapshot already."""
    at_once = again & repeats(timeline.ticks[order])
    compared = (
        np.nan_to_num(values[order]) for name, values in found.fields.items() if name != "z_m"
    )
    keys = [key for values in compared for key in np.atleast_2d(values.T)]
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
