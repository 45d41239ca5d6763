"""Which round each row belongs to."""

from dataclasses import dataclass

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.readers import source, times
from d2dsim.readers.notes import Notes
from d2dsim.readers.sorting import ranked
from d2dsim.scenario.limits import MAX_ROUNDS


@dataclass(frozen=True)
class Timeline:
    """When each row was recorded, and the snapshots that the rows fall into."""

    ticks: Ints  # of each row
    snapshot: Ints  # of each row
    starts: Ints  # of each snapshot, in ticks
    style: str | None  # None without a time column

    @classmethod
    def timeless(cls, rows: int) -> "Timeline":
        """One snapshot with every row."""
        zeros = np.broadcast_to(np.int64(0), rows)
        return cls(zeros, zeros, np.zeros(1, dtype=np.int64), None)


def of_instants(ticks: Ints, style: str, window: float | None, notes: Notes) -> Timeline:
    """Group rows by time, or by windows that are counted from the earliest time."""
    if window is None:
        starts, snapshot = ranked(ticks)
        return Timeline(ticks, snapshot, starts, style)
    origin = int(ticks.min())
    return _in_windows(ticks, (ticks - origin) // length_of(window), origin, style, window, notes)


def of_intervals(
    first: Ints, last: Ints, instants: Ints, style: str, window: float | None, notes: Notes
) -> tuple[Ints, Timeline]:
    """Repeat each interval for each of the ascending `instants`, or each window, that it overlaps.

    Gives the interval of each repeat, and their timeline.
    """
    origin = int(instants[0])
    begin: Ints
    stop: Ints
    if window is None:
        begin, stop = np.searchsorted(instants, first), np.searchsorted(instants, last, "right")
    else:
        begin = (first - origin) // length_of(window)
        stop = (np.maximum(first, last) - origin) // length_of(window) + 1
    counts = np.maximum(stop - begin, 0)
    remedy = "Set a longer rounds.window, and check network.time_format."
    rounds = len(instants) if window is None else _covered(begin, stop)
    check_expansion(rounds, float(counts.sum(dtype=float)), remedy, notes)
    rows = np.repeat(np.arange(len(first)), counts)
    places = np.arange(len(rows)) + (begin - np.cumsum(counts) + counts)[rows]
    if window is None:
        return rows, Timeline(first[rows], places, instants, style)
    return rows, _in_windows(first[rows], places, origin, style, window, notes)


def check_expansion(rounds: float, entries: float, remedy: str, notes: Notes) -> None:
    """Refuse a trace that grows too large, before any memory is taken for it."""
    for count, limit, what in (
        (rounds, MAX_ROUNDS, "rounds"),
        (entries, source.MAX_LINKS, "links or positions over all rounds"),
    ):
        if count > limit:
            raise notes.error(
                f"the trace would give {count:,.0f} {what}, over the limit of {limit:,}. {remedy}"
            )


def length_of(window: float) -> int:
    """Seconds or steps in whole ticks, at least one."""
    ticks = round(min(window, times.MAX_TICKS) * times.TICKS)
    return min(max(ticks, 1), 2 * int(times.MAX_TICKS))


def _covered(begin: Ints, stop: Ints) -> int:
    """How many whole numbers are in at least one of these ranges."""
    begin, stop = np.sort(begin), np.sort(stop)
    return int((stop - np.maximum(begin, np.append(0, stop[:-1]))).sum())


def _in_windows(
    ticks: Ints, numbers: Ints, origin: int, style: str, window: float, notes: Notes
) -> Timeline:
    notes.facts["window"] = window
    used, snapshot = ranked(numbers)
    length = length_of(window)
    if len(gaps := np.flatnonzero(np.diff(used) > 1)):
        notes.warn_of(
            "windows without rows give no round",
            int(used[-1] - used[0]) + 1 - len(used),
            f"at {times.written(origin + (int(used[gaps[0]]) + 1) * length, style)}",
        )
    return Timeline(ticks, snapshot, origin + used * length, style)
