"""Arithmetic on weights whose ties do not depend on the unit of weight.

1 + 2 - 3 is 0, and 0.1 + 0.2 - 0.3 is not. Left alone, such last bits would decide what is a tie
and what is a gain, and the same network would match differently in cents and in euros.
"""

from collections.abc import Sequence
from math import fsum

_LARGEST = 1e300
_DROPPED = 2**17 + 1
_NOISE = 2.0**-50


def rounded(value: float) -> float:
    """A number to 36 significant bits, by Veltkamp's splitting.

    >>> rounded(0.1 + 0.2) == rounded(0.3)
    True
    """
    value = max(min(value, _LARGEST), -_LARGEST)
    split = value * _DROPPED
    return split - (split - value)


def net(terms: Sequence[float]) -> float:
    """A sum of gains and losses, or 0 if it is within their rounding.

    >>> net((0.1, 0.2, -0.3))
    0.0
    """
    total = fsum(terms)
    return rounded(total) if abs(total) > _NOISE * max(map(abs, terms)) else 0.0
