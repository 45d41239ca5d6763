"""Telling logarithmic growth from a power law, given independent runs at several sizes.

Against log n a logarithm is a straight line, whatever its offset and scale, while a + b n^k gets
steeper by a factor that depends on k alone. So the slope over the larger sizes is compared with
that over the smaller ones. The means are

- a power law, if they rise throughout and steepen clearly more than n^0.15 would;
- logarithmic, if they are no power law and steepen clearly less than n^0.25 would; or if they grow
  clearly more slowly than n^0.25, and show no sign of steepening;
- unresolved otherwise.

"Logarithmic" means at most logarithmic, as O(log n) does: a constant passes. So do log^2 n and
n^0.1, which the sizes that a computer can reach do not separate from log n.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from d2dsim.arrays import Floats
from d2dsim.stats import CONFIDENCE, Estimate

Kind = Literal["logarithmic", "power law", "unresolved"]

LEAST_POWER = 0.15
MOST_FOR_LOGARITHM = 0.25
# Each comparison errs to one side once in 200, so that a study may look at its runs five times.
CLEARLY = 0.99
MOST_LOOKS = 5

_A_SIGN = 0.8
_POWERS = np.arange(1, 6001) / 1000
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)
_FLOAT_ERROR = 1e-9


@dataclass(frozen=True)
class Growth:
    kind: Kind
    reason: str
    exponent: Estimate = _UNKNOWN  # the log-log slope or, if `has_constant`, the k of a + b n^k
    has_constant: bool = False
    wants_more_runs: bool = False


@dataclass(frozen=True)
class _Means:
    """The mean at each size, and how far off it may be."""

    value: Floats
    variance: Floats  # of one run
    rounding: Floats
    runs: int

    def combined(self, weights: Floats, confidence: float) -> tuple[Floats, Floats]:
        """Weighted sums of the means, and their margins: Welch's, plus the worst rounding."""
        parts = weights**2 * self.variance / self.runs
        variance = parts.sum(axis=-1)
        shares = parts / np.where(variance > 0, variance, 1)[..., None]
        freedom = (self.runs - 1) / np.maximum((shares**2).sum(axis=-1), 1 / len(self.value))
        margin = stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(variance)
        return weights @ self.value, margin + np.abs(weights) @ self.rounding

    def interval(self, weights: Floats, confidence: float = CLEARLY) -> Estimate:
        value, margin = map(float, self.combined(weights, confidence))
        return Estimate(value, value - margin, value + margin)

    def logarithms(self) -> "_Means":
        """The same on a logarithmic scale, to first order. The means must be positive."""
        mean = self.value
        return _Means(np.log(mean), self.variance / mean**2, self.rounding / mean, self.runs)


