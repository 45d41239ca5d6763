"""Signs that a table which can be read was not meant that way. Each gives a warning."""

import re
from collections.abc import Sequence

import pyarrow.compute as pc

from d2dsim.readers import labels, layout, names, numbers
from d2dsim.readers.column import Column, Columns
from d2dsim.readers.notes import Notes, quote

_TIME_NAME = re.compile(
    r"t|ts|(time)?step|frame(id|number)?|round|epoch|(unix|local|utc|gps|start|begin)?"
    r"(time|timestamp|date|datetime)(s|sec|seconds|ms|utc|start)?|t?(start|begin)|onset"
)
_TIME_WORD = re.compile(r"time|date|elapsed|second|tick|frame|step")
_END_NAME = re.compile(r"(t|time)?(end|stop|until|finish|terminus|last)(ed)?(at|time|seen|s)?|t2")
_DURATION_NAME = re.compile(r"(contact)?duration(s|sec|seconds|ms)?")
_LINE_OF_USERS = 6  # fewer rows than this can share a coordinate by chance


def about_columns(
    columns: Columns,
    header: Sequence[str],
    indices: dict[str, int],
    sample: list[list[str]],
    notes: Notes,
) -> None:
    """Warn of the columns that were read, and of those that were not. `sample` has some rows."""
    unread = {
        index: [cells[index] for cells in sample[:50] if cells[index]]
        for index in range(len(header))
        if index not in indices.values()
    }
    for axis in ("x", "y"):
        rows = len(columns.get(axis, ()))
        if rows >= (3 if unread else _LINE_OF_USERS) and is_constant(columns[axis]):
            notes.warn(
                f"{columns[axis].title}, read as {axis}, is {quote(columns[axis].cell(0))} on "
                f"every row. If it is a height, or no coordinate, correct network.columns.{axis}."
            )

    def first(found: list[int], consequence: str, role: str) -> bool:
        if found:
            title = quote(header[found[0]]) if header[found[0]] else f"column {found[0] + 1}"
            notes.warn(
                f"{title} was not read, so {consequence}, map it as {role} in network.columns."
            )
        return bool(found)

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [i for i in unread if header[i] and pattern.fullmatch(names.plain(header[i]))]

    dated = [index for index, cells in unread.items() if _are_times(cells)]
    if "time" not in indices:
        unnamed = [index for index in unread if not header[index]]
        dated += [index for index in unnamed if _are_steps([cells[index] for cells in sample])]
        dated += [
            index
            for index, cells in unread.items()
            if _TIME_WORD.search(header[index].lower()) and _rise(cells)
        ]
        if "u" in indices and len(sample) > 3:  # the start and the end of contacts
            dated += [
                i for i in unnamed if i + 1 in unread and _ends(sample, i, i + 1, header, False)
            ]
        consequence = "all rows count as present at once"
        if "x" in columns and "id" not in columns:
            consequence += ", each as a user of its own"
        first(named(_TIME_NAME) + dated, f"{consequence}. To replay them", "time")
    if "u" not in indices or indices.keys() & {"end", "duration", "state"}:
        return
    events = [i for i, cells in unread.items() if {c.lower() for c in cells} == {"up", "down"}]
    if not first(events, 'a "down" counts as a link. To end links', "state") and "time" in indices:
        later = [i for i in unread if _ends(sample, indices["time"], i, header, i in dated)]
        instant = "a contact is only in the round of its start. If that is its"
        if not first(named(_END_NAME) + later, f"{instant} end", "end"):
            first(named(_DURATION_NAME), f"{instant} length", "duration")


def _are_times(cells: list[str]) -> bool:
    if len(set(cells)) > 1 and layout.are_unix_times(cells):
        return True
    return bool(cells) and all(map(layout.is_date, cells))


def _are_steps(cells: list[str]) -> bool:
    """Whether numbers rise, and many rows share each."""
    return 2 < len(set(cells)) < 0.8 * len(cells) and _rise(cells)


def _rise(cells: list[str]) -> bool:
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return len(values) > 2 and values == sorted(values)


def _ends(
    sample: list[list[str]], time: int, index: int, header: Sequence[str], dated: bool
) -> bool:
    """Whether a column is like the times, never before them, and sometimes after."""
    pairs = [(cells[time], cells[index]) for cells in sample[:200]]
    try:
        gaps = [float(end.replace(",", ".")) - float(t.replace(",", ".")) for t, end in pairs]
    except ValueError:
        return (
            dated
            and any(t != end for t, end in pairs)
            and all(t <= end and len(t) == len(end) for t, end in pairs)
        )
    is_next = index == time + 1 and not header[index]
    return bool(gaps) and (dated or is_next) and min(gaps) >= 0 < max(gaps)


def is_constant(column: Column) -> bool:
    """Whether all cells are the same."""
    return all(pc.all(pc.equal(c.text, column.text[0])).as_py() for c in (column.head(), column))


def drop_lookalikes(columns: Columns, notes: Notes) -> None:
    """Leave out columns that have a usual name, but evidently another meaning."""

    def drop(role: str, reason: str) -> None:
        notes.warn(f"{columns.pop(role).title} was not read as {role}: {reason}.")

    if "id" in columns and (rows := len(columns["id"])) > 1 and is_constant(columns["id"]):
        drop(
            "id",
            f"it is the same on every row, so the rows are {rows:,} users, numbered from 0. "
            "If they are one user's track, map id and time in network.columns",
        )
    if "role" in columns and len(columns["role"]) and not labels.names_roles(columns["role"]):
        drop("role", 'it never says "buyer" or "seller"')
    for role in ("value", "cost"):
        if role in columns and "role" not in columns and not numbers.are_amounts(columns[role]):
            drop(role, "there are no roles, and not every cell is a number from 0 up")
