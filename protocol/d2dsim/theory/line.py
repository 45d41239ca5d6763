"""Expected greedy welfare on a line whose IDs are in order: the paper's Section III-B.

Read the links from the end that wins ties. Their weights rise strictly for some j links and then
stop rising. Link j is matched, and with it j - 2, j - 4 and so on, while link j + 1 is lost. That
settles j + 1 users and says nothing about the links beyond, which form a fresh line.
"""

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.errors import InputError
from d2dsim.theory.arguments import Numbers, count, distribution

# The rounding error of the recurrence grows as users x 1e-16.
_MAX_USERS = 10**9


def line_welfare(
    users: int, values: Numbers = (1, 2), probabilities: Numbers | None = None
) -> float:
    """Return a_n, the expected total on a line of `users` (the recurrence before Proposition 2).

    Args:
        users: How many stand in the line, with their IDs in order.
        values, probabilities: The weights that a link can have, and their chances. Unset: equal.

    Returns:
        Greedy matching's expected welfare, for the whole line.

    >>> [line_welfare(users) for users in (2, 3, 4, 5)]
    [1.5, 1.75, 2.875, 3.4375]
    """
    n = count("users", users)
    if n > _MAX_USERS:
        raise InputError(f"users must be at most {_MAX_USERS:,}; use line_limit for longer lines")
    stops, gain, unstopped = _rising_runs(*distribution(values, probabilities))
    longest = len(stops)
    welfare = [0.0, 0.0]
    # So short a line may end before its weights stop rising.
    for links in range(1, longest + 1):
        after = np.array(welfare[-2:0:-1])
        j = links - 1
        welfare.append(unstopped[j] + gain[:j].sum() + stops[:j] @ after)
    if n < len(welfare):
        return float(welfare[n])
    # From here the coefficients are constant. The state is the latest welfares, and then 1.
    step = np.eye(longest + 2, k=-1)
    step[0, 1:] = [*stops, gain.sum()]
    step[-1, -2:] = [0, 1]
    state = np.array([*welfare[:0:-1], 1.0])
    return float(np.linalg.matrix_power(step, n - longest - 1)[0] @ state)


def line_limit(values: Numbers = (1, 2), probabilities: Numbers | None = None) -> float:
    """Return the limit of a_n / n, welfare per user on a long line (before Proposition 2).

    Args:
        values, probabilities: The weights that a link can have, and their chances. Unset: equal.

    Returns:
        Greedy matching's expected welfare per user.

    >>> round(line_limit() * 9, 12)
    7.0
    """
    stops, gain, _ = _rising_runs(*distribution(values, probabilities))
    return float(gain.sum() / (stops @ np.arange(2, len(stops) + 2)))


def _rising_runs(worth: Floats, chance: Floats) -> tuple[Floats, Floats, Floats]:
    """Describe the first strictly rising run, for each of its lengths j from 1.

    Returns the chance that it stops at j; the welfare of its links, weighted by that chance; and
    the same welfare when the line ends at link j, so that nothing has to stop the run.
    """

    def extended(by_last_value: Floats) -> Floats:
        return chance * np.concatenate(([0.0], by_last_value.cumsum()[:-1]))

    no_higher = chance.cumsum()
    # By the value of the last link: the run's chance, and its weighted welfare in the links that
    # are matched (j, j - 2, ...) and in those that would be if it went one link further.
    mass, matched, skipped = chance, chance * worth, np.zeros_like(chance)
    rows = []
    # The mass is below 1 / j!, so this ends within 180 steps however many values there are.
    while mass.any():
        rows.append((mass @ no_higher, matched @ no_higher, matched.sum()))
        mass = extended(mass)
        matched, skipped = extended(skipped) + mass * worth, extended(matched)
    stops, gain, unstopped = np.array(rows).T
    return stops, gain, unstopped
