"""Rows that each join two users become a recording."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from d2dsim.arrays import Array, Flags, Floats, Ints
from d2dsim.readers import labels, numbers, points, snapshots
from d2dsim.readers.column import Column, Columns, take
from d2dsim.readers.merging import Rows, merge
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.readers.snapshots import LinksPart, Part
from d2dsim.readers.sorting import order_by
from d2dsim.readers.tables import Links, Reading
from d2dsim.readers.timeline import Timeline

_MOST_DELIVERY = 1.5  # duplicates put measured ratios a little above 1; percentages go far above


def record(table: Links, reading: Reading) -> Recording:
    """One snapshot, with every user."""
    notes = reading.notes
    traits = points.Traits({}, [], {})
    names, _, rows = read_rows(table.columns, reading, table.users)
    if table.users:
        users = points.without_ignored(table.users, reading)
        traits = points.traits(users, table.crs, reading)
    links = merge(rows, Timeline.timeless(len(rows.u)), reading, table.averaged)[0]
    notes.facts["users"] = len(names)
    snapshot = Snapshot(np.arange(len(names)), **traits.fields, **links)  # type: ignore[arg-type]
    return Recording(
        names, [snapshot], traits.buildings, traits.floors, notes.describe(), notes.warnings
    )


def replay(
    names: list[str], rows: Rows, timeline: Timeline, reading: Reading, averaged: bool
) -> Recording:
    """A snapshot for each time, whose users are the ends of its rows."""
    notes, count = reading.notes, len(timeline.starts)
    links, kept = merge(rows, timeline, reading, averaged)
    dropped = np.ones(len(rows.u), dtype=bool)
    dropped[kept] = False
    others = np.flatnonzero(dropped)
    others = others[order_by(timeline.snapshot[others])]
    part = LinksPart(
        Part.of(links, timeline.snapshot[kept], count),
        Part.of({"u": rows.u[others], "v": rows.v[others]}, timeline.snapshot[others], count),
    )
    trace = snapshots.assemble(part, timeline, reading)
    notes.facts["users"] = len(names)
    return Recording(names, trace, [], {}, notes.describe(), notes.warnings, timed=True)


def read_rows(
    columns: Columns, reading: Reading, users: Columns | None = None
) -> tuple[list[str], Columns, Rows]:
    """The labels in ID order, and the rows that are left, as text and as numbers.

    A graph's `users` are in ID order already.
    """
    real: Flags | bool = True
    listed = [users["id"]] if users else []
    if ignore := reading.settings.ignore_users:
        one, other, *gone = labels.ignored([columns["u"], columns["v"], *listed], ignore)
        listed = [column.take(np.flatnonzero(~gone[0])) for column in listed]
        # A phone that saw no user was there all the same: it stays, as a link to itself does.
        u, v = columns["u"], columns["v"]
        columns = columns | {
            "u": replace(u, text=pc.if_else(one, v.text, u.text)),
            "v": replace(v, text=pc.if_else(other, u.text, v.text)),
        }
        left = np.flatnonzero(~(one & other))
        columns, real = take(columns, left), ~(one | other)[left]
    ids: Ints
    if listed:
        names = listed[0].text.to_pylist()
        ends = [pc.index_in(columns[end].text, listed[0].text) for end in ("u", "v")]
        ids = np.array(ends, dtype=np.int64)
    else:
        names, ids = labels.numbered(columns["u"], columns["v"])
        labels.warn_of_markers(names, reading.notes)
    columns["u"].warn(
        (ids[0] == ids[1]) & real, "links from a user to itself were dropped, and the user kept"
    )
    fields = _measures(columns, real, reading)
    return names, columns, Rows(ids[0], ids[1], fields, columns["u"].place)


def _measures(columns: Columns, real: Flags | bool, reading: Reading) -> dict[str, Array]:
    """The fields of `Snapshot` for each row, as far as there are columns."""
    mark, facts = reading.mark, reading.notes.facts
    fields: dict[str, Array] = {}
    if "weight" in columns:
        fields["weight"] = numbers.amounts(columns["weight"], mark, real)
    if "distance" in columns:
        lengths = numbers.amounts(columns["distance"], mark, real)
        distance_m, unit = numbers.in_metres(lengths, columns["distance"], reading.settings.unit)
        fields["distance_m"] = distance_m
        facts.setdefault("units", {})["distances"] = unit
        if len(known_m := distance_m if real is True else distance_m[real]):
            facts["distance_range_m"] = [float(known_m.min()), float(known_m.max())]
    if "delivery" in columns:
        with reading.unless_unfit(columns, "delivery"):
            fields["delivery"] = _delivery(columns["delivery"], mark, real)
    if "rssi" in columns:
        column = columns["rssi"]
        unheard = fields["delivery"] == 0 if "delivery" in fields else np.zeros(len(column), bool)
        silent = np.flatnonzero(unheard)
        # Where no frame arrived, there was no power to measure.
        unheard[silent] = labels.are_missing(column.take(silent))
        with reading.unless_unfit(columns, "rssi"):
            power_dbm = numbers.powers_dbm(column, mark, ~unheard & real)
            if 2 * (power_dbm > 0).sum() > len(power_dbm):
                column.warn(
                    power_dbm > 0, f"most of {column.title} is above 0, which is odd in dBm"
                )
            fields["rx_power_dbm"] = power_dbm
    return fields


def _delivery(column: Column, mark: str, real: Flags | bool) -> Floats:
    ratios = numbers.amounts(column, mark, real)
    if any(sign in str(column.name).lower() for sign in ("%", "percent", "pct")):
        ratios /= 100
    column.refuse(
        ratios > _MOST_DELIVERY,
        ", but a chance is at most 1. If these are percentages, put (%) after the header.",
    )
    column.warn(ratios > 1, "delivery ratios a little above 1 were read as 1")
    return np.minimum(ratios, 1)
