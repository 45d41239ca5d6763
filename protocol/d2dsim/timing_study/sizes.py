"""Sizes for a study of growth that takes about a minute.

The cost of a run is reckoned from its counts, so that one seed gives one choice on any machine.
The clock has a say only where a run is several times slower than that, as a user's own code can be.
"""

import math
from statistics import fmean

from d2dsim.errors import InputError
from d2dsim.study.tables import Sample
from d2dsim.timing_study.sampling import Points, Sampler

BUDGET_S = 90  # of one core

_LADDER = tuple(4**power for power in range(3, 10))  # squares, for grids
_SMALLEST = 16
_TRIAL_RUNS, _PLANNED_RUNS = 3, 40
_MOST_SIZES = 5
_COST_S = {"users": 25e-6, "links": 2e-6, "messages": 5e-6, "receptions": 1e-6}
_ROUND_COST_S = 3e-3
_SLOWER = 3


def choose_sizes(points: Points, sampler: Sampler, runs: int | None) -> list[int]:
    """Climb by fours while `runs` at every size are within the budget, and to three at least."""
    allowed_s = BUDGET_S / (runs or _PLANNED_RUNS)
    trial_runs = min(_TRIAL_RUNS, runs or _TRIAL_RUNS)
    trials: dict[int, Sample] = {}
    refusal = None

    def attempt(users: int) -> None:
        nonlocal refusal
        try:
            point = points.at(users)
        except InputError as error:  # such as a mean degree above this many users
            refusal = error
        else:
            (trials[users],) = sampler([point], trial_runs)

    for users in _LADDER:
        costs_s = [cost_s(trials[size]) for size in sorted(trials)]
        factor = max(4, costs_s[-1] / costs_s[-2]) if len(costs_s) > 1 else 4
        if costs_s and sum(costs_s) + factor * costs_s[-1] > allowed_s:
            if len(trials) == 2 and min(trials) == _LADDER[0]:
                attempt(_SMALLEST)
            if len(trials) >= 3:
                break
        attempt(users)
        if trials and users not in trials:
            break
    if len(trials) < 3:
        assert refusal
        raise refusal

    sizes = sorted(trials)[-_MOST_SIZES:]
    while len(sizes) > 3 and is_mostly_edge(trials[sizes[0]], trials[sizes[-1]]):
        del sizes[0]
    return sizes


def cost_s(sample: Sample) -> float:
    """What one more run like these would take."""
    reckoned = fmean(
        _ROUND_COST_S * len(record["times_s"])
        + sum(cost * record[name] for name, cost in _COST_S.items())
        for record in sample.summaries
    )
    clocked = min((record["cpu_s"] or math.inf for record in sample.summaries), default=math.inf)
    return clocked if _SLOWER * reckoned < clocked < math.inf else reckoned


def mean_degree(sample: Sample) -> float:
    users, links = (sum(record[name] for record in sample.summaries) for name in ("users", "links"))
    return 2 * links / max(users, 1)


def is_mostly_edge(small: Sample, large: Sample) -> bool:
    """Whether the small network's users lack so many neighbours that it is another kind."""
    return mean_degree(small) < 0.7 * mean_degree(large)
