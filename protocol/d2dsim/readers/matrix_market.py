"""Adjacency matrices in the Matrix Market format.

The entries go through the same checks as any table, so that an error can name its line.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.readers import delimited, links, numbers, source
from d2dsim.readers.column import Column
from d2dsim.readers.layout import Layout, Row
from d2dsim.readers.notes import Notes
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.readers.rows import collect
from d2dsim.readers.times import Timeline

_BANNER = re.compile(
    r"%%matrixmarket matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric)"
)


def read(utf8: bytes, decimal: str | None, notes: Notes) -> Recording:
    """Users are labelled from 1, as the file numbers them, and entries are weights."""
    lines = (
        (n, cells) for n, text in enumerate(delimited.lines_of(utf8), 1) if (cells := text.split())
    )
    number, cells = next(lines)
    banner = _BANNER.fullmatch(" ".join(cells).lower())
    if not banner or (banner[1], banner[2]) == ("array", "pattern"):
        raise notes.error(
            "the matrix must be real, integer or pattern, and general or symmetric.",
            f"row {number}",
        )
    dense, symmetric = banner[1] == "array", banner[3] == "symmetric"
    rows = (row for row in lines if not row[1][0].startswith("%"))
    size, stated = _size(rows, dense, symmetric, notes)
    header = ["entry"] if dense else ["i", "j"] if banner[2] == "pattern" else ["i", "j", "entry"]
    # `collect` picks two columns or more, so a dense matrix's only column is picked twice.
    indices = (
        {"u": 0, "weight": 0}
        if dense
        else dict(zip(("u", "v", "weight"), range(len(header)), strict=False))
    )
    columns = collect(rows, Layout(0, header, indices), True, notes)
    if len(columns["u"]) != stated:
        raise notes.error(
            f"its header promises {stated:,} entries, but there are {len(columns['u']):,}. "
            "Copy or write the file again."
        )
    mark = numbers.decimal_mark(list(columns.values()), decimal, None)
    fields = links.measures(columns, mark, None, notes)
    entries = np.arange(stated)
    if dense:  # column by column, and only the lower triangle of a symmetric matrix
        ends = np.column_stack(
            np.triu_indices(size) if symmetric else np.divmod(entries, size or 1)
        )
        entries = np.flatnonzero(fields["weight"])
        ends, fields = ends[entries], {"weight": fields["weight"][entries]}
    else:
        ends = np.column_stack([_users(columns[end], size, mark) for end in ("u", "v")])
    place, timeline = columns["u"].place, Timeline.timeless(len(ends))
    merged: dict[str, Any] = links.merge(
        ends, fields, timeline, lambda i: place(entries[i]), notes
    )[0]
    notes.facts |= {"rows": stated, "users": size}
    notes.facts["columns"] = (
        {"weight": "entry"} if dense else {r: c.name for r, c in columns.items()}
    )
    labels = [str(user + 1) for user in range(size)]
    snapshot = Snapshot(np.arange(size), **merged)
    return Recording(labels, [snapshot], description=notes.describe(), warnings=notes.warnings)


def _size(rows: Iterator[Row], dense: bool, symmetric: bool, notes: Notes) -> tuple[int, int]:
    """The numbers of users and of entries, checked against the limits."""
    number, cells = next(rows, (2, []))
    if len(cells) != 3 - dense or not all(re.fullmatch("[0-9]{1,30}", cell) for cell in cells):
        expected = "rows and columns" if dense else "rows, columns and entries"
        raise notes.error(f"the numbers of {expected} must stand here.", f"row {number}")
    size, width, *rest = map(int, cells)
    if size != width:
        raise notes.error(
            f"the matrix is {size:,} by {width:,}, but needs a row and a column for each user.",
            f"row {number}",
        )
    entries = rest[0] if rest else size * (size + 1) // 2 if symmetric else size * size
    source.check_count(size, "users", notes)
    source.check_count(entries, "links", notes)
    return size, entries


def _users(column: Column, size: int, mark: str) -> Ints:
    values = numbers.parse(column, mark)
    column.refuse(
        (values < 1) | (values > size) | (values % 1 != 0),
        f", but must be a whole number from 1 to {size}.",
    )
    return values.astype(np.int64) - 1
