"""The search for the best range: a coarse scan, a closer look, and bisection at a limit."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Flags, Floats
from d2dsim.stats import Estimate, mean_interval
from d2dsim.study.peak import Peak, contenders, fitted_peak, measured_peak

_LADDER_M = [float(f"{10 * 2 ** (k / 2):.3g}") for k in range(-70, 54)]  # 10, 14.1, 20, 28.3
_CLOSE_STEPS = 4  # into which each step of the scan beside the best is cut
_PAST_THE_PEAK = 0.75  # the scan ends where welfare is surely under this share of the best
_BISECTIONS = 5
_FLAT_WITHIN = 0.01
_FLAT_SPAN = 1.9  # two steps of the scan, less rounding


class Reading(NamedTuple):
    """What the runs at one range gave."""

    welfare: Floats  # per user, for each replication
    limited: dict[str, Estimate]  # the metrics that have a limit


class Finding(NamedTuple):
    peak: Peak | None  # None if no range keeps to the limits
    method: str = "none"
    limited_by: str | None = None
    at_edge: bool = False
    flat_m: tuple[float, float] | None = None


class Search:
    """`measure` gives a Reading for each of some ranges. Its calls depend only on its answers."""

    def __init__(
        self, measure: Callable[[list[float]], list[Reading]], limits: Mapping[str, float]
    ) -> None:
        self._measure, self._limits = measure, limits
        self._readings: dict[float, Reading] = {}

    def find(self, low_m: float, high_m: float) -> Finding:
        self._scan(low_m, high_m)
        if (best := self._best()) is None:
            return Finding(None)
        close = self._look_closer(best)
        for _ in range(_BISECTIONS):
            if not (blocked := self._blocked()):
                break
            self._read([rounded(math.sqrt(blocked[0] * blocked[1]), 4)])
        return self._conclude(close)

    def _scan(self, low_m: float, high_m: float) -> None:
        # The same ranges whatever the bounds, so that a wider search reuses the runs.
        inner = [m for m in _LADDER_M if 1.1 * low_m < m < high_m / 1.1]
        for range_m in (low_m, *(inner or [rounded(math.sqrt(low_m * high_m), 6)]), high_m):
            self._read([range_m])
            _, values, _ = self._curve()
            # Wide ranges are the slow ones, so they are not run without need.
            too_far = self._broken(range_m, "low")
            best = int(values.mean(axis=0).argmax()) if too_far else self._best()
            if best is None:
                continue
            if mean_interval(_PAST_THE_PEAK * values[:, best] - values[:, -1]).low > 0:
                return

    def _look_closer(self, best: int) -> list[float]:
        beside = sorted(self._readings)[max(best - 1, 0) : best + 2]
        between = [
            inner
            for ends in pairwise(beside)
            for inner in map(rounded, np.geomspace(*ends, _CLOSE_STEPS + 1)[1:-1])
            if ends[0] < inner < ends[1]
        ]
        self._read(between)
        return sorted({*beside, *between})

    def _blocked(self) -> tuple[float, float] | None:
        """The ranges on either side of a limit that bars the way from the best to a better one."""
        ranges_m, values, allowed = self._curve()
        best, top = self._best(), int(values.mean(axis=0).argmax())
        assert best is not None
        if allowed[top]:
            return None
        last, step = best, 1 if top > best else -1
        while allowed[last + step]:
            last += step
        if not contenders(values, best)[last]:
            return None  # the curve dips before the limit
        return float(ranges_m[last]), float(ranges_m[last + step])

    def _conclude(self, close: list[float]) -> Finding:
        ranges_m, values, allowed = self._curve()
        best = self._best()
        assert best is not None
        rivals, near = contenders(values, best) & allowed, np.isin(ranges_m, close)
        # With a rival elsewhere, a top here may be only the noise that drew the search to it.
        if not rivals[~near].any() and (fitted := fitted_peak(ranges_m[near], values[:, near])):
            above = int(np.searchsorted(ranges_m, fitted.range_m.value))
            if allowed[max(above - 1, 0) : above + 1].all():
                return Finding(fitted, "fitted")
        if blocked := self._blocked():
            return Finding(self._at_limit(*blocked), "limit", self._broken(blocked[1]))

        peak = measured_peak(ranges_m, values, best, allowed)
        at_edge = bool(rivals[0] or rivals[-1])
        level_m = ranges_m[contenders(values, best, _FLAT_WITHIN) & allowed].tolist()
        is_flat = level_m[-1] >= _FLAT_SPAN * level_m[0] or len(level_m) == len(ranges_m)
        limited_by = self._broken(ranges_m[values.mean(axis=0).argmax()])
        flat_m = (level_m[0], level_m[-1]) if is_flat else None
        return Finding(peak, "measured", limited_by, at_edge, flat_m)

    def _at_limit(self, last_m: float, beyond_m: float) -> Peak:
        """The interval runs from a range that is surely allowed to one that is surely not."""
        ranges_m, values, allowed = self._curve()
        last = inside = outside = int(np.searchsorted(ranges_m, last_m))
        step = 1 if beyond_m > last_m else -1
        while 0 <= inside - step < len(ranges_m) and self._broken(ranges_m[inside], "high"):
            inside -= step
        while 0 <= outside + step < len(ranges_m) and not self._broken(ranges_m[outside], "low"):
            outside += step
        # The best may also lie short of the limit, among ranges that are not surely worse.
        ends_m = [*ranges_m[[inside, outside]], *ranges_m[contenders(values, last) & allowed]]
        range_m = Estimate(last_m, float(min(ends_m)), float(max(ends_m)))
        return Peak(range_m, mean_interval(values[:, last]))

    def _read(self, ranges_m: list[float]) -> None:
        if new := [range_m for range_m in dict.fromkeys(ranges_m) if range_m not in self._readings]:
            self._readings.update(zip(new, self._measure(new), strict=True))

    def _broken(self, range_m: float, end: str = "value") -> str | None:
        """A metric whose mean, or that end of its interval, is over its limit. NaN is not."""
        limited = self._readings[range_m].limited
        over = (name for name, most in self._limits.items() if getattr(limited[name], end) > most)
        return next(over, None)

    def _curve(self) -> tuple[Floats, Floats, Flags]:
        ranges_m = sorted(self._readings)
        values = np.column_stack([self._readings[range_m].welfare for range_m in ranges_m])
        return np.array(ranges_m), values, np.array([not self._broken(m) for m in ranges_m])

    def _best(self) -> int | None:
        """The place of the best allowed range; of equals, the shortest."""
        _, values, allowed = self._curve()
        return int(np.where(allowed, values.mean(axis=0), -1).argmax()) if allowed.any() else None


def rounded(range_m: float, digits: int = 3) -> float:
    """A range that is easy to read and to type."""
    return float(f"{range_m:.{digits}g}")
