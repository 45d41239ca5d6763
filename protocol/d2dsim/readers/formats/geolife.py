"""GeoLife's `.plt`: six lines, then `latitude, longitude, 0, feet, days, date, time` in GMT."""

import re
from dataclasses import replace

import numpy as np

from d2dsim.readers import delimited, tabular, words
from d2dsim.readers.column import joined, written_out
from d2dsim.readers.source import MAX_XML_BYTES, Format, Head, Source
from d2dsim.readers.tables import Table, Tracks

_TITLE_LINES = 6


def recognises(head: Head) -> bool:
    """By the first two lines."""
    return bool(re.match(r'"?geolife trajectory\W*wgs 84', head.text))


def read(source: Source) -> Table:
    """A file is one user's track. Of files that were joined, each is a user, numbered from 0."""
    utf8, first = source.lines()
    body, body_first = tabular.below(utf8, first, _TITLE_LINES)
    if source.settings.columns:
        columns = delimited.read(source, body, body_first, tabular.wanted(source))
        return tabular.table(columns, source)
    lines = words.split(source, utf8, first, sample=body[:1000].lstrip().partition(b"\n")[0])
    title = lines.says(0, "geolife")
    number = np.arange(len(lines))
    fixes = number - np.maximum.accumulate(np.where(title, number, 0)) >= _TITLE_LINES
    lines = lines.only(fixes)
    lines.refuse(lines.counts != 7, "must be: latitude, longitude, 0, altitude, days, date, time.")
    date = lines.column(5, "date and time")
    when = joined(date.text, " ", lines.column(6, "").text, "Z")
    return Tracks(
        {
            "x": lines.column(1, "longitude"),
            "y": lines.column(0, "latitude"),
            "id": replace(date, name="trajectory", text=written_out(np.cumsum(title)[fixes] - 1)),
            "time": replace(date, text=when),
        },
        rows="fixes",
    )


FORMAT = Format("GeoLife", recognises, read, "positions", MAX_XML_BYTES)
