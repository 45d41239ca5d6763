"""Proposition 2: welfare on a large grid, from strips two users wide (the paper's Appendix B)."""

import math
from dataclasses import dataclass

from d2dsim.errors import InputError
from d2dsim.theory.arguments import Numbers, distribution
from d2dsim.theory.bounds import graph_upper_bound


@dataclass(frozen=True)
class StripBound:
    """The figures in the proof of Proposition 2."""

    series: float
    """What one row of a strip gains along its own links, per column."""
    welfare: float
    """What the strips gain, per user."""
    ratio: float
    """`welfare` over Proposition 1's bound, not over the optimum. NaN if every weight is 0."""


def grid_strip_bound(values: Numbers = (1, 2), probabilities: Numbers | None = None) -> StripBound:
    """Compute Proposition 2's bound for a large grid, for any two weights.

    Each strip matches its heavy rungs, then any light rung alone between two of those, then the
    two rows of each longer stretch as lines. The paper takes this as a lower bound on greedy
    matching of the whole grid. That holds for its own weights, but not for all: the strips can do
    better than greedy matching when the two weights are close, or when heavy links are common and
    IDs are shuffled.

    Args:
        values, probabilities: The weights that a link can have, and their chances. Unset: equal.

    Returns:
        `.series`, `.welfare` per user, and its `.ratio` to Proposition 1's bound.

    >>> bound = grid_strip_bound()
    >>> round(bound.series, 12), round(bound.welfare, 12), round(bound.ratio, 5)
    (0.26, 0.8225, 0.84903)
    """
    worth, chance = distribution(values, probabilities)
    if len(worth) > 2:
        raise InputError(f"the strip bound takes one or two distinct values, not {len(worth)}")
    light, heavy = float(worth[0]), float(worth[-1])
    p = float(chance[-1])
    q = 1 - p
    # The series is p^2 times the sum of q^t a_t. The line's recurrence,
    # a_t = constant + two_back a_(t-2) + three_back a_(t-3), gives that sum in closed form.
    constant = q * q * light + (p + p * q) * heavy
    two_back, three_back = p + q * q, p * q
    one_link = q * light + p * heavy
    series = (p * q**2 * one_link + q**3 * constant) / (
        two_back * (1 + q) + three_back * (1 + q + q * q)
    )
    welfare = (p * heavy + p * p * q * light) / 2 + series
    ceiling = graph_upper_bound([4], worth, chance)
    return StripBound(series, welfare, welfare / ceiling if ceiling else math.nan)
