"""The rows below a table's header become its columns."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.arrays import Flags, Ints
from d2dsim.readers import doubts
from d2dsim.readers.column import Column, Columns, flags, raw, strings
from d2dsim.readers.layout import COMMENT_MARKS, Layout, Row, is_error_value, is_remark
from d2dsim.readers.notes import Notes

_TOTALS = ("total", "totals", "grand total", "sum")
# The first bytes of comment marks, and of the byte-order marks in files that were joined.
_MARKED = np.isin(np.arange(256), list(b"#%/\xef"))


class Block(NamedTuple):
    """Some rows: the numbers and columns of those that have one width, and the others."""

    numbers: Ints
    columns: list[Any]
    odd: list[Row]


def collect(blocks: Iterable[Block], layout: Layout, spaced: bool, notes: Notes) -> Columns:
    """Gather the chosen columns. In `spaced` text, a missing cell shifts those after it."""
    chosen = list(layout.indices.values())
    numbers: list[Ints | range] = []
    chunks: list[list[Any]] = [[strings([])] for _ in chosen]
    applied: dict[str, list[int]] = {}  # rule -> count and first row
    last: Row = 0, [""]
    for block in blocks:
        usual, odd = _sort_out(block, layout)
        kept = []
        for number, cells in odd:
            cells = [cell.strip().lstrip("\ufeff") for cell in cells]
            keep, rule = _judge(cells, layout, spaced, number, notes)
            if rule:
                applied.setdefault(rule, [0, number])[0] += 1
            if keep:
                kept.append((number, cells))
        found, parts = usual.numbers, [_trimmed(usual.columns[index]) for index in chosen]
        if len(found):
            last = int(found[-1]), [column[-1].as_py().strip() for column in usual.columns]
        if kept:
            last = max(last, kept[-1])
            found = np.append(found, [number for number, _ in kept])
            order = np.argsort(found)
            extra = [strings(["".join(cells[i : i + 1]) for _, cells in kept]) for i in chosen]
            parts = [pa.concat_arrays(two).take(order) for two in zip(parts, extra, strict=True)]
            found = found[order]
        unbroken = len(found) and found[-1] - found[0] == len(found) - 1
        numbers.append(range(found[0], found[-1] + 1) if unbroken else found)
        for chunk, part in zip(chunks, parts, strict=True):
            chunk.append(part)
    starts = np.cumsum([0, *map(len, numbers)])

    def place(index: int) -> str:
        at = int(np.searchsorted(starts, index, "right")) - 1
        return f"row {numbers[at][index - starts[at]]}"

    if starts[-1] > 2 and next(filter(None, last[1]), "").strip(" :").casefold() in _TOTALS:
        raise notes.error(
            "this looks like a row of totals. Remove it or, if it is a user, move it up.",
            f"row {last[0]}",
        )
    for rule, (count, row) in applied.items():
        notes.warn_of(rule, count, f"row {row}")
    columns = {
        role: Column(layout.header[i] or i + 1, pa.chunked_array(chunk), place, notes)
        for (role, i), chunk in zip(layout.indices.items(), chunks, strict=True)
    }
    width = len(layout.header)
    sample = [cells for n, cells in layout.head if n >= layout.first_row and len(cells) >= width]
    doubts.about_columns(columns, layout.header, layout.indices, sample, notes)
    return columns


def _trimmed(text: Any) -> Any:
    printable = raw(text)[0].view(np.int8).min(initial=127) > ord(" ")
    return text if printable else pc.utf8_trim_whitespace(text)


def _is_empty(text: Any) -> Flags:
    bounds = raw(_trimmed(text))[1]
    return bounds[1:] == bounds[:-1]


def _sort_out(block: Block, layout: Layout) -> tuple[Block, list[Row]]:
    """The rows that are plainly data, and the few that `_judge` must see, in order."""
    numbers, columns, odd = block
    data, bounds = raw(_trimmed(columns[0]))
    lead = min(layout.indices.values())
    unusual = _is_empty(columns[lead])
    if len(data) and (data.view(np.int8).min() <= ord("/")):
        unusual |= _MARKED[data.take(bounds[:-1], mode="clip")]
    if layout.header[lead] and layout.header[lead].encode() in raw(columns[lead])[0].tobytes():
        unusual |= flags(pc.equal(_trimmed(columns[lead]), layout.header[lead]))
    for extra in columns[len(layout.header) :]:
        unusual |= ~_is_empty(extra)
    if not unusual.any():
        return block, odd
    rows = np.flatnonzero(unusual)
    rows = rows[~np.logical_and.reduce([_is_empty(column.take(rows)) for column in columns])]
    cells = map(list, zip(*(column.take(rows).to_pylist() for column in columns), strict=True))
    usual = Block(numbers[~unusual], [column.filter(~unusual) for column in columns], [])
    return usual, sorted([*odd, *zip(numbers[rows].tolist(), cells, strict=True)])


def _judge(
    cells: list[str], layout: Layout, spaced: bool, number: int, notes: Notes
) -> tuple[bool, str | None]:
    """Whether an unusual row is data, and the rule to warn of."""
    width, indices = len(layout.header), layout.indices
    if not any(cells):
        return False, None
    if cells[:width] == layout.header and not any(cells[width:]):
        return False, "repeats of the header were skipped"
    if cells[0].startswith(COMMENT_MARKS) and not is_error_value(cells[0]):
        label_first = any(indices.get(role) == 0 for role in ("id", "u", "v", "building"))
        whole = (
            len(cells) >= width
            and not any(cells[width:])
            and all(cells[i] for i in list(indices.values())[:2])
        )
        if is_remark(cells[0]) or not (label_first and whole):
            return False, "comment rows among the data were skipped"
        return True, "rows that start with a comment mark were read as data"
    if any(cells[width:]) or (spaced and len(cells) < width):
        widths = {len(row) for _, row in layout.head}
        no_table = len(widths) > 2 and not any(layout.header)
        raise notes.error(
            f"the table has {width} columns, but this row has {len(cells)}. Look for a "
            "missing cell, or a separator in a cell without quotes."
            + (f" Or is this no table? {notes.formats}" if no_table else ""),
            f"row {number}",
        )
    short = len(cells) < width
    return True, "rows with too few cells were filled with empty ones" if short else None
