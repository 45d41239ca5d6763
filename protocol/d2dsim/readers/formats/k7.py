"""k7, of 6TiSCH and Mercator: a line of JSON, then a row for each direction, channel and time."""

import re
from dataclasses import replace

import numpy as np

from d2dsim.readers import delimited, tabular
from d2dsim.readers.column import take
from d2dsim.readers.source import HEAD_BYTES, Format, Head, Source
from d2dsim.readers.tables import Table

_MEASURES = {"rssi": "mean_rssi", "delivery": "pdr"}


def recognises(head: Head) -> bool:
    """By the JSON, and the header below it."""
    header = set(re.findall(r"\w+", "".join(head.lines[1:2])))
    return head.text.startswith("{") and head.lines[0].count(":") > 0 and {"src", "dst"} <= header


def read(source: Source) -> Table:
    """Links whose times and channels are averaged, or contacts if `time` is mapped."""
    utf8, first = tabular.below(*source.lines(), lines=1)
    top = utf8[:HEAD_BYTES].lower()
    usual = {role: name for role, name in _MEASURES.items() if name.encode() in top}
    wanted = tabular.wanted(source, {"u": "src", "v": "dst"} | usual)
    columns = delimited.read(source, utf8, first, wanted)
    of_many = columns["u"].empty | columns["v"].empty  # the format's way to sum over neighbours
    columns["u"].warn(of_many, "rows without a sender or a receiver were skipped")
    if of_many.any():
        columns = take(columns, np.flatnonzero(~of_many))
    return replace(tabular.table(columns, source, guessed=False), averaged=True)


FORMAT = Format("k7", recognises, read, "links")
