"""The rows below a table's header become its columns."""

from array import array
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.readers.column import Column, Columns, strings
from d2dsim.readers.layout import COMMENT_MARKS, Layout, Row, is_error_value, is_remark
from d2dsim.readers.notes import Notes

_BATCH_ROWS = 20_000  # Python's strings are large, so they are handed to Arrow as they come
_TOTALS = ("total", "totals", "grand total", "sum")


def collect(rows: Iterable[Row], layout: Layout, spaced: bool, notes: Notes) -> Columns:
    """Gather the chosen columns. In `spaced` text, a missing cell shifts those after it."""
    header, width, indices = layout.header, len(layout.header), layout.indices
    pick = itemgetter(*indices.values())
    starts = (*COMMENT_MARKS, "\ufeff")  # files that were joined keep their byte-order marks
    numbers = array("q")
    batch: list[tuple[str, ...]] = []
    chunks: list[list[Any]] = [[] for _ in indices]
    applied: dict[str, list[int]] = {}  # rule -> count and first row
    last = [""]

    def flush() -> None:
        for at, chunk in enumerate(chunks):
            chunk.append(pc.utf8_trim_whitespace(strings([cells[at] for cells in batch])))
        batch.clear()

    for number, cells in rows:
        if number < layout.first_row:
            continue
        # Nearly every row fails this one test, which keeps long files quick.
        if (
            len(cells) != width
            or (first := cells[0].strip()) in ("", header[0])
            or first.startswith(starts)
        ):
            cells = [cell.strip().lstrip("\ufeff") for cell in cells]
            keep, rule = _judge(cells, layout, spaced, number, notes)
            if rule:
                applied.setdefault(rule, [0, number])[0] += 1
            if not keep:
                continue
            cells += [""] * (width - len(cells))
        last = cells
        numbers.append(number)
        batch.append(pick(cells))
        if len(batch) == _BATCH_ROWS:
            flush()
    flush()
    if len(numbers) > 2 and next(filter(None, last)).strip(" :").casefold() in _TOTALS:
        raise notes.error(
            "this looks like a row of totals. Remove it or, if it is a user, move it up.",
            f"row {numbers[-1]}",
        )
    for rule, (count, row) in applied.items():
        notes.warn_of(rule, count, f"row {row}")
    return {
        role: Column(
            header[index] or index + 1,
            pa.concat_arrays(chunk),
            lambda i: f"row {numbers[i]}",
            notes,
        )
        for (role, index), chunk in zip(indices.items(), chunks, strict=True)
    }


def _judge(
    cells: list[str], layout: Layout, spaced: bool, number: int, notes: Notes
) -> tuple[bool, str | None]:
    """Whether an unusual row is data, and the rule to warn of."""
    width, indices = len(layout.header), layout.indices
    if not any(cells):
        return False, None
    if cells == layout.header:
        return False, "repeats of the header were skipped"
    if cells[0].startswith(COMMENT_MARKS) and not is_error_value(cells[0]):
        label_first = any(indices.get(role) == 0 for role in ("id", "u", "v", "building"))
        whole = len(cells) == width and all(cells[i] for i in list(indices.values())[:2])
        if is_remark(cells[0]) or not (label_first and whole):
            return False, "comment rows among the data were skipped"
        return True, "rows that start with a comment mark were read as data"
    if any(cells[width:]) or (spaced and len(cells) < width):
        raise notes.error(
            f"the table has {width} columns, but this row has {len(cells)}. Look for a "
            "missing cell, or a separator in a cell without quotes.",
            f"row {number}",
        )
    return True, "rows with too few cells were filled with empty ones" if len(
        cells
    ) < width else None
