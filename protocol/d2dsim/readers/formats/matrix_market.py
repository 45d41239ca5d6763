"""Adjacency matrices in the Matrix Market format."""

import re
from dataclasses import replace

import numpy as np

from d2dsim.readers import numbers, words
from d2dsim.readers.column import Column, written_out
from d2dsim.readers.source import HEAD_BYTES, Format, Head, Source, check_count
from d2dsim.readers.tables import Links, Table
from d2dsim.readers.words import Words

_BANNER = re.compile(
    r"matrixmarket matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric)"
)


def recognises(head: Head) -> bool:
    """By the banner, which Network Repository's files begin with a single %."""
    return head.text.startswith(("%%matrixmarket", "%matrixmarket"))


def read(source: Source) -> Table:
    """Users are labelled from 1, as the file numbers them, and entries are weights."""
    notes = source.notes
    if source.settings.columns:
        raise notes.error("a matrix has no columns to choose. Remove network.columns.")
    utf8, first = source.lines()
    above, _, rest = utf8[:HEAD_BYTES].decode("latin-1").partition("%")
    banner = _BANNER.fullmatch(" ".join(re.findall(r"\w+", rest.partition("\n")[0].lower())))
    if not banner or (banner[1], banner[2]) == ("array", "pattern"):
        raise notes.error(
            "the matrix must be real, integer or pattern, and general or symmetric.",
            f"row {first + len(above.splitlines())}",
        )
    dense, symmetric = banner[1] == "array", banner[3] == "symmetric"
    lines = words.split(source, utf8, first)
    size, stated = _size(lines, dense, symmetric)
    lines = lines.only(slice(1, None))
    roles = {} if dense else {"u": "i", "v": "j"}
    roles |= {} if banner[2] == "pattern" else {"weight": "entry"}
    lines.refuse(lines.counts != len(roles), f"must be {', '.join(roles.values())}.")
    if len(lines) != stated:
        raise notes.error(
            f"its header promises {stated:,} entries, but there are {len(lines):,}. "
            "Copy or write the file again."
        )
    notes.facts |= {"rows": stated, "columns": roles}
    columns = {role: lines.column(at, name) for at, (role, name) in enumerate(roles.items())}
    mark = numbers.decimal_mark(list(columns.values()), source.settings.decimal, None)
    if dense:  # column by column, and only the lower triangle of a symmetric matrix
        entries = np.flatnonzero(numbers.amounts(columns["weight"], mark))
        columns["weight"] = columns["weight"].take(entries)
        pairs = np.triu_indices(size) if symmetric else np.divmod(np.arange(stated), size or 1)
        ends = [end[entries] + 1 for end in pairs]
    else:
        ends = [numbers.counted_from_1(columns[end], size, mark) for end in ("u", "v")]
    like = next(iter(columns.values()))
    columns |= {end: replace(like, text=written_out(n)) for end, n in zip("uv", ends, strict=True)}
    users = Column("user", written_out(np.arange(size) + 1), str, notes)
    return Links(columns, users={"id": users})


def _size(lines: Words, dense: bool, symmetric: bool) -> tuple[int, int]:
    """The numbers of users and of entries, checked against the limits."""
    notes = lines.notes
    place, cells = (f"row {lines.numbers[0]}", lines.line(0)) if len(lines) else ("row 2", [])
    if len(cells) != 3 - dense or not all(re.fullmatch("[0-9]{1,30}", cell) for cell in cells):
        expected = "rows and columns" if dense else "rows, columns and entries"
        raise notes.error(f"the numbers of {expected} must stand here.", place)
    size, width, *rest = map(int, cells)
    if size != width:
        raise notes.error(
            f"the matrix is {size:,} by {width:,}, but needs a row and a column for each user.",
            place,
        )
    entries = rest[0] if rest else size * (size + 1) // 2 if symmetric else size * size
    check_count(size, "users", notes)
    check_count(entries, "links", notes)
    return size, entries


FORMAT = Format("Matrix Market", recognises, read, "links")
