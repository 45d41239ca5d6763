"""Cells that are times, in any form, become whole ticks."""

import re
import warnings
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from d2dsim.arrays import Flags, Ints
from d2dsim.readers import numbers
from d2dsim.readers.column import Column, distinct, matches

TICKS = 1_000_000  # in a second or a step; whole ticks keep the edges of windows exact
MAX_TICKS = 4e18
STEPS, _CLOCK, _DATES, _UTC = "steps", "times of day", "dates", "dates (UTC)"
# Each unit of Unix time has a size of its own from 1973 to 5138: (smallest, ticks in one, name).
_NUMERIC = {
    "step": (-np.inf, 1e6, STEPS),
    "s": (1e8, 1e6, "Unix seconds"),
    "ms": (1e11, 1e3, "Unix milliseconds"),
    "us": (1e14, 1.0, "Unix microseconds"),
    "ns": (1e17, 1e-3, "Unix nanoseconds"),
}
_COMPACT_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])([0-5]\d){0,2})?"
_DAY_AND_MONTH = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4})\b,?(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})([/.-])(\d\d?)\2(\d\d?)(?!\d)(.*)")
_MONTH_NAME = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
_TIME_OF_DAY = re.compile(r"(?i)(\d{1,7}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?")
_ZONE = re.compile(r"(?i):\d\d(?:\.\d+)?(?: ?[ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)\b")
_HOW = 'Set network.time_format to a pattern such as "%d/%m/%Y %H:%M", or correct the cell.'


def written(ticks: int, style: str | None) -> str | None:
    """A time as a person would write it."""
    if style is None:
        return None
    whole, part = divmod(abs(ticks), TICKS)
    fraction = f".{part:06d}".rstrip("0.")
    if style == _CLOCK:
        return f"{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}{fraction}"
    if style in (STEPS, "seconds", "milliseconds"):
        return f"{'-' if ticks < 0 else ''}{whole}{fraction}"
    text = (datetime(1970, 1, 1) + timedelta(microseconds=ticks)).isoformat(" ")
    return (text.rstrip("0") if part else text) + ("" if style == _DATES else "Z")


def read(column: Column, form: str | None, mark: str) -> tuple[Ints, str]:
    """Each cell's ticks, and the style in which the times are written."""
    notes = column.notes
    column.require()
    if form is not None and form not in _NUMERIC and "%" not in form:
        raise notes.error(
            'network.time_format must be "step", "s", "ms", "us", "ns", or a pattern such as '
            '"%d/%m/%Y %H:%M".'
        )
    if not len(column):
        raise notes.error("the trace has no rows, so there is no round to run.")
    if form in _NUMERIC or (not form and are_numbers(column)):
        ticks, style = _from_numbers(column, form, mark)
    else:
        ticks, style = _from_text(column, form)
    notes.facts.setdefault("units", {})["times"] = style
    return ticks, style


def are_numbers(column: Column) -> bool:
    """Whether the times are numbers, and not dates or times of day."""
    either = "|".join(map(numbers.pattern, ".,"))
    return bool(len(column) and matches(column.head().text, either).mean() > 0.5)


def ticks_in(form: str | None) -> float:
    """The ticks in one of what `network.time_format` counts: a second unless it says otherwise."""
    return _NUMERIC.get(form or "s", _NUMERIC["s"])[1]


def _from_numbers(column: Column, form: str | None, mark: str) -> tuple[Ints, str]:
    values = numbers.parse(column, mark)
    if form is None:
        if all(matches(part.text, _COMPACT_DATE).all() for part in (column.head(), column)):
            column.refuse(
                np.arange(len(values)) == 0,
                ", which may be a date or a count. Set network.time_format to a pattern such as "
                '"%Y%m%d%H%M", or to "step", "s" or "ms".',
            )
        lows = [low for low, _, _ in _NUMERIC.values()]
        size = np.searchsorted(lows, [values.min(), values.max()], "right") - 1
        if size[0] != size[1]:
            size = np.searchsorted(lows, values, "right") - 1
        usual = int(np.bincount(size).argmax())
        form = list(_NUMERIC)[usual]
        column.refuse(
            size != usual,
            f", but most times look like {_NUMERIC[form][2]}. Correct it, or set "
            'network.time_format to "step", "s" or "ms".',
        )
        if form == "step" and 30_000 < values.min() <= values.max() < 60_000 and (values % 1).any():
            column.notes.warn(
                f"{column.title} was read as steps. If it holds a spreadsheet's day numbers, "
                "rounds.window is in days; format the cells as dates to use seconds."
            )
    smallest, scale, style = _NUMERIC[form]
    limit = MAX_TICKS if form == "step" else 2e17  # dates end with the year 9999
    column.refuse(
        (values > limit / scale) | (values < -min(limit, 6e16) / scale),
        f", which is out of range for {style}. Check network.time_format.",
    )
    if form != "step" and values.max() < smallest:  # from the start of a recording, not from 1970
        style = "seconds" if form == "s" else "milliseconds" if form == "ms" else style
    if scale >= 1 and ((counts := values.astype(np.int64)) == values).all():
        counts *= int(scale)
        return counts, style
    whole = np.floor(values) if scale > 1 else np.zeros_like(values)
    part = np.rint((values - whole) * scale).astype(np.int64)
    return whole.astype(np.int64) * int(scale) + part, style


