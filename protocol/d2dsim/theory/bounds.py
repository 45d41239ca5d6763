"""Proposition 1: no user gains more than half its heaviest link."""

import numpy as np

from d2dsim.theory.arguments import Numbers, amount, count, distribution, listed


def graph_upper_bound(
    degrees: Numbers, values: Numbers = (1, 2), probabilities: Numbers | None = None
) -> float:
    """Bound the expected optimal welfare, in total, of a graph with these degrees (Proposition 1).

    The bound is half the sum, over the users, of the expected heaviest of their links.

    Args:
        degrees: How many links each user has.
        values, probabilities: The weights that a link can have, and their chances. Unset: equal.

    Returns:
        The bound, for the whole graph.

    >>> graph_upper_bound([1, 2, 1])
    2.375
    """
    worth, chance = distribution(values, probabilities)
    degree, users = np.unique(
        [float(count("each degree", each)) for each in listed("degrees", degrees)],
        return_counts=True,
    )
    # The heaviest link climbs the step up to a value unless all the links lie below that value.
    below = chance.cumsum() - chance
    climbed = 1 - below ** degree[:, np.newaxis]
    return float(users @ climbed @ np.diff(worth, prepend=0) / 2)


def gnp_upper_bound(
    mean_degree: float, values: Numbers = (1, 2), probabilities: Numbers | None = None
) -> float:
    """Bound the optimal welfare per user of a large G(n, d/n) (Proposition 1, Poisson degrees).

    Args:
        mean_degree: The d of G(n, d/n).
        values, probabilities: The weights that a link can have, and their chances. Unset: equal.

    Returns:
        The bound, per user.

    >>> round(gnp_upper_bound(2), 5)
    0.74839
    """
    d = amount("mean_degree", mean_degree)
    worth, chance = distribution(values, probabilities)
    at_least = chance[::-1].cumsum()[::-1]
    return float(-np.expm1(-d * at_least) @ np.diff(worth, prepend=0) / 2)
