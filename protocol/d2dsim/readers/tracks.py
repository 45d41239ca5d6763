"""Positions with times become rounds, and the paths that users take from each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.readers import points, timeline, times
from d2dsim.readers.column import distinct
from d2dsim.readers.recording import Recording
from d2dsim.readers.sorting import order_by, ranked, repeats
from d2dsim.readers.tables import Reading, Tracks
from d2dsim.readers.timeline import Timeline

_ARRIVAL_TICKS = 1000  # speeds are rounded in files, so an arrival can be this much too early


@dataclass(frozen=True)
class Paths:
    """Every user's rows, from which `Snapshot.path` is cut."""

    ids: Ints
    ticks: Ints
    xy_m: Floats
    interpolated: bool

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints, Floats]:
        order = order_by(self.ids, self.ticks)
        bounds = np.append(0, np.cumsum(np.bincount(self.ids)))
        return bounds, self.ticks[order], self.xy_m[order]

    def __call__(self, start: int, user: int) -> Floats:
        """Rows of (seconds from `start`, x, y), up to the user's last."""
        bounds, ticks, xy_m = self._sorted
        own = slice(bounds[user], bounds[user + 1])
        ticks, xy_m = ticks[own], xy_m[own]
        later = int(np.searchsorted(ticks, start, "right"))
        if self.interpolated:
            near = slice(max(later - 1, 0), later + 1)
            here = [np.interp(0, ticks[near] - start, axis) for axis in xy_m[near].T]
        else:  # a window holds the user's earliest row
            here = xy_m[min(int(np.searchsorted(ticks, start)), len(ticks) - 1)].tolist()
        ahead = np.column_stack([(ticks[later:] - start) / times.TICKS, xy_m[later:]])
        return np.vstack([[0, *here], ahead])


def record(table: Tracks, reading: Reading) -> Recording:
    """A snapshot for each time, window or interval."""
    notes = reading.notes
    columns = points.without_ignored(table.columns, reading)
    form = reading.settings.time_format or table.time_format
    ticks, style = times.read(columns["time"], form, reading.mark)
    traits = points.traits(columns, table.crs, reading)
    names, ids = points.users(columns, notes)
    if "id" not in columns:
        notes.warn(
            "there is no id column, so every row of the trace is a different user. "
            "Map it as id in network.columns."
        )
    elif len(names) == 1:
        notes.warn("the trace is of one user, who has nobody to link with.")
    interpolated = table.rows != "samples"
    moves = style != times.STEPS and "id" in columns
    paths = Paths(ids, ticks, traits.fields["xy_m"], interpolated) if moves else None
    if not interpolated:
        rounds = timeline.of_instants(ticks, style, reading.rounds.window, notes)
        return points.assemble(names, ids, columns.get("id"), traits, rounds, reading, paths)

    segment = distinct(columns["segment"].text)[1] if "segment" in columns else ids
    order = order_by(segment, ticks)
    bounds = np.append(np.flatnonzero(~repeats(segment[order])), len(order))
    if table.rows == "waypoints":
        spans, rounds = _every_interval(len(bounds) - 1, int(ticks.max()), style, reading)
    else:
        first, last = ticks[order[bounds[:-1]]], ticks[order[bounds[1:] - 1]]
        window = reading.rounds.window
        spans, rounds = timeline.of_intervals(first, last, ranked(ticks)[0], style, window, notes)
    at = rounds.starts[rounds.snapshot]
    fields = {
        name: _between(values[order], ticks[order], bounds, spans, at)
        for name, values in traits.fields.items()
    }
    ids = ids[order[bounds[spans]]]
    return points.assemble(names, ids, None, replace(traits, fields=fields), rounds, reading, paths)


def _every_interval(users: int, last: int, style: str, reading: Reading) -> tuple[Ints, Timeline]:
    """Every user in every round, from time 0 to the last arrival."""
    if reading.rounds.window is not None:
        raise reading.notes.error("waypoints are sampled by rounds.interval_s, not rounds.window.")
    interval = timeline.length_of(reading.rounds.interval_s)
    count = (max(last, 0) + min(_ARRIVAL_TICKS, interval // 100)) // interval + 1
    if not reading.rounds.busiest:  # one slow user can arrive days after the others
        count = min(count, reading.rounds.count or count)
    remedy = "Set rounds.count, or a longer rounds.interval_s."
    timeline.check_expansion(count, count * users, remedy, reading.notes)
    starts, snapshot = np.arange(count) * interval, np.tile(np.arange(count), users)
    return np.repeat(np.arange(users), count), Timeline(starts[snapshot], snapshot, starts, style)


def _between(values: Floats, ticks: Ints, bounds: Ints, spans: Ints, at: Ints) -> Floats:
    """Values on the straight lines between the rows of each span, and the nearest beyond them."""
    found = np.empty((len(at), *values.shape[1:]))
    cuts = np.searchsorted(spans, np.arange(len(bounds)))
    for span in range(len(bounds) - 1):
        rows, wanted = slice(*bounds[span : span + 2]), slice(*cuts[span : span + 2])
        origin = ticks[rows.start]
        for into, axis in zip(np.atleast_2d(found.T), np.atleast_2d(values.T), strict=True):
            into[wanted] = np.interp(at[wanted] - origin, ticks[rows] - origin, axis[rows])
    return found
