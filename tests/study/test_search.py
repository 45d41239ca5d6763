"""The search for the best range, on curves whose answer is known."""

import math

import numpy as np
import pytest

from d2dsim.stats import mean_interval
from d2dsim.study.search import Reading, Search


def hump(range_m):
    """Lopsided, as the disk's curve is. Its top is 0.6, at 17 m."""
    return 0.6 * (range_m / 17) ** 1.5 * math.exp(1 - (range_m / 17) ** 1.5)


def search(curve, noise=0.004, seed=0, limit=None, tried=None):
    rng = np.random.default_rng(seed)
    shared = rng.normal(0, noise, 8)
    limits = {} if limit is None else {"failure_rate": limit}

    def read(range_m):
        if tried is not None:
            tried.append(range_m)
        failure_rate = mean_interval(range_m / 100 + rng.normal(0, noise, 8))
        welfare = curve(range_m) + shared + rng.normal(0, noise, 8)
        return Reading(welfare, {"failure_rate": failure_rate})

    return Search(lambda ranges_m: list(map(read, ranges_m)), limits).find(5, 100)


@pytest.mark.parametrize(
    ("noise", "limit", "truth_m", "widest_m"),
    [(0.002, None, 17, 0.3), (0.02, None, 17, 2), (0.004, 0.12, 12, 1.5)],
)
def test_the_interval_is_narrow_and_holds_the_best_range(noise, limit, truth_m, widest_m):
    trials = 60
    found = [search(hump, noise, seed, limit).peak.range_m for seed in range(trials)]
    covered = np.mean([range_m.low <= truth_m <= range_m.high for range_m in found])
    assert covered >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials)
    assert np.median([range_m.half_width for range_m in found]) < widest_m


def test_the_slow_wide_ranges_are_not_run_once_the_peak_is_passed():
    finding = search(hump, tried=(tried := []))
    assert max(tried) <= 40
    assert (finding.method, finding.at_edge, finding.flat_m) == ("fitted", False, None)


def test_a_limit_decides_only_if_it_binds():
    assert search(hump, limit=0.12).limited_by == "failure_rate"
    assert search(hump, limit=0.5).limited_by is None
    assert search(hump, limit=0.01).peak is None


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_flat_curve_is_called_flat(noise):
    assert search(lambda range_m: 0.5, noise).flat_m == (5, 100)


@pytest.mark.parametrize(("power", "edge_m"), [(1, 100), (-1, 5)])
def test_a_best_at_the_edge_is_called_so(power, edge_m):
    finding = search(lambda range_m: range_m**power)
    assert (finding.peak.range_m.value, finding.at_edge, finding.flat_m) == (edge_m, True, None)


def test_no_curve_is_fitted_through_steps():
    finding = search(lambda range_m: 0.8 if 18 <= range_m < 23 else 0.5)
    assert finding.method == "measured"
    assert finding.peak.range_m.low <= 18 <= finding.peak.range_m.value < 23
    assert finding.peak.height.low < 0.8 < finding.peak.height.high
