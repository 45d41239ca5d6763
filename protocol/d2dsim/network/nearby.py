"""Find the pairs of users within a distance of each other, on a plane or a torus.

Users are sorted along strips as wide as the distance. A user's candidates are then two runs of that
order, in its own strip and the next, and about half of them are near enough. This is several times
as fast as a k-d tree, and spares a small run SciPy's import.
"""

from itertools import pairwise

import numpy as np

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.errors import InputError
from d2dsim.network.region import Wrap
from d2dsim.readers.recording import Snapshot
from d2dsim.scenario.limits import MAX_LINKS

_STEPS = 2**30  # along each axis, so that a strip and a place in it fit one integer
_BATCH = 2**16  # candidates at a time: they stay in the cache
_SAMPLE = 20_000


def with_rounding(range_m: float, xy_m: Floats | None = None) -> float:
    """A hair over the range, so that users exactly one range apart link.

    A difference of coordinates is only as exact as the coordinates themselves.
    """
    largest_m = 0.0 if xy_m is None or not len(xy_m) else max(xy_m.max(), -xy_m.min())
    return range_m * (1 + 1e-12) + 4 * float(np.spacing(float(largest_m)))


def rooms(people: Snapshot) -> Ints | None:
    """A number for each user, shared by those on the same floor of the same building."""
    places = [place for place in (people.floor, people.building) if place is not None]
    if not places or not len(people.ids):
        return None
    return np.unique(np.column_stack(places), axis=0, return_inverse=True)[1].ravel()


def pairs_within(
    people: Snapshot, reach_m: float, key: str, torus_m: Wrap = None
) -> tuple[Ints, Ints]:
    """The pairs u < v in one room that are at most `reach_m` apart, sorted by (v, u)."""
    assert people.xy_m is not None
    users = len(people.ids)
    if users < 2:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    strips = _Strips(people.xy_m, rooms(people), with_rounding(reach_m, people.xy_m), torus_m)
    total = int(strips.ends[-1])
    if min(total, users * (users - 1) // 2) > MAX_LINKS:
        # Estimate from a sample, before any memory is taken for the pairs.
        sample = np.random.default_rng(0).integers(total, size=_SAMPLE)
        run = np.searchsorted(strips.ends, sample, "right")
        links = total * len(strips.near(run, sample)) / _SAMPLE
        if links > MAX_LINKS:
            raise InputError(
                f"{key} would give about {links:,.0f} pairs within {reach_m:g} m, over the limit "
                f"of {MAX_LINKS:,} links; check its unit, and that of the positions"
            )
    cuts = np.searchsorted(strips.ends, np.arange(0, total, _BATCH), "right")
    found: list[Ints] = [np.empty(0, np.int64)]
    for first, last in pairwise([*np.unique(cuts).tolist(), len(strips.ends)]):
        run = np.repeat(np.arange(first, last), strips.sizes[first:last])
        found.append(
            strips.near(run, np.arange(strips.ends[last - 1] - len(run), strips.ends[last - 1]))
        )
    codes = np.concatenate(found)
    codes.sort()
    if torus_m:  # on a small one, two users can be near each other both ways round
        codes = codes[np.diff(codes, prepend=-1) > 0]
    return codes & 0xFFFFFFFF, codes >> 32


class _Strips:
    """The users in sorted order, and two runs of candidates for each. Candidates are numbered."""

    def __init__(self, xy_m: Floats, room: Ints | None, reach_m: float, torus_m: Wrap) -> None:
        user: Ints = np.arange(len(xy_m))
        self._copied: Ints | None = None
        if torus_m:
            xy_m, user, self._copied = _with_copies(xy_m, reach_m, torus_m)
        x, y = xy_m.T
        span_m = max(float(np.ptp(x)), float(np.ptp(y)), 1e-100)
        self._reach_m = min(reach_m, 2 * span_m)
        room_count = 1 if room is None else int(room.max()) + 1
        strip_m = max(self._reach_m * 1.001, span_m * room_count / _STEPS)
        key = ((y - y.min()) / strip_m).astype(np.int64)
        if room is not None:
            key += room[user] * (int(key.max()) + 2)
        key <<= 32
        key += ((x - x.min()) * (_STEPS / span_m)).astype(np.int64)
        order = np.argsort(key)
        key, self._user, self._x, self._y = key[order], user[order], x[order], y[order]
        if self._copied is not None:
            self._copied = self._copied[order]

        steps = min(int(self._reach_m * _STEPS / span_m), _STEPS) + 2
        self._stops = np.searchsorted(key, key + steps, "right").repeat(2)
        self._stops[1::2] = np.searchsorted(key, key + (2**32 + steps), "right")
        self.sizes = self._stops.copy()
        self.sizes[::2] -= np.arange(1, len(key) + 1)
        self.sizes[1::2] -= np.searchsorted(key, key + (2**32 - steps))
        self.ends = np.cumsum(self.sizes)

    def near(self, run: Ints, candidate: Ints) -> Ints:
        """Those of the candidates that are within reach, each as v * 2**32 + u."""
        a, b = run >> 1, candidate + (self._stops[run] - self.ends[run])
        dx, dy = self._x[a] - self._x[b], self._y[a] - self._y[b]
        kept: Flags = dx * dx + dy * dy <= self._reach_m**2
        if self._copied is not None:
            kept &= (self._copied[a] & self._copied[b] == 0) & (self._user[a] != self._user[b])
        hits = np.flatnonzero(kept)
        first, second = self._user[a[hits]], self._user[b[hits]]
        return np.maximum(first, second) << 32 | np.minimum(first, second)


def _with_copies(
    xy_m: Floats, reach_m: float, torus_m: tuple[float, float]
) -> tuple[Floats, Ints, Ints]:
    """Repeat those near the lower edges past the upper ones. A bit marks each axis copied along."""
    user, copied = np.arange(len(xy_m)), np.zeros(len(xy_m), np.int8)
    for axis, shift_m in enumerate(np.diag(torus_m)):
        edge = xy_m[:, axis] <= reach_m
        xy_m = np.concatenate([xy_m, xy_m[edge] + shift_m])
        user = np.concatenate([user, user[edge]])
        copied = np.concatenate([copied, copied[edge] | 1 << axis])
    return xy_m, user, copied
