"""SUMO's floating car data: `timestep` elements, each with its `vehicle`s and `person`s."""

import re
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.readers import markup, times
from d2dsim.readers.column import Column, joined, strings
from d2dsim.readers.notes import quote
from d2dsim.readers.source import HEAD_BYTES, Format, Source
from d2dsim.readers.tables import Table, Tracks

_BATCH_ROWS = 20_000  # Python's strings are large, so they are handed to Arrow as they come


def read(source: Source) -> Table:
    """Vehicles and people, in metres, or in degrees if the file says it was written so."""
    source.has_no_columns()
    utf8 = markup.checked(source)
    chunks: list[list[Any]] = [[] for _ in range(5)]
    batch: list[tuple[str, ...]] = []
    empty: list[str] = []

    def flush() -> None:
        for at, chunk in enumerate(chunks):
            chunk.append(strings([row[at] for row in batch]))
        batch.clear()

    for step in markup.elements(utf8, source):
        if markup.tag_of(step) == "timestep":
            time = step.get("time", "")[:100]  # no time is longer, and each user gets a copy
            rows = len(batch)
            for user in step.iter():
                if (kind := markup.tag_of(user)) in ("vehicle", "person"):
                    batch.append(
                        (time, kind, user.get("id", ""), user.get("x", ""), user.get("y", ""))
                    )
            if len(batch) == rows:
                empty.append(time)
            step.clear()
            if len(batch) > _BATCH_ROWS:
                flush()
    flush()
    if empty:
        source.notes.warn_of("timesteps without users give no round", len(empty), quote(empty[0]))
    seconds, kinds, ids, x, y = map(pa.concat_arrays, chunks)
    walks = pc.equal(kinds, "person")
    if pc.any(pc.is_in(ids.filter(walks).unique(), ids.filter(pc.invert(walks)).unique())).as_py():
        # People and vehicles are named apart, and are often both numbered from 0.
        ids = joined(kinds, " ", ids)

    def place(row: int) -> str:
        return f"{kinds[row]} {quote(ids[row].as_py())} at time {quote(seconds[row].as_py())}"

    # SUMO copies its options into a comment on top.
    geo = re.search(rb'<fcd-output\.geo value="(?i:true|1|yes|on)"', utf8[:HEAD_BYTES])
    names = ("longitude", "latitude") if geo else ("x", "y")
    if source.settings.crs and not geo:  # so that the order of the axes is not in doubt
        names = ("easting", "northing")
    when = Column("time", seconds, place, source.notes)
    columns = {
        "x": replace(when, name=names[0], text=x),
        "y": replace(when, name=names[1], text=y),
        "id": replace(when, name="id", text=ids),
        "time": when,
    }
    return Tracks(columns, time_format="s" if times.are_numbers(when) else None)


FORMAT = Format(
    "SUMO floating car data",
    lambda head: head.root == "fcd-export",
    read,
    "positions",
    line_holds=None,
)
