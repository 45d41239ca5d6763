"""BonnMotion's movements: a line for each user, of `seconds x y` again and again, or with `z`."""

from itertools import pairwise

import numpy as np

from d2dsim.arrays import Flags
from d2dsim.readers import delimited, layout, numbers, tabular, words
from d2dsim.readers.column import Column, Columns, written_out
from d2dsim.readers.source import HEAD_BYTES, MAX_XML_BYTES, Format, Head, Source
from d2dsim.readers.tables import Table, Tracks


def recognises(head: Head) -> bool:
    """By lines of numbers with rising times, which start at 0 or differ in length."""
    lines = head.words
    if head.settings.kind != "positions" or not lines or not all(map(layout.is_number, lines[0])):
        return False
    if head.text.startswith("#3d"):
        return True
    cut = not head.is_whole and len(lines) == 1
    from_0 = all(not line[0].strip("0.,") for line in lines if line)
    widths = set(map(len, lines))
    if widths == {3}:  # nobody moves
        return from_0 and len(lines) > 1 and not head.settings.columns
    for step in (3, 4):
        fit = [line for line in lines if (cut or len(line) % step == 0) and _rise(line[:-1:step])]
        if 2 * len(fit) > len(lines) and max(map(len, fit)) > step:
            return len(set(map(len, fit))) > 1 or from_0
    return False


def _rise(times: list[str]) -> bool:
    try:
        values = [float(time.replace(",", ".")) for time in times]
    except ValueError:
        return False
    return all(one <= two for one, two in pairwise(values)) and len(set(values)) > (len(values) > 1)


def read(source: Source) -> Table:
    """Waypoints. Users are numbered by line, from 0."""
    notes = source.notes
    utf8, first = source.lines()
    lines = words.split(source, utf8, first)
    if source.settings.columns and len(set(lines.counts.tolist())) == 1:
        notes.facts["format"] = "text"
        notes.warn(
            "this was read as a table, but may be BonnMotion's waypoints. "
            "If it is, remove network.columns."
        )
        return tabular.table(delimited.read(source, utf8, first, tabular.wanted(source)), source)
    source.has_no_columns()
    # BonnMotion announces heights, and other programs do not.
    steps = (4,) if utf8[:HEAD_BYTES].lstrip()[:3].lower() == b"#3d" else (3, 4)
    readings = (_waypoints(lines, step, source) for step in steps)
    misfits, columns = min(readings, key=lambda found: int(found[0].sum()))
    lines.refuse(misfits, "must be seconds, x and y again and again, with no time before the last.")
    return Tracks(columns, time_format="s", rows="waypoints")


def _waypoints(lines: words.Words, step: int, source: Source) -> tuple[Flags, Columns]:
    """The lines that are not waypoints of `step` numbers, and the columns if all were."""
    counts = lines.counts // step
    user = np.repeat(np.arange(len(lines)), counts)
    at = (np.arange(len(user)) - (np.cumsum(counts) - counts)[user]) * step
    repeated = lines.only(user)
    columns = {role: repeated.column(at + i, role) for i, role in enumerate(("time", "x", "y"))}
    columns["id"] = Column("line", written_out(user), columns["x"].place, lines.notes)
    mark = numbers.decimal_mark([columns["time"]], source.settings.decimal, None)
    misfits = lines.counts % step != 0
    misfits[user[1:][(np.diff(numbers.parse(columns["time"], mark)) < 0) & (at[1:] > 0)]] = True
    return misfits, columns


FORMAT = Format("BonnMotion", recognises, read, "positions", MAX_XML_BYTES)
