"""Rows of cells, from text or a sheet, become columns: where the table starts, and what is in it."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.network.files import names
from d2dsim.network.files.column import Column, Columns, strings
from d2dsim.network.files.names import Wanted
from d2dsim.network.files.notes import Notes, quote

Row = tuple[int, list[str]]  # the number that the user sees, and the cells

COMMENT_MARKS = ("#", "%", "//")
_NUMBER = re.compile(r"[+\-\u2212]?[.,]?\d[\d.,]*([eE][+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE)
_BATCH_ROWS = 50_000
_HEADER_SEARCH_CELLS = 100_000


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row starts with a comment mark. `#1` may be a label, so it does not count."""
    return cells[0].startswith(COMMENT_MARKS) and not (
        re.fullmatch(r"#\w+", cells[0]) and any(re.match(r"#\w|-?\d", c) for c in cells[1:2])
    )


def filled(rows: Iterable[Row]) -> list[Row]:
    """The rows that are not blank, trimmed."""
    return [(n, [c.strip() for c in cells]) for n, cells in rows if "".join(cells).strip()]


@dataclass(frozen=True)
class Layout:
    """Where a table's data starts, and which columns to read."""

    first_row: int
    header: list[str]  # of empty names, if the file has none
    indices: dict[str, int]


def named_header(head: list[Row], kind: str, wanted: Wanted | None, spaced: bool) -> Row | None:
    """The row whose names show that it is the header. `spaced` text splits titles into words."""
    data = [cells for _, cells in head if not is_comment(cells)]
    width = _usual_width(data) if data else None
    numbered = wanted and not any(isinstance(name, str) for name in wanted.values())
    commented, seen = None, 0
    for at, (number, cells) in enumerate(head):
        if (seen := seen + len(cells)) > _HEADER_SEARCH_CELLS and at:
            break
        if is_comment(cells):
            bare = [cells[0].lstrip("#%/ "), *cells[1:]]
            bare = bare[1:] if spaced and not bare[0] else bare
            if width in (None, len(bare)) and names.is_header(bare, kind, wanted):
                commented = number, bare
        elif names.is_header(cells, kind, wanted):
            if (spaced and len(cells) != width) or _is_data(cells, head[at + 1 :], kind, wanted):
                continue
            return number, cells
        elif commented or (numbered and len(cells) == width and any(map(is_number, cells))):
            break
    return commented


def _is_data(cells: list[str], below: list[Row], kind: str, wanted: Wanted | None) -> bool:
    """Tell a link between users called a and b, or u and v, from a header with those names."""
    if kind != "links" or any(isinstance(name, str) for name in (wanted or {}).values()):
        return False
    if any(map(is_number, cells)):
        return True
    others = {cell for _, row in below if row != cells for cell in row}
    letters = all(len(cell) == 1 for cell in cells)
    lettered = {"a", "b"} <= {c.lower() for c in cells} and not any(map(is_number, others))
    return letters and (lettered or (not others.isdisjoint(cells) and cells != ["u", "v"]))


def _usual_width(rows: list[list[str]]) -> int:
    # Counted from the end, so that a tie goes to the data and not to the titles.
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def locate(head: list[Row], kind: str, wanted: Wanted | None, spaced: bool, notes: Notes) -> Layout:
    """Find the table in the first rows of a file."""
    if found := named_header(head, kind, wanted, spaced):
        number, header = found
        notes.facts["header_row"] = number
        _warn_of_data_above([row for row in head if row[0] < number], header, notes)
        if wanted:
            return Layout(number + 1, header, names.mapped(header, wanted, notes))
        return Layout(number + 1, header, names.usual(header, kind, notes))
    rows = [row for row in head if not is_comment(row[1])]
    if not rows:
        raise notes.error("the file has no header and no rows. Check network.file.")
    width = _usual_width([cells for _, cells in rows])
    wide = [cells for _, cells in rows if sum(map(bool, cells)) > width / 2] or [rows[0][1]]
    if wanted and any(isinstance(name, str) for name in wanted.values()):
        named = [str(name) for name in wanted.values()]
        likeliest = max(
            wide[:20], key=lambda row: sum(bool(names.candidates(row, n)) for n in named)
        )
        names.mapped(likeliest, wanted, notes)
        raise notes.error(
            f"the header has {len(likeliest)} names, but most rows have {width} cells. "
            "Put quotes around names and labels with spaces."
        )
    indices = names.mapped([""] * width, wanted, notes) if wanted else _by_order(wide, width, kind)
    start, header = _start_of_data(rows, indices, width) if indices else (0, wide[0])
    if not wanted and (not indices or any(header)):
        raise notes.error(names.not_found(header, kind))
    above = rows[:start]
    if any(header):
        notes.facts["header_row"] = above.pop()[0]
    elif not wanted:
        notes.warn(
            f"there is no header, so the columns were read as {', '.join(indices)}. "
            "Set network.columns if they are something else."
        )
    if above and not any(header):
        notes.warn_of(
            "rows above the data were skipped as titles", len(above), f"row {above[0][0]}"
        )
    elif above:
        _warn_of_data_above(above, header, notes)
    elif not any(header) and not any(is_number(rows[0][1][i]) for i in indices.values()):
        first = ", ".join(rows[0][1])
        notes.warn(f"row {rows[0][0]} ({quote(first)}) was read as data, not as a header.")
    return Layout(rows[start][0] if start < len(rows) else rows[-1][0] + 1, header, indices)


