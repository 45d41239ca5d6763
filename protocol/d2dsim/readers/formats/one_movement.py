"""The ONE's external movement: a line of 6 or 8 bounds, then rows of `seconds id x y`."""

from d2dsim.readers import layout, words
from d2dsim.readers.source import MAX_XML_BYTES, Format, Head, Source
from d2dsim.readers.tables import Table, Tracks


def recognises(head: Head) -> bool:
    """By the bounds, and rows that are shorter."""
    bounds, *rows = head.words or [[]]
    return (
        len(bounds) in (6, 8)
        and not head.text.startswith("#3d")  # BonnMotion's, whose users may all rest but one
        and all(map(layout.is_number, bounds))
        and 2 * sum(len(row) in (4, 5) and layout.is_number(row[0]) for row in rows) > len(rows)
    )


def read(source: Source) -> Table:
    """The rows. The ONE shifts times and places by the bounds, which changes no distance."""
    source.has_no_columns()
    lines = words.split(source, *source.lines()).only(slice(1, None))
    lines.refuse((lines.counts < 4) | (lines.counts > 5), "must be: seconds, id, x, y.")
    columns = {role: lines.column(at, role) for at, role in enumerate(("time", "id", "x", "y"))}
    return Tracks(columns, time_format="s")


FORMAT = Format("The ONE's movement", recognises, read, "positions", MAX_XML_BYTES)
