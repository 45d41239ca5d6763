import math

import numpy as np
import pytest
from scipy import stats

from d2dsim.stats import mean_interval, quantile_interval, ratio_interval

TRIALS = 2000
MARGIN = 4 * math.sqrt(0.95 * 0.05 / TRIALS)


def coverage(intervals, truth):
    return np.mean([interval.low <= truth <= interval.high for interval in intervals])


def test_the_interval_of_a_mean_is_students():
    sample = np.random.default_rng(0).normal(size=7)
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert mean_interval(sample) == pytest.approx((sample.mean(), *expected))


@pytest.mark.parametrize("count", [3, 20])
def test_a_known_mean_is_covered_95_percent_of_the_time(count):
    samples = np.random.default_rng(1).normal(5, 2, (TRIALS, count))
    assert coverage(map(mean_interval, samples), 5) == pytest.approx(0.95, abs=MARGIN)


def test_a_known_ratio_of_correlated_means_is_covered_95_percent_of_the_time():
    rng = np.random.default_rng(2)
    pairs = rng.poisson(200, (TRIALS, 10))
    failures = rng.binomial(pairs, 0.3)
    assert coverage(map(ratio_interval, failures, pairs), 0.3) == pytest.approx(0.95, abs=MARGIN)


def test_a_ratio_is_of_means_and_not_a_mean_of_ratios():
    assert ratio_interval([1, 10], [1, 100]).value == 11 / 101


def test_the_interval_of_a_quantile_is_scipys():
    sample = np.random.default_rng(3).exponential(size=200)
    expected = stats.quantile_test(sample, p=0.95).confidence_interval()
    assert quantile_interval(sample, 0.95)[1:] == tuple(expected)


def test_the_95th_percentile_has_an_upper_end_from_72_values():
    assert math.isnan(quantile_interval(range(71), 0.95).high)
    assert quantile_interval(range(72), 0.95).high == 71


def test_what_cannot_be_known_is_nan():
    assert np.isnan(mean_interval([])).all()
    assert np.isnan(ratio_interval([0, 0], [0, 0])).all()
    assert mean_interval([3, math.nan]) == pytest.approx((3, math.nan, math.nan), nan_ok=True)
