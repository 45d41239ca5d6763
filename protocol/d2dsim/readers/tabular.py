"""What the formats with free columns share: text, workbooks, Parquet, and those built on them."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from d2dsim.readers import doubts, names
from d2dsim.readers.column import Column, Columns, distinct, holds, strings
from d2dsim.readers.names import Wanted
from d2dsim.readers.source import Source
from d2dsim.readers.tables import Table, by_roles
from d2dsim.text import unprotect


def below(utf8: bytes, first: int, lines: int) -> tuple[bytes, int]:
    """The text below some lines that are not blank, and the number of its first line."""
    top = re.match(rb"(?:\s*+.*\n?){%d}" % lines, utf8)
    start = top.end() if top else 0
    return utf8[start:], first + utf8.count(b"\n", 0, start)


def wanted(source: Source, usual: Wanted | None = None) -> Wanted | None:
    """`network.columns`, once it is known to have the roles of `network.kind`.

    A format's `usual` columns are kept beside it, unless it maps the required ones itself.
    """
    kind = source.settings.kind
    given: Wanted | None = source.settings.columns
    if usual and not (given or {}).keys() >= set(names.REQUIRED[kind]):
        given = {**usual, **(given or {})}
    if given:
        names.check_roles(given, names.ROLES[kind], names.REQUIRED[kind], source.notes)
        for role in ("end", "duration", "state"):
            if role in given and "time" not in given:
                raise source.notes.error(f"network.columns.{role} needs network.columns.time.")
    return given


def table(
    columns: Columns,
    source: Source,
    time_format: str | None = None,
    crs: str | None = None,
    guessed: bool = True,
) -> Table:
    """The table that these columns make, without those that were guessed wrongly."""
    kind, notes, guessed = (
        source.settings.kind,
        source.notes,
        guessed and not source.settings.columns,
    )
    required = names.REQUIRED[kind]
    # A fixed order, as the order of a scenario's keys must not change its results.
    columns = {
        role: replace(_unprotected(columns[role]), guessed=guessed)
        for role in names.ROLES[kind]
        if role in columns
    }
    if not len(columns[required[0]]):
        notes.warn("there is a header but no rows, so there are no users. Check network.file.")
    elif guessed:
        for role in [r for r in columns if r not in required and columns[r].empty.all()]:
            notes.warn(f"{columns.pop(role).title} was not read as {role}: every cell is empty.")
        doubts.drop_lookalikes(columns, notes)
    return by_roles(columns, time_format, crs)


def _unprotected(column: Column) -> Column:
    """Take off the apostrophes that d2dsim's own CSV files put before formulas."""
    if not holds(column.text, "'") or not pc.any(pc.starts_with(column.text, "'")).as_py():
        return column
    cells, codes = distinct(column.text)
    return replace(column, text=strings([unprotect(cell) for cell in cells]).take(codes))
