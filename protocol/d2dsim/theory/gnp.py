"""Greedy welfare per user on a large G(n, d/n): the paper's tree approximation, and the limit."""

import math
import sys
from dataclasses import dataclass
from typing import Literal

from d2dsim.errors import InputError
from d2dsim.theory.arguments import Numbers, amount, distribution


@dataclass(frozen=True)
class TreeSolution:
    """The solution of Proposition 7's equations."""

    welfare: float
    """Per user."""
    proposal: dict[float, float]
    """y_k by weight, lightest first: the chance that a child proposes over such a link."""


def gnp_tree(
    mean_degree: float,
    values: Numbers = (1, 2),
    probabilities: Numbers | None = None,
    *,
    as_printed: bool = False,
) -> TreeSolution:
    """Approximate G(n, d/n) by a Poisson tree (Propositions 6 and 7).

    With x = p_k d, and S the sum of y_j p_j over the heavier weights, the series sums to

        y_k = exp(-d S) (1 - exp(-x y_k)) / (x y_k)

    and weight v_k adds (v_k / 2) exp(-d S) (1 - exp(-x y_k)) per user. The paper prints p_K for
    p_k in the exponent, which multiplies the right side by exp(d (p_k - p_K)). `as_printed` keeps
    that misprint, for comparison; y_k can then exceed 1.

    Args:
        mean_degree: The d of G(n, d/n).
        values, probabilities: The weights that a link can have, and their chances. Unset: equal.
        as_printed: Whether to keep the paper's misprint.

    Returns:
        `.welfare` per user, and `.proposal`, y_k by weight.

    >>> round(gnp_tree(2).welfare, 5)
    0.59173
    >>> round(gnp_tree(2, (1, 2), (0.8, 0.2)).welfare, 5)
    0.48194
    """
    d = amount("mean_degree", mean_degree)
    worth, chance = (array.tolist() for array in distribution(values, probabilities))
    welfare = heavier = 0.0
    proposal = {}
    for value, p in zip(worth[::-1], chance[::-1], strict=True):
        misprint = d * (p - chance[-1]) if as_printed else 0.0
        if misprint - heavier > math.log(sys.float_info.max) / 2:
            raise InputError(
                f"the equation as printed overflows at mean_degree {d:g}; lower the degree"
            )
        proposal[value] = y = _proposal_chance(math.exp(misprint - heavier), p * d)
        welfare -= value / 2 * math.exp(-heavier) * math.expm1(-p * d * y)
        heavier += p * d * y
    return TreeSolution(welfare, dict(sorted(proposal.items())))


def _proposal_chance(factor: float, x: float) -> float:
    """Solve y = factor (1 - exp(-x y)) / (x y)."""
    from scipy.optimize import brentq
    from scipy.special import exprel

    if not factor or not x:
        return factor
    # As (1 - exp(-t)) / t is below both 1 and 1 / t, the root is below this, and near it.
    scale = min(factor, math.sqrt(factor) / math.sqrt(x))
    share = brentq(lambda z: z - factor / scale * exprel(-x * scale * z), 0.25, 2, xtol=1e-15)
    return float(scale * share)


def gnp_limit(
    mean_degree: float,
    values: Numbers = (1, 2),
    probabilities: Numbers | None = None,
    *,
    tie_break: Literal["id", "hash"] = "id",
) -> float:
    """Return greedy welfare per user on G(n, d/n) as n grows: what Proposition 6 approximates.

    This is not in the paper. It is checked against simulation, and not proved here. Start with
    the share s = 1 of users free. A weight v of probability p, heaviest first, leaves free

        s' = ln(2 - exp(-d p s)) / (d p)    when ties go to the highest ID ("id"),
        s' = s / (1 + d p s)                when tied links are in random order ("hash"),

    and adds v (s - s') / 2.

    Args:
        mean_degree: The d of G(n, d/n).
        values, probabilities: The weights that a link can have, and their chances. Unset: equal.
        tie_break: "id" or "hash", as above.

    Returns:
        The expected welfare per user.

    >>> round(gnp_limit(2), 5), round(gnp_limit(2, tie_break="hash"), 5)
    (0.59138, 0.58333)
    """
    d = amount("mean_degree", mean_degree)
    worth, chance = (array.tolist() for array in distribution(values, probabilities))
    if tie_break not in ("id", "hash"):
        raise InputError(f'tie_break must be "id" or "hash", not {tie_break!r}')
    welfare, free = 0.0, 1.0
    for value, p in zip(worth[::-1], chance[::-1], strict=True):
        degree = d * p * free
        # At so low a degree the two rules agree, and the logarithm would lose its digits.
        if tie_break == "hash" or degree < 1e-5:
            taken = degree / (1 + degree)
        else:
            taken = 1 - math.log1p(-math.expm1(-degree)) / degree
        welfare += value * free * taken / 2
        free *= 1 - taken
    return welfare