def _from_text(column: Column, form: str | None) -> tuple[Ints, str]:
    cells, codes = distinct(column.text)
    if form is None and _TIME_OF_DAY.fullmatch(cells[0]):
        clocks = [_TIME_OF_DAY.fullmatch(cell) for cell in cells]
        unlike = np.array([clock is None for clock in clocks])
        column.refuse(unlike[codes], f", but the first time is a time of day. {_HOW}")
        ticks = np.array([_since_midnight(clock) for clock in clocks if clock])[codes]
        column.warn(
            np.diff(ticks, prepend=ticks[0]) < -12 * 3600 * TICKS,
            "times of day were read as one day, but they seem to pass midnight; add the date",
        )
        return ticks, _CLOCK
    if form is not None:
        try:
            ticks, bad = _dates(cells, form)
        except (ValueError, re.error) as error:
            raise column.notes.error(f"network.time_format is no pattern: {error}.") from error
        column.refuse(bad[codes], ", which does not fit network.time_format. Correct one of them.")
        return ticks[codes], _UTC if "%z" in form.lower() else _DATES
    cells = _year_first(cells, codes, column)
    ticks, bad = _dates(cells, "ISO8601")
    if len(rest := np.flatnonzero(bad)):  # month names, AM and PM: far slower, so tried second
        ticks[rest], bad[rest] = _dates([cells[i] for i in rest], "mixed")
    column.refuse(bad[codes], f", which is not a date or time in a known form. {_HOW}")
    zoned = np.array([bool(_ZONE.search(cell)) for cell in cells])
    column.refuse(
        (zoned != zoned[0])[codes], ", and only some times have a time zone. Give all or none one."
    )
    return ticks[codes], _UTC if zoned[0] else _DATES


def _since_midnight(clock: re.Match[str]) -> int:
    hours = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
    seconds = float((clock[3] or "0").replace(",", "."))
    return round((hours * 3600 + int(clock[2]) * 60 + seconds) * TICKS)


def _year_first(cells: list[str], codes: Ints, column: Column) -> list[str]:
    """Rewrite dates so that nothing is left to guess. Those that cannot be become ""."""
    split = [_DAY_AND_MONTH.fullmatch(cell) for cell in cells]
    first, second = (np.array([int(s[i]) if s else 0 for s in split]) for i in (1, 3))
    day_first, month_first = (first > 12).any(), (second > 12).any()
    if day_first and month_first:
        column.refuse((second > 12)[codes], ", but other dates have the day first. Use one order.")
    # Nobody writes the month first with points.
    if not (day_first or month_first) and not all(s[2] == "." for s in split if s):
        column.refuse(
            (first != second)[codes],
            ", and either the day or the month could come first. Set network.time_format, "
            'as in "%d/%m/%Y %H:%M" or "%m/%d/%Y %H:%M".',
        )
    dates = []
    for cell, found in zip(cells, split, strict=True):
        if found:
            month, day = (found[1], found[3]) if month_first else (found[3], found[1])
            parts = found[4], month, day, found[5]
        elif found := _YEAR_FIRST.fullmatch(cell):
            parts = found[1], found[3], found[4], found[5]
        else:
            whole = _MONTH_NAME.search(cell) and re.search(r"(?<![\d+])\d{4}(?!\d)", cell)
            dates.append(cell if whole or re.match(r"\d{8}T", cell) else "")
            continue
        year, month, day, clock = parts
        clock = re.sub(r"(?<=\d),(?=\d)", ".", clock) if "," in clock else clock
        dates.append(f"{year}-{month:0>2}-{day:0>2}{clock}" if int(month) <= 12 else "")
    # dateutil takes GMT+2 for two hours behind, as POSIX does and people do not.
    return [re.sub("(?:GMT|UTC)(?=[+-])", "", d) if "MT" in d or "TC" in d else d for d in dates]


def _dates(cells: list[str], form: str) -> tuple[Ints, Flags]:
    """Ticks since 1970, and which cells could not be read."""
    import pandas as pd

    if form == "mixed":  # a zone's name can mean several zones, or this machine's own
        named = re.compile(r":\d\d.*\b(?!UTC|GMT|AM|PM)[A-Z]{2,5}\b")
        cells = ["" if named.search(cell) else cell for cell in cells]
    cells = ["" if cell in ("now", "today") else cell for cell in cells]  # pandas would oblige
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates: Any = pd.to_datetime(cells, format=form, utc=True, errors="coerce")
    return dates.as_unit("us").asi8.copy(), np.array(dates.isna())
