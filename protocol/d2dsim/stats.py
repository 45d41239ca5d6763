"""Estimates from independent replications, each with a two-sided interval. NaN means unknown."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from d2dsim.arrays import Floats
from d2dsim.errors import InputError

__all__ = ["Estimate", "mean_interval", "quantile_interval", "ratio_interval"]

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A `value`, and the `low` and `high` ends of its interval. It unpacks as those three.

    >>> Estimate(2.0, 1.5, 2.5).half_width
    0.5
    """

    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        """Half the distance between the ends."""
        return (self.high - self.low) / 2


_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def mean_interval(values: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """The mean, with Student's t interval. NaNs are left out, and one value has no interval.

    For a paired comparison, give it the difference of each replication.

    Args:
        values: A number for each replication.
        confidence: The chance that the interval holds the true value.

    Returns:
        An Estimate.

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

    Args:
        numerators: A number for each replication, such as its failed pairs.
        denominators: The same replications' wholes, such as all their pairs.
        confidence: The chance that the interval holds the true value.

    Returns:
        An Estimate.

    >>> ratio_interval([1, 3], [2, 6])
    Estimate(value=0.5, low=0.5, high=0.5)
    """
    _check_share("confidence", confidence)
    top, bottom = _known(numerators, denominators)
    if not (total := math.fsum(bottom)):
        return _UNKNOWN
    if len(top) > 1 and (top == top[0]).all() and (bottom == bottom[0]).all():
        exact = float(top[0] / bottom[0])  # free of the rounding of the sums
        return Estimate(exact, exact, exact)
    ratio = math.fsum(top) / total
    return _around(ratio, (top - ratio * bottom) / total, confidence)


def difference_of_ratios(
    first: tuple[ArrayLike, ArrayLike], second: tuple[ArrayLike, ArrayLike]
) -> Estimate:
    """The first ratio of means less the second, where row k of all four is one replication.

    The delta method is applied to each replication's part in both, so what they share cancels.
    With denominators of 1 this is the paired t interval.

    >>> difference_of_ratios(([3, 12], [1, 1]), ([1, 10], [1, 1]))
    Estimate(value=2.0, low=2.0, high=2.0)
    """
    top, bottom, other_top, other_bottom = _known(*first, *second)
    total, other_total = math.fsum(bottom), math.fsum(other_bottom)
    if not (total and other_total):
        return _UNKNOWN
    ratio, other = math.fsum(top) / total, math.fsum(other_top) / other_total
    errors = (top - ratio * bottom) / total - (other_top - other * other_bottom) / other_total
    return _around(ratio - other, errors, CONFIDENCE)


def quantile_interval(values: ArrayLike, share: float, confidence: float = CONFIDENCE) -> Estimate:
    """A quantile, between order statistics that hold it whatever the distribution.

    An end that the sample is too small to give is NaN: the 95th percentile has an upper end only
    from 72 values on.

    Args:
        values: A number for each replication. NaNs are left out.
        share: Which quantile, such as 0.5 for the median.
        confidence: The least chance that the interval holds the true value.

    Returns:
        An Estimate.

    >>> quantile_interval(range(1, 101), 0.5)
    Estimate(value=50.5, low=40.0, high=61.0)
    """
    from scipy.stats import quantile_test

    _check_share("share", share)
    _check_share("confidence", confidence)
    (sample,) = _known(values)
    if not len(sample):
        return _UNKNOWN
    value = float(np.quantile(sample, share))
    low, high = map(float, quantile_test(sample, p=share).confidence_interval(confidence))
    return Estimate(value, min(low, value), high)  # in this order, `min` keeps a NaN


def _known(*columns: ArrayLike) -> list[Floats]:
    """The rows in which no column is NaN."""
    arrays = [np.asarray(column, float) for column in columns]
    if any(array.ndim != 1 or array.shape != arrays[0].shape for array in arrays):
        shapes = " and ".join(str(shape) for shape in dict.fromkeys(a.shape for a in arrays))
        raise InputError(f"an interval takes one number for each replication, not shape {shapes}")
    known = ~np.isnan(arrays).any(axis=0)
    return [array[known] for array in arrays]


def _around(value: float, errors: Floats, confidence: float) -> Estimate:
    """The t interval of a value, to whose error each replication adds one of `errors`."""
    if (count := len(errors)) < 2:
        return Estimate(value, math.nan, math.nan)
    standard_error = math.sqrt(math.fsum(errors**2) * count / (count - 1))
    half_width = float(stdtrit(count - 1, (1 + confidence) / 2)) * standard_error
    return Estimate(value, value - half_width, value + half_width)


def _check_share(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.95, not {value!r}")