def _warn_of_data_above(above: list[Row], header: list[str], notes: Notes) -> None:
    alike = [
        number
        for number, cells in above
        if not is_comment(cells) and len(cells) == len(header) and sum(map(is_number, cells)) > 1
    ]
    if alike:
        notes.warn_of(
            "rows of numbers above the header were skipped", len(alike), f"row {alike[0]}"
        )


def _by_order(rows: list[list[str]], width: int, kind: str) -> dict[str, int]:
    """The roles of unnamed columns, where there is only one usual order."""
    roles: tuple[str, ...] = names.REQUIRED[kind] if width == 2 else ()
    if width == 3 and kind == "links":
        roles = ("u", "v", "weight")
    elif width == 3:
        first = [cells[0] for cells in rows if len(cells) == 3]
        whole = all(re.fullmatch(r"\d+(\.0+)?", cell) for cell in first)
        if len(set(first)) == len(first) and (whole or not any(map(is_number, first))):
            roles = ("id", "x", "y")
    return {role: index for index, role in enumerate(roles)}


def _start_of_data(rows: list[Row], indices: dict[str, int], width: int) -> tuple[int, list[str]]:
    """How many rows are titles or a header of unknown names, and that header if there is one."""
    full = [cells for _, cells in rows if len(cells) > max(indices.values())]
    later = full[len(full) // 2 :]
    numeric = [
        index
        for role, index in indices.items()
        if role in names.NUMERIC or (full[1:] and all(is_number(cells[index]) for cells in later))
    ]
    header = [""] * width
    for start, (_, cells) in enumerate(rows):
        complete = len(cells) >= width and all(cells[i] for i in indices.values())
        if complete and len(cells) == width:
            if not numeric or any(is_number(cells[i]) for i in numeric):
                return start, header
            header = cells
        elif any(header) or all(is_number(cell) for cell in cells if cell):
            return start, header
        elif sum(map(is_number, cells)) > 1:
            return start, header  # a damaged row of data, which must be reported
    return len(rows), header


def collect(rows: Iterable[Row], layout: Layout, spaced: bool, notes: Notes) -> Columns:
    """Gather the chosen columns from all rows of a file."""
    header, width, indices = layout.header, len(layout.header), layout.indices
    pick = itemgetter(*indices.values())
    label_first = any(indices.get(role) == 0 for role in ("id", "u", "v", "building"))
    starts = (*COMMENT_MARKS, " ", *filter(None, header[:1]))
    numbers, batch = array("q"), []
    chunks: list[list[Any]] = [[] for _ in indices]
    odd: dict[str, list[int]] = {}

    def note(rule: str, number: int) -> None:
        odd.setdefault(rule, [0, number])[0] += 1

    def flush() -> None:
        for at, chunk in enumerate(chunks):
            chunk.append(pc.utf8_trim_whitespace(strings([cells[at] for cells in batch])))
        batch.clear()

    for number, cells in rows:
        if number < layout.first_row:
            continue
        # Nearly every row fails this one test, which keeps long files quick.
        if len(cells) != width or not cells[0].strip() or cells[0].startswith(starts):
            cells = [cell.strip() for cell in cells]
            if not any(cells):
                continue
            if cells == header:
                note("repeats of the header were skipped", number)
                continue
            if cells[0].startswith(COMMENT_MARKS):
                whole = len(cells) == width and all(cells[i] for i in indices.values())
                if cells[0].lstrip("#%/")[:1] in ("", " ") or not (label_first and whole):
                    note("comment rows among the data were skipped", number)
                    continue
                note("rows that start with a comment mark were read as data", number)
            if any(cells[width:]) or (spaced and len(cells) < width):
                raise notes.error(
                    f"the table has {width} columns, but this row has {len(cells)}. Look for a "
                    "missing cell, or a separator in a cell without quotes.",
                    f"row {number}",
                )
            if len(cells) < width:
                note("rows with too few cells were filled with empty ones", number)
                cells += [""] * (width - len(cells))
        numbers.append(number)
        batch.append(pick(cells))
        if len(batch) == _BATCH_ROWS:
            flush()
    flush()
    for rule, (count, first) in odd.items():
        notes.warn_of(rule, count, f"row {first}")
    return {
        role: Column(
            header[index] or index + 1,
            pa.concat_arrays(chunk),
            lambda i: f"row {numbers[i]}",
            notes,
        )
        for (role, index), chunk in zip(indices.items(), chunks, strict=True)
    }
