"""KONECT's edge lists: `% sym`, `% asym` or `% bip`, then rows of `u v [weight [time]]`."""

import re
from dataclasses import replace

from d2dsim.readers import delimited, tabular
from d2dsim.readers.column import joined
from d2dsim.readers.source import HEAD_BYTES, Format, Head, Source
from d2dsim.readers.tables import Table

_FIRST_LINE = re.compile(r'"?%+[ \t,;|"]*(sym|asym|bip)\b[ \t,;|"]*(\w*)')


def recognises(head: Head) -> bool:
    """By the first line."""
    return not (head.settings.kind == "positions" and head.settings.columns) and bool(
        _FIRST_LINE.match(head.text)
    )


def read(source: Source) -> Table:
    """After `% bip` each side is numbered from 1, so the users become L1, L2, R1, R2 and so on."""
    utf8, first = source.lines()
    top = utf8[:HEAD_BYTES].decode("latin-1").lstrip().lower()
    sides, weights = found.groups() if (found := _FIRST_LINE.match(top)) else ("", "")
    rows = re.findall(r"(?m)^[ \t]*([^\s%#].*)", top)[:9] or [""]
    row = rows[len(rows) // 2]
    usual, separator = None, None
    if re.match(r"\d", rows[0]):
        usual = {"u": 1, "v": 2}
        # Spaces and tabs are mixed within rows.
        separator = " " if re.match(r"[\d.]+[ \t]+\d", row) else None
        width = len(row.split() if separator else re.findall(r"[^,;|\s]+", row))
        if weights == "dynamic":  # +1 adds a link, and -1 removes it
            usual |= {"state": 3, "time": 4}
        elif width == 3 or (
            width > 3 and weights != "unweighted"
        ):  # else a 1, to keep the time 4th
            usual["weight"] = 3
    columns = delimited.read(source, utf8, first, tabular.wanted(source, usual), separator)
    if sides == "bip":
        for end, side in (("u", "L"), ("v", "R")):
            columns[end].require()
            columns[end] = replace(columns[end], text=joined(side, columns[end].text))
    return tabular.table(columns, source, guessed=usual is None)


FORMAT = Format("KONECT", recognises, read, "links")
