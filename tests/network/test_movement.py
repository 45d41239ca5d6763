import math

import numpy as np
import pytest
from scipy import stats

from building import assert_mean
from d2dsim.network.mobility import Waypoints
from d2dsim.scenario.rounds import RoundSettings

SLOW, FAST, USERS = 0.2, 5, 20_000


def snapshots(pause_s, *times_s):
    """Each user's distance from the centre, and its speed, at these times."""
    rounds = RoundSettings(min_speed_m_per_s=SLOW, max_speed_m_per_s=FAST, pause_s=pause_s)
    waypoints = Waypoints(100, rounds, np.random.default_rng(4))
    legs = waypoints.stationary(USERS, 0)
    for time_s in times_s:
        here, next_m = (waypoints.advance(legs, t) for t in (time_s, time_s + 1e-4))
        yield np.linalg.norm(here, axis=1), np.linalg.norm(next_m - here, axis=1) / 1e-4


@pytest.mark.parametrize("pause_s", [0, 40])
def test_the_first_instant_looks_like_any_later_one(pause_s):
    first, *later = snapshots(pause_s, 0, 30, 3000)
    for then in later:
        for before, after in zip(first, then, strict=True):
            assert stats.ks_2samp(before, after).pvalue > 1e-4
    assert first[0].max() <= 100


def test_speeds_at_the_start_have_the_long_run_mean():
    ((_, speed),) = snapshots(0, 0)
    assert_mean(speed, (FAST - SLOW) / math.log(FAST / SLOW))  # not (SLOW + FAST) / 2
