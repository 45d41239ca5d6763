"""Where a noisy curve is highest. Each row of `values` is one replication, at every range.

Replications share their users and weights across ranges, so all comparisons are paired.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from d2dsim.arrays import Flags, Floats
from d2dsim.stats import Estimate, mean_interval

_DEGREE = 4  # the peak is lopsided: a parabola or a cubic misplaces it by more than the noise
_MISFIT_CHANCE = 0.01  # of rejecting a curve that is such a polynomial


class Peak(NamedTuple):
    range_m: Estimate
    height: Estimate


def contenders(values: Floats, best: int, tolerance: float = 0.0) -> Flags:
    """The ranges that may be as good as `best`, or within that share of it."""
    # `best` was picked from all of them, so each comparison gets only its part of the 5%.
    confidence = 1 - 0.05 / max(values.shape[1] - 1, 1)
    shortfalls = (1 - tolerance) * values[:, [best]] - values
    return np.array([not mean_interval(column, confidence).low > 0 for column in shortfalls.T])


def measured_peak(ranges_m: Floats, values: Floats, best: int, allowed: Flags) -> Peak:
    """The best range tried. Its interval runs to the nearest ranges that are surely worse."""
    rivals = np.flatnonzero(contenders(values, best) & allowed)
    low, high = max(rivals[0] - 1, 0), min(rivals[-1] + 1, len(ranges_m) - 1)
    range_m = Estimate(*ranges_m[[best, low, high]].tolist())
    # The highest of several close means is too high, which a wider interval allows for.
    return Peak(range_m, mean_interval(values[:, best], 1 - 0.05 / len(rivals)))


def fitted_peak(ranges_m: Floats, values: Floats) -> Peak | None:
    """The top of a quartic in log range, or None if it does not fit or has no clear top.

    The interval holds the ranges at which the slope could be zero, as in Fieller's method.
    """
    if len(ranges_m) < _DEGREE + 3 or len(values) < 3:
        return None
    x = np.log(ranges_m) - np.log(ranges_m).mean()
    fits = polynomial.polyfit(x, values.T, _DEGREE)  # a column for each replication
    residuals = values - polynomial.polyval(x, fits)
    rounding = 1e-9 * np.abs(values).max()
    for column in residuals.T:
        misfit = mean_interval(column, 1 - _MISFIT_CHANCE / len(x))
        if misfit.low > rounding or misfit.high < -rounding:
            return None  # steps, as on a lattice or in a small file

    fine = np.linspace(x[0], x[-1], 701)
    heights = polynomial.polyval(fine, fits)
    top = int(heights.mean(axis=0).argmax())
    slopes = [mean_interval(c) for c in polynomial.polyval(fine, polynomial.polyder(fits)).T]
    rising = [k for k in range(top) if slopes[k].low > 0]
    falling = [k for k in range(top + 1, len(fine)) if slopes[k].high < 0]
    if not (rising and falling):
        return None
    at_m = ranges_m[0] * np.exp(fine[[top, rising[-1], falling[0]]] - x[0])
    return Peak(Estimate(*(float(f"{m:.4g}") for m in at_m)), mean_interval(heights[:, top]))
