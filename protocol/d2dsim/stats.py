"""Estimates from independent replications, each with a two-sided interval. NaN means unknown."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def mean_interval(values: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """The mean, with Student's t interval. NaNs are left out, and one value has no interval.

    >>> [round(x, 3) for x in mean_interval([1, 2, 3])]
    [2.0, -0.484, 4.484]
    """
    sample = np.asarray(values, float)
    return ratio_interval(sample, np.ones_like(sample), confidence)


def ratio_interval(
    numerators: ArrayLike, denominators: ArrayLike, confidence: float = CONFIDENCE
) -> Estimate:
    """The ratio of the means of paired values, with a t interval by the delta method.

    Pairs with a NaN are left out.

    >>> ratio_interval([1, 3], [2, 6])
    Estimate(value=0.5, low=0.5, high=0.5)
    """
    top, bottom = np.asarray(numerators, float), np.asarray(denominators, float)
    known = ~(np.isnan(top) | np.isnan(bottom))
    top, bottom, count = top[known], bottom[known], int(known.sum())
    if not (total := math.fsum(bottom)):
        return _UNKNOWN
    ratio = math.fsum(top) / total
    if count < 2:
        return Estimate(ratio, math.nan, math.nan)
    if (top == top[0]).all() and (bottom == bottom[0]).all():
        exact = float(top[0] / bottom[0])  # free of the rounding of the sums
        return Estimate(exact, exact, exact)
    spread = math.sqrt(math.fsum((top - ratio * bottom) ** 2) / (count - 1))
    error = spread * math.sqrt(count) / abs(total)
    half_width = float(stdtrit(count - 1, (1 + confidence) / 2)) * error
    return Estimate(ratio, ratio - half_width, ratio + half_width)


def quantile_interval(values: ArrayLike, share: float, confidence: float = CONFIDENCE) -> Estimate:
    """A quantile, between order statistics that hold it whatever the distribution.

    An end that the sample is too small to give is NaN: the 95th percentile has an upper end only
    from 72 values on.

    >>> quantile_interval(range(1, 101), 0.5)
    Estimate(value=50.5, low=40.0, high=61.0)
    """
    sample = np.sort(np.asarray(values, float))
    sample = sample[~np.isnan(sample)]
    if not (count := len(sample)):
        return _UNKNOWN
    # sample[k] is above the quantile when at most k values fall below it.
    above = bdtr(np.arange(count), count, share)
    tail = (1 - confidence) / 2
    lows, highs = sample[above <= tail], sample[above >= 1 - tail]
    value = float(np.quantile(sample, share))
    return Estimate(
        value,
        min(float(lows[-1]), value) if len(lows) else math.nan,
        float(highs[0]) if len(highs) else math.nan,
    )
