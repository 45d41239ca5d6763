"""Telling logarithmic growth from a power law.

Plot a quantity against log n. A logarithm is a straight line, whatever its offset and scale, while
a + b n^k gets steeper by the factor (n' / n)^k from size n to size n'. So the series is

- a power law, if its upper half is clearly steeper than its lower half would be with k = 0.15;
- logarithmic, if it is not, and its upper half also grows clearly more slowly than n^0.25;
- unresolved otherwise.

Counts rise in whole steps, so the steepening must also be more than rounding could give.

Sizes that a computer can reach do not separate log n from its square, or from n^0.1. Those pass as
logarithmic, and so does a constant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.stats import Estimate, mean_interval, ratio_interval
from d2dsim.validation.evidence import above, below

LEAST_POWER = 0.15
MOST_FOR_LOGARITHM = 0.25


@dataclass(frozen=True)
class Growth:
    kind: Literal["logarithmic", "power law", "unresolved"]
    exponent: Estimate  # the slope on log-log axes, from the middle size to the largest


def growth(sizes: Sequence[int], samples: Floats, step: float = 0.0) -> Growth:
    """Classify a series. `samples` has a row for each replication and a column for each size.

    `step` is the unit to which the samples are rounded.

    >>> sizes = [100, 1000, 10_000]
    >>> growth(sizes, np.log([sizes, sizes])).kind, growth(sizes, np.sqrt([sizes, sizes])).kind
    ('logarithmic', 'power law')
    """
    log_n, middle = np.log(sizes), len(sizes) // 2
    lower, upper = slice(middle + 1), slice(middle, None)
    early, late = (np.polyfit(log_n[half], samples[:, half].T, 1)[0] for half in (lower, upper))
    steepening = math.exp(LEAST_POWER * (log_n[upper].mean() - log_n[lower].mean()))

    factor = ratio_interval(samples[:, -1], samples[:, middle])
    if not factor.value > 0:
        return Growth("unresolved", Estimate(math.nan, math.nan, math.nan))
    span = float(log_n[-1] - log_n[middle])
    slope, half_width = math.log(factor.value) / span, factor.half_width / factor.value / span
    exponent = Estimate(slope, slope - half_width, slope + half_width)

    rounding = step * (1 / span + steepening / (log_n[middle] - log_n[0]))
    if above(mean_interval(late - steepening * early), rounding) and above(exponent, 0):
        return Growth("power law", exponent)
    return Growth("logarithmic" if below(exponent, MOST_FOR_LOGARITHM) else "unresolved", exponent)
