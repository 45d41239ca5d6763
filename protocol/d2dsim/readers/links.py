"""Rows that each join two users become links, with none there twice."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from d2dsim.arrays import Array, Flags, Ints
from d2dsim.readers import labels, numbers, snapshots
from d2dsim.readers.column import Columns
from d2dsim.readers.notes import Notes
from d2dsim.readers.recording import Recording
from d2dsim.readers.snapshots import Part, repeats
from d2dsim.readers.times import Timeline


def measures(columns: Columns, mark: str, unit: str | None, notes: Notes) -> dict[str, Array]:
    """Each row's weight and distance, as far as there are columns."""
    fields: dict[str, Array] = {}
    if "weight" in columns:
        fields["weight"] = numbers.amounts(columns["weight"], mark)
    if "distance" in columns:
        lengths = numbers.amounts(columns["distance"], mark)
        distance_m, used = numbers.in_metres(lengths, columns["distance"], unit)
        fields["distance_m"] = distance_m
        notes.facts.setdefault("units", {})["distances"] = used
        if len(distance_m):
            notes.facts["distance_range_m"] = [float(distance_m.min()), float(distance_m.max())]
    return fields


def merge(
    ends: Ints,
    fields: dict[str, Array],
    timeline: Timeline,
    place: Callable[[int], str],
    notes: Notes,
) -> tuple[dict[str, Array], Ints]:
    """The links in order of their (n, 2) `ends`, and the row that each came from.

    The ends must tell snapshots apart: one user at two times has two numbers.
    """

    def warn(rows: Ints, rule: str) -> None:
        if len(rows):
            notes.warn_of(rule, len(rows), place(int(rows.min())))

    u, v = ends.min(axis=1), ends.max(axis=1)
    warn(np.flatnonzero(u == v), "links from a user to itself were dropped, and the user kept")
    pair = u * (int(v.max(initial=0)) + 1) + v
    order = np.lexsort((timeline.ticks, pair))
    order = order[(u != v)[order]]
    again = repeats(pair[order])
    at_once = again & repeats(timeline.ticks[order])

    def differs(name: str) -> Flags:
        return at_once & (~repeats(fields[name][order]) if name in fields else False)

    if len(clash := np.flatnonzero(differs("weight"))):
        at = clash[order[clash].argmin()]
        later, earlier = int(order[at]), int(order[at - 1])
        raise notes.error(
            f"this link has the weight {fields['weight'][later]}, but {fields['weight'][earlier]} "
            f"in {place(earlier)}. A link has one weight for both directions: keep one, or add "
            "them up. For a trace, map its time column in network.columns.",
            place(later),
        )
    warn(order[at_once], "links listed again, in either direction, were read once")
    warn(order[differs("distance_m")], "of a link's different distances, the shortest was kept")
    which = "closest" if "distance_m" in fields else "earliest"
    warn(order[again & ~at_once], f"a link's {which} row in a window was kept, and others not")
    if "distance_m" in fields and again.any():
        order = order[np.lexsort((fields["distance_m"][order], pair[order]))]
    keep = order[~again]
    notes.facts["links"] = len(keep)
    return {name: values[keep] for name, values in ({"u": u, "v": v} | fields).items()}, keep


def from_columns(
    columns: Columns,
    fields: dict[str, Array],
    timeline: Timeline,
    busiest: int | None,
    notes: Notes,
) -> Recording:
    """A snapshot's users are the ends of its rows."""
    one, other = columns["u"], columns["v"]
    one.require()
    other.require()
    row_by_row = np.arange(2 * len(one)).reshape(2, -1).T.ravel()
    both = pa.concat_arrays([one.text, other.text]).take(row_by_row)
    names, ids = labels.numbered(replace(one, text=both, place=lambda i: one.place(i // 2)))
    size, count = max(len(names), 1), len(timeline.starts)
    present, ends = np.unique(timeline.snapshot.repeat(2) * size + ids, return_inverse=True)
    users = Part.of({"ids": present % size}, present // size, count)
    merged, rows = merge(ends.reshape(-1, 2), fields, timeline, one.place, notes)
    snapshot = timeline.snapshot[rows]
    for end in ("u", "v"):
        merged[end] -= users.bounds[snapshot]
    trace = snapshots.assemble((users, Part.of(merged, snapshot, count)), timeline, busiest, notes)
    notes.facts["users"] = len(names)
    return Recording(names, trace, description=notes.describe(), warnings=notes.warnings)