class _Slopes:
    """The weights that turn means into least-squares slopes against log n."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self._log_n = np.log(np.divide(sizes, sizes[-1]))
        half = len(sizes) // 2 + 1
        self.whole = self._over(slice(None))
        self.early, self.late = self._over(slice(half)), self._over(slice(-half, None))

    def steepening(self, powers: Floats | float) -> Floats:
        """The late slope, less what the early one would become under a + b n^power."""
        law = np.exp(np.multiply.outer(powers, self._log_n))
        return self.late - np.multiply.outer((law @ self.late) / (law @ self.early), self.early)

    def _over(self, part: slice) -> Floats:
        weights = np.zeros_like(self._log_n)
        centred = self._log_n[part] - self._log_n[part].mean()
        weights[part] = centred / (centred @ centred)
        return weights


def growth(sizes: Sequence[int], samples: Floats, step: float = 0.0) -> Growth:
    """Classify a series. `samples` has a row for each replication and a column for each size.

    `sizes` rise, and there are three or more. `step` is the unit in which the samples come, if any.

    >>> sizes = [100, 1000, 10_000]
    >>> growth(sizes, np.log([sizes, sizes])).kind
    'logarithmic'
    >>> root = growth(sizes, 300 + np.sqrt([sizes, sizes]))
    >>> root.kind, round(root.exponent.value, 2)
    ('power law', 0.5)
    """
    if len(samples) < 2:
        return unresolved("One run at each size shows nothing of their scatter. Use ten or more.")
    # Scatter over several steps averages the rounding out. Without it, half a step may remain.
    rounding = step / 2 * (np.ptp(samples, axis=0) < 1.5 * step) + _FLOAT_ERROR * samples.max()
    means = _Means(samples.mean(axis=0), samples.var(axis=0, ddof=1), rounding, len(samples))
    slopes = _Slopes(sizes)
    found = _judge(means, slopes)
    if found.kind == "unresolved":
        found = replace(found, reason=f"{found.reason} {_remedy(means, slopes, sizes[-1])}")
    if not means.value.all():  # 0 has no place on logarithmic axes
        return found if means.value.any() else replace(found, exponent=Estimate(0, 0, 0))
    logarithms = means.logarithms()
    bend = logarithms.interval(slopes.late - slopes.early)
    if found.kind == "power law" and not bend.low <= 0 <= bend.high:
        exponent = _power_beside_constant(means, slopes)
        return replace(found, exponent=_to_hundredths(exponent), has_constant=True)
    return replace(found, exponent=_to_hundredths(logarithms.interval(slopes.whole, CONFIDENCE)))


def _judge(means: _Means, slopes: _Slopes) -> Growth:
    if not (np.ptp(means.value) or means.variance.max() > means.rounding.max() ** 2):
        return Growth("logarithmic", "It is constant, which is at most logarithmic.")
    rises_late = means.interval(slopes.late).low > 0
    beyond_least = slopes.steepening(LEAST_POWER)
    if rises_late and means.interval(beyond_least).low > 0:
        if means.interval(slopes.early, CONFIDENCE).low > 0:
            return Growth("power law", f"Against log n it steepens more than n^{LEAST_POWER}.")
        return unresolved("It rises clearly over the larger sizes alone.")
    rises = means.interval(slopes.whole, CONFIDENCE).low > 0
    if rises and means.interval(slopes.steepening(MOST_FOR_LOGARITHM)).high < 0:
        return Growth("logarithmic", f"Against log n it steepens less than n^{MOST_FOR_LOGARITHM}.")
    if rises_late and means.interval(beyond_least, _A_SIGN).low > 0:
        return unresolved("It may be steepening against log n.")
    if not means.value[-1]:
        return Growth("logarithmic", "It falls to 0.")
    if not means.value.all() or (
        means.logarithms().interval(slopes.whole).high >= MOST_FOR_LOGARITHM
    ):
        return unresolved("A logarithm and a power law both fit.")
    if not rises:
        return Growth("logarithmic", "It shows no clear rise, which is at most logarithmic.")
    slowly = f"It grows more slowly than n^{MOST_FOR_LOGARITHM}"
    if means.interval(slopes.steepening(0.5)).high < 0:
        return Growth("logarithmic", f"{slowly}, and steepens less than a square root.")
    caveat = "though these runs do not rule out a small square root beside a large constant"
    return Growth("logarithmic", f"{slowly}, {caveat}.", wants_more_runs=True)


def unresolved(reason: str) -> Growth:
    """No verdict."""
    return Growth("unresolved", reason, wants_more_runs=True)


def _remedy(means: _Means, slopes: _Slopes, largest: int) -> str:
    """What would give a verdict, if the means stayed as they are."""
    wider = f"a size of {4 * largest:,} users or more"
    for factor in (2, 4, 8, 16, 32, 64):
        if _judge(replace(means, runs=factor * means.runs), slopes).kind != "unresolved":
            return f"About {factor * means.runs:,} replications should resolve it, or {wider}."
    return f"More replications are unlikely to resolve it: add {wider}."


def _power_beside_constant(means: _Means, slopes: _Slopes) -> Estimate:
    """The k of a + b n^k that steepens as the means do, and every k that they do not rule out."""
    excess, margin = means.combined(slopes.steepening(_POWERS), CONFIDENCE)
    best = float(np.interp(0, -excess, _POWERS))
    possible = [best, *_POWERS[np.abs(excess) <= margin].tolist()]
    return Estimate(best, min(possible), max(possible))


def _to_hundredths(exponent: Estimate) -> Estimate:
    """Widen the interval. However small the scatter, a few sizes do not fix a third digit."""
    value, low, high = exponent
    return Estimate(value, math.floor(100 * low) / 100, math.ceil(100 * high) / 100)
