"""The span of ranges worth searching, from the distances between a scenario's users."""

from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from d2dsim.arrays import Floats
from d2dsim.errors import InputError
from d2dsim.network.linking import floors_apart
from d2dsim.network.population import populations
from d2dsim.readers.recording import Snapshot
from d2dsim.simulation.setup import Setup

_FEWEST_NEIGHBOURS = 0.25  # per user, on average: below this, most users are alone
_MOST_NEIGHBOURS = 100  # above this, runs are slow and there is nobody left to match
_SAMPLED_USERS = 2000
_SAMPLED_ROUNDS = 50


def survey(setup: Setup) -> tuple[float, float, int]:
    """The shortest and longest range to try, in metres, and the users in the rounds looked at."""
    scenario = setup.scenario
    rounds = [c.people for c in islice(populations(scenario, setup.recording), _SAMPLED_ROUNDS)]
    found = [_distances_m(people, scenario.network.kind == "links") for people in rounds]
    users = sum(len(people.ids) for people in rounds)
    sampled = sum(count for _, count in found)
    distances_m = np.sort(np.concatenate([np.empty(0), *(distances for distances, _ in found)]))
    distances_m = distances_m[distances_m > 0]
    if not len(distances_m):
        raise InputError(
            "the range makes no difference here: no two users who could link are any distance apart"
        )
    # The k-th shortest distance is the range at which the sample has k neighbours in all.
    first = min(int(_FEWEST_NEIGHBOURS * sampled), len(distances_m) // 10)
    last = min(_MOST_NEIGHBOURS * sampled, len(distances_m) - 1)
    return float(distances_m[first]), float(distances_m[last]), users


def no_distances(kind: str) -> InputError:
    fix = {"links": "map network.columns.distance", "gnp": "use a disk, or a file of positions"}
    return InputError(
        f"best-range needs distances, which this {kind} network does not have; "
        + fix.get(kind, "set network.spacing_m")
    )


def _distances_m(people: Snapshot, listed: bool) -> tuple[Floats, int]:
    """From some users to their nearest possible partners, and how many users those are."""
    if listed and people.u is not None and people.v is not None:
        if people.distance_m is not None:
            return np.repeat(people.distance_m, 2), len(people.ids)
        if people.xy_m is not None:
            lengths_m = np.hypot(*(people.xy_m[people.u] - people.xy_m[people.v]).T)
            return np.repeat(lengths_m, 2), len(people.ids)
    if people.xy_m is None:
        raise no_distances("links")
    if len(people.ids) < 2:
        return np.empty(0), 0
    across_m = float(np.hypot(*np.ptp(people.xy_m, axis=0))) + 1
    points = floors_apart(people, across_m)
    sample = np.random.default_rng(0).permutation(points)[:_SAMPLED_USERS]
    nearest = min(2 * _MOST_NEIGHBOURS, len(points))
    distances_m = KDTree(points).query(sample, nearest, distance_upper_bound=across_m)[0]
    return distances_m[np.isfinite(distances_m)], len(sample)
