"""Links with times become rounds: sightings, intervals with an end, or events up and down."""

from dataclasses import replace

import numpy as np

from d2dsim.arrays import Flags, Ints
from d2dsim.readers import links, numbers, timeline, times
from d2dsim.readers.column import Column, Columns, distinct, one_after_other
from d2dsim.readers.merging import Rows
from d2dsim.readers.recording import Recording
from d2dsim.readers.sorting import order_by, ranked, repeats
from d2dsim.readers.tables import Contacts, Reading

_IS_UP = dict.fromkeys(("up", "on", "connected", "true", "1", "+1"), True)
_IS_UP |= dict.fromkeys(("down", "off", "disconnected", "false", "0", "-1"), False)
_NEVER = np.iinfo(np.int64).max


def record(table: Contacts, reading: Reading) -> Recording:
    """A snapshot for each time or window, with the contacts that overlap it."""
    notes, window = reading.notes, reading.rounds.window
    form = reading.settings.time_format or table.time_format
    names, columns, rows = links.read_rows(table.columns, reading)
    lasting = [role for role in ("end", "duration", "state") if role in columns]
    if len(lasting) > 1:
        raise notes.error(f"network.columns has both {lasting[0]} and {lasting[1]}. Keep one.")
    if "end" in columns:
        columns["end"].require()
        ticks, style = times.read(_both(columns["time"], columns["end"]), form, reading.mark)
        start, end = ticks.reshape(2, -1)
        columns["end"].refuse(
            end < start, ", before the contact's time. If it is a length, map it as duration."
        )
    else:
        start, style = times.read(columns["time"], form, reading.mark)
    if not lasting:
        rounds = timeline.of_instants(start, style, window, notes)
        return links.replay(names, rows, rounds, reading, table.averaged)

    instants = ranked(start)[0]
    if "state" in columns:
        opening, end = _intervals(columns, rows, start)
        rows, start = rows.take(opening), start[opening]
        last = np.minimum(end - 1, instants[-1])  # a link is not up at the time of its "down"
    else:
        if "duration" in columns:
            end = start + _length(columns["duration"], form, reading.mark)
        last = end
    repeated, rounds = timeline.of_intervals(start, last, instants, style, window, notes)
    until = _end_of_overlaps(rows, start, end)[repeated]
    rows = rows.take(repeated)
    if style == times.STEPS:
        notes.warn(
            "the times were read as steps, so the end of a contact cuts no transfer short. "
            'If they are seconds, set network.time_format = "s".'
        )
    else:
        # A contact that begins within a window gains no time by being in the window's round.
        lasts_s = (until - np.maximum(rounds.starts[rounds.snapshot], rounds.ticks)) / times.TICKS
        rows.fields["lasts_s"] = np.where(until == _NEVER, np.inf, lasts_s)
    return links.replay(names, rows, rounds, reading, table.averaged)


def _both(time: Column, end: Column) -> Column:
    """As one column, so that starts and ends are read in one style."""
    names = [c.name if isinstance(c.name, str) else c.title for c in (time, end)]
    return replace(one_after_other(time, end), name=f"{names[0]} or {names[1]}")


def _length(column: Column, form: str | None, mark: str) -> Ints:
    ticks = numbers.amounts(column, mark) * times.ticks_in(form)
    column.refuse(ticks > 1e16, ", which is too long for a contact. Check network.time_format.")
    return np.rint(ticks).astype(np.int64)


def _are_up(column: Column) -> Flags:
    written, codes = distinct(column.text)
    states = [_IS_UP.get(cell.casefold()) for cell in written]
    column.refuse(np.array([state is None for state in states])[codes], '. Write "up" or "down".')
    return np.array(states, dtype=bool)[codes]


def _intervals(columns: Columns, rows: Rows, ticks: Ints) -> tuple[Ints, Ints]:
    """The rows that bring a link up, and when it goes down. Events at one time keep their order."""
    link = [np.minimum(rows.u, rows.v), np.maximum(rows.u, rows.v)]
    if "interface" in columns:  # a pair can be up over two radios, and lose one
        link.append(distinct(columns["interface"].text)[1])
    order = order_by(*link, ticks)
    up, same = _are_up(columns["state"])[order], repeats(*(key[order] for key in link))
    if not up.any():
        raise columns["state"].notes.error("no link ever comes up, so there is no round to run.")
    stray = np.zeros(len(order), dtype=bool)
    stray[order] = ~up & ~same
    columns["state"].warn(stray, "links that go down before they have come up were not there")
    changes = np.flatnonzero(up != (same & np.roll(up, 1)))
    # A link's changes take turns, up first. So what follows an "up" is its "down", or another link.
    opens = np.flatnonzero(up[changes])
    after = order[changes[np.minimum(opens + 1, len(changes) - 1)]]
    closed = np.append(~up[changes][1:], False)[opens]
    return order[changes[opens]], np.where(closed, ticks[after], _NEVER)


def _end_of_overlaps(rows: Rows, start: Ints, end: Ints) -> Ints:
    """When each contact is over, with those of its pair that overlap it: each end may list it."""
    low, high = np.minimum(rows.u, rows.v), np.maximum(rows.u, rows.v)
    order = order_by(low, high, start)
    same = repeats(low[order], high[order])
    ends, rank = ranked(end[order])
    lift = np.cumsum(~same) * len(ends)  # so that the running maximum starts anew with each pair
    latest = ends[np.maximum.accumulate(rank + lift) - lift]
    new = ~same | (start[order] > np.roll(latest, 1))
    until = np.empty_like(end)
    until[order] = np.maximum.reduceat(latest, np.flatnonzero(new))[np.cumsum(new) - 1]
    return until
