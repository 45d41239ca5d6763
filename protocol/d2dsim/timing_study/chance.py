"""Intervals for the chance of meeting a deadline, and the verdict on "at least P".

Both methods hold at every number of runs: neither rests on a normal approximation.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaincinv, betaln, xlog1py, xlogy

from d2dsim.stats import CONFIDENCE, Estimate

Verdict = Literal["holds", "fails", "unresolved"]

ERROR = round(1 - CONFIDENCE, 12)
_FIRST_LOOK = 20
_NEARLY_0, _NEARLY_1 = 1e-300, math.nextafter(1, 0)


@dataclass(frozen=True)
class ClopperPearson:
    """For a number of runs fixed beforehand, each of which meets the deadline or misses it."""

    name: ClassVar[str] = "Clopper-Pearson"

    def interval(self, met: float, runs: int) -> Estimate:
        """
        >>> [round(end, 4) for end in ClopperPearson().interval(10, 10)]
        [1.0, 0.6915, 1.0]
        """
        low = betaincinv(met, runs - met + 1, ERROR / 2) if met else 0
        high = betaincinv(met + 1, runs - met, 1 - ERROR / 2) if met < runs else 1
        return Estimate(met / runs, float(low), float(high))


@dataclass(frozen=True)
class ConfidenceSequence:
    """Robbins's beta-binomial mixture, whose intervals hold at all numbers of runs at once.

    Divide the likelihood of the runs, averaged over a prior, by their likelihood under the true
    chance. That ratio is a martingale of mean 1, so by Ville's inequality it ever reaches 1 / ERROR
    with a probability of at most ERROR. The interval is every chance that keeps it below.

    A run may also count as a share from 0 to 1, as one of several dependent rounds does: each
    factor of the ratio is convex in that share, so its mean is still at most 1.
    """

    name: ClassVar[str] = "confidence sequence"
    claimed: float

    def interval(self, met: float, runs: int) -> Estimate:
        """
        >>> [round(end, 4) for end in ConfidenceSequence(0.95).interval(100, 100)]
        [1.0, 0.9536, 1.0]
        """
        share, missed = met / runs, runs - met
        # Any prior is valid. Half of this one lies about the claim, which saves a third of the
        # runs at 99%. The other half is Jeffreys's, for when the truth is far from the claim.
        weight = 0.5 / min(self.claimed, 1 - self.claimed)
        a, b = np.array([[0.5, weight * self.claimed], [0.5, weight * (1 - self.claimed)]])
        averaged = np.logaddexp(*(betaln(a + met, b + missed) - betaln(a, b))) - math.log(2)

        def excess(chance: float) -> float:
            return float(averaged - xlogy(met, chance) - xlog1py(missed, -chance) + math.log(ERROR))

        low = brentq(excess, _NEARLY_0, share) if excess(_NEARLY_0) > 0 else 0
        high = brentq(excess, share, _NEARLY_1) if excess(_NEARLY_1) > 0 else 1
        return Estimate(share, float(low), float(high))


Method = ClopperPearson | ConfidenceSequence


def verdict(chance: Estimate, claimed: float) -> Verdict:
    """Whether the chance is at least the claimed one."""
    return "holds" if chance.low >= claimed else "fails" if chance.high < claimed else "unresolved"


def looks(most: int) -> Iterator[int]:
    """The numbers of runs after which a study may stop, whatever its workers and its past.

    >>> list(looks(50))
    [20, 25, 32, 40, 50]
    """
    runs = _FIRST_LOOK
    while runs < most:
        yield runs
        runs = math.ceil(1.25 * runs)
    yield most


def runs_needed(method: Method, share: float, claimed: float, most: int) -> int | None:
    """About how many runs give a verdict if this share of them meets the deadline."""

    def resolves(runs: int) -> bool:
        return verdict(method.interval(share * runs, runs), claimed) != "unresolved"

    return bisect_left(range(most), True, 1, key=resolves) if resolves(most) else None
