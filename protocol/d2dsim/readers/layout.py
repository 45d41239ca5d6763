"""Where a table starts among the rows of a text or a sheet, and what its columns are."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from d2dsim.readers import names
from d2dsim.readers.names import Wanted
from d2dsim.readers.notes import Notes, quote

Row = tuple[int, list[str]]  # the number that the user sees, and the cells

COMMENT_MARKS = ("#", "%", "//")
_NUMBER = re.compile(r"[+\-\u2212]?[.,]?\d[\d.,]*([eE][+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE)
_ERROR_VALUE = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
_DATE = re.compile(
    r"\d{4}([-/.])\d\d?\1\d\d?([T ].*)?|\d\d?([-/.])\d\d?\3\d{4}([ ,].*)?"
    r"|\d\d?:[0-5]\d(:[0-5]\d([.,]\d+)?)?( ?[AaPp][Mm])?"
)
_HEADER_SEARCH_CELLS = 100_000


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date or a time of day."""
    return bool(_DATE.fullmatch(cell))


def is_error_value(cell: str) -> bool:
    """Whether a cell is what a spreadsheet shows for a formula that failed."""
    return bool(_ERROR_VALUE.fullmatch(cell))


def is_remark(cell: str) -> bool:
    """Whether a cell is a comment mark with a space or nothing after it, and so no label."""
    return cell.startswith(COMMENT_MARKS) and cell.lstrip("#%/")[:1] in ("", " ")


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row starts with a comment mark. `#1` may be a label, so it does not count."""
    if not cells[0].startswith(COMMENT_MARKS) or is_error_value(cells[0]):
        return False
    return not (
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
    head: list[Row]  # the first rows of the file, for doubts about the other columns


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
            bare = _unmarked(cells, spaced)
            if width in (None, len(bare)) and names.is_header(bare, kind, wanted):
                commented = number, bare
        elif names.is_header(cells, kind, wanted):
            above_numbers = any(is_number(c) for _, row in head[at + 1 : at + 2] for c in row)
            one_short = len(cells) + 1 == width and above_numbers  # to be reported, not skipped
            title = spaced and len(cells) != width and not one_short
            if title or (at and all(map(is_number, cells))) or _is_data(cells, head, kind, wanted):
                continue
            return number, cells
        elif commented or (numbered and len(cells) == width and any(map(is_number, cells))):
            break
    return commented


def _unmarked(cells: list[str], spaced: bool) -> list[str]:
    bare = [cells[0].lstrip("#%/ "), *cells[1:]]
    return bare[1:] if spaced and not bare[0] else bare


def _is_data(cells: list[str], head: list[Row], kind: str, wanted: Wanted | None) -> bool:
    """Tell a link between users called a and b, or u and v, from a header with those names."""
    if kind != "links" or any(isinstance(name, str) for name in (wanted or {}).values()):
        return False
    if any(map(is_number, cells)) or any(map(is_date, cells)):
        return True
    others = {cell for _, row in head if row != cells for cell in row}
    letters = all(len(cell) == 1 for cell in cells)
    lettered = {"a", "b"} <= {c.lower() for c in cells} and all(
        len(cell) == 1 and cell.isalpha() for cell in others
    )
    on_top = cells == head[0][1] == ["u", "v"]
    return letters and (lettered or not (on_top or others.isdisjoint(cells)))


def _usual_width(rows: list[list[str]]) -> int:
    # Counted from the end, so that a tie goes to the data and not to the titles.
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def locate(head: list[Row], kind: str, wanted: Wanted | None, spaced: bool, notes: Notes) -> Layout:
    """Find the table in the first rows of a file."""
    if found := named_header(head, kind, wanted, spaced):
        number, header = found
        notes.facts["header_row"] = number
        _warn_of_data_above([row for row in head if row[0] < number], header, notes)
        if all(map(is_number, header)):
            notes.warn(
                f"row {number} was read as a header, as it has the names in network.columns. "
                "Column numbers go without quotes."
            )
        return Layout(number + 1, header, names.select(header, kind, wanted, notes), head)
    rows = [row for row in head if not is_comment(row[1])]
    if not rows:
        raise notes.error("the file has no header and no rows. Check network.file.")
    width = _usual_width([cells for _, cells in rows])
    wide = [cells for _, cells in rows if sum(map(bool, cells)) > width / 2] or [rows[0][1]]
    if wanted and any(isinstance(name, str) for name in wanted.values()):
        named = [str(name) for name in wanted.values()]
        marked = [_unmarked(cells, spaced) for _, cells in head[:20] if is_comment(cells)]
        likeliest = max(
            wide[:20] + marked, key=lambda row: sum(bool(names.candidates(row, n)) for n in named)
        )
        names.mapped(likeliest, wanted, notes)
        raise notes.error(
            "no row is a header with the names in network.columns. Put quotes around names and "
            "labels with spaces, and none around column numbers."
        )
    indices = names.mapped([""] * width, wanted, notes) if wanted else _by_order(wide, kind)
    indices = indices if len(indices) <= width else {}  # rows too uneven to go by
    start, header = _start_of_data(rows, indices, width) if indices else (0, wide[0])
    if not wanted and (not indices or any(header)):
        hint = "" if any(map(str.isalpha, header)) else f" {notes.formats}"
        raise notes.error(names.not_found(header, kind) + hint)
    above = rows[:start]
    first_row = rows[start][0] if start < len(rows) else rows[-1][0] + 1
    if not any(header):  # then a comment mark on top may be the start of a label, or a slip
        comments = [row for row in head if row[0] < first_row and is_comment(row[1])]
        above += [row for row in comments if len(row[1]) == width and not is_remark(row[1][0])]
    if any(header):
        number = notes.facts["header_row"] = above.pop()[0]
        notes.warn(f"row {number} ({quote(', '.join(header))}) was read as a header, not as data.")
    elif not wanted:
        other = ", such as { time = 1, u = 2, v = 3 }" if "weight" in indices else ""
        notes.warn(
            f"there is no header, so the columns were read as {', '.join(indices)}. "
            f"Set network.columns if they are something else{other}."
        )
    if above and not any(header):
        notes.warn_of(
            "rows above the data were skipped as titles", len(above), f"row {min(above)[0]}"
        )
    elif above:
        _warn_of_data_above(above, header, notes)
    elif not any(header) and not any(is_number(rows[0][1][i]) for i in indices.values()):
        first = ", ".join(rows[0][1])
        notes.warn(f"row {rows[0][0]} ({quote(first)}) was read as data, not as a header.")
    return Layout(first_row, header, indices, head)


def _warn_of_data_above(above: list[Row], header: list[str], notes: Notes) -> None:
    alike = [
        number
        for number, cells in above
        if not is_comment(cells) and sum(map(bool, cells)) >= sum(map(bool, header))
    ]
    if alike:
        notes.warn_of(
            "rows as wide as the table were skipped above its header", len(alike), f"row {alike[0]}"
        )


def _by_order(rows: list[list[str]], kind: str) -> dict[str, int]:
    """The roles of unnamed columns, where there is only one usual order."""
    width = _usual_width([row[: max(i for i, c in enumerate(row) if c) + 1] for row in rows])
    roles: tuple[str, ...] = names.REQUIRED[kind] if width == 2 else ()
    if width == 3 and kind == "links":
        roles = _three_of_links([cells[:3] for cells in rows if len(cells) >= 3])
    elif width == 5 and kind == "links":  # SocioPatterns adds the class of each user
        three = _three_of_links([cells[:3] for cells in rows if len(cells) >= 3])
        roles = three if three[0] == "time" else ()
    elif width == 3:
        first = [cells[0] for cells in rows if len(cells) >= 3]
        whole = all(re.fullmatch(r"\d+(\.0+)?", cell) for cell in first)
        if len(set(first)) == len(first) and (whole or not all(map(is_number, first))):
            roles = ("id", "x", "y")
    return {role: index for index, role in enumerate(roles)}


def are_unix_times(cells: Sequence[str]) -> bool:
    """Whether most cells are seconds or milliseconds from 2001 to 2039, and within ten years."""
    seconds = []
    for cell in cells:
        digits = re.sub(r"[,.\s'](?=\d{3}(\D|$))", "", cell)  # without the marks of groups
        for number in (cell, digits):
            if re.fullmatch(r"\d+(\.\d+)?([eE]\+?\d\d?)?", number):
                value = float(number) / (1e3 if float(number) > 1e11 else 1)
                if 1e9 <= value < 2.2e9:
                    seconds.append(value)
                    break
    return 3 * len(seconds) > 2 * len(cells) and max(seconds) - min(seconds) < 3.2e8


def _three_of_links(rows: list[list[str]]) -> tuple[str, ...]:
    """Lists of contacts have a time where others have a user or a weight."""
    first, second, third = ([cells[i] for cells in rows] for i in range(3))
    unix = [are_unix_times(cells[:100]) for cells in (first, second, third)]
    if sum(unix) == 1 and not unix[1]:
        return ("time", "u", "v") if unix[0] else ("u", "v", "time")
    if all(re.fullmatch("[0-9]{1,18}", cell) for cell in first + second + third):
        # Sensors report every 20 seconds or so: rising times on a grid, unlike the users.
        ticks = list(map(int, first))
        on_grid = math.gcd(*ticks) >= 10 > math.gcd(*map(int, second)) and ticks == sorted(ticks)
        if on_grid and len(set(ticks)) > 1 and set(second) & set(third) and len(rows) > 3:
            return "time", "u", "v"
    return "u", "v", "weight"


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
        if len(cells) == width and all(cells[i] for i in indices.values()):
            if not numeric or any(is_number(cells[i]) for i in numeric):
                return start, header
            header = cells
        elif any(header) or all(is_number(cell) for cell in cells if cell):
            return start, header
        elif sum(map(is_number, cells)) > 1:
            return start, header  # a damaged row of data, which must be reported
    return len(rows), header
