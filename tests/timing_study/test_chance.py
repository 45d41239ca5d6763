"""The error rates are exact: sums over every sequence of runs, not samples of them."""

import math

import numpy as np
import pytest
from scipy.stats import binom, binomtest

from d2dsim.timing_study.chance import (
    ERROR,
    ClopperPearson,
    ConfidenceSequence,
    looks,
    runs_needed,
    verdict,
)


def first_count(runs, is_past):
    """The least number of runs met for which a rising condition is true."""
    low, high = 0, runs + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if is_past(middle) else (middle + 1, high)
    return low


def chances_of_stopping(method, claimed, truth, schedule):
    """The chances of ending with "holds" and with "fails", stopping at the first verdict."""
    going, before, holds, fails = np.ones(1), 0, 0, 0
    for runs in schedule:
        going = np.convolve(going, binom.pmf(range(runs - before + 1), runs - before, truth))

        def said(met, runs=runs):
            return verdict(method.interval(met, runs), claimed)

        enough = first_count(runs, lambda met: said(met) == "holds")
        too_few = first_count(runs, lambda met: said(met) != "fails")
        holds, fails, before = holds + going[enough:].sum(), fails + going[:too_few].sum(), runs
        going[enough:] = going[:too_few] = 0
    return holds, fails


@pytest.mark.parametrize(("met", "runs"), [(0, 1), (0, 30), (7, 30), (30, 30), (990, 1000)])
def test_a_fixed_number_of_runs_gets_the_exact_binomial_interval(met, runs):
    expected = binomtest(met, runs).proportion_ci(method="exact")
    assert ClopperPearson().interval(met, runs) == pytest.approx((met / runs, *expected))


@pytest.mark.parametrize("runs", [20, 100, 1000])
@pytest.mark.parametrize("claimed", [0.5, 0.95, 0.99])
def test_a_fixed_number_of_runs_errs_to_each_side_at_most_half_the_stated_rate(claimed, runs):
    assert max(chances_of_stopping(ClopperPearson(), claimed, claimed, [runs])) <= ERROR / 2


@pytest.mark.parametrize("claimed", [0.05, 0.5, 0.95, 0.99])
def test_stopping_early_keeps_the_stated_error_with_the_truth_at_the_claim(claimed):
    assert (
        sum(chances_of_stopping(ConfidenceSequence(claimed), claimed, claimed, looks(2000)))
        <= ERROR
    )


def test_stopping_early_on_the_fixed_interval_would_not():
    assert sum(chances_of_stopping(ClopperPearson(), 0.5, 0.5, looks(2000))) > 3 * ERROR


@pytest.mark.parametrize(("truth", "right"), [(0.98, 0), (0.91, 1)])
def test_a_clear_difference_is_found(truth, right):
    assert chances_of_stopping(ConfidenceSequence(0.95), 0.95, truth, looks(2000))[right] > 0.99


def test_shares_of_dependent_rounds_keep_the_stated_error():
    rng, method, trials = np.random.default_rng(1), ConfidenceSequence(0.9), 200
    # Each run has a chance of its own, of mean 0.9, which its ten rounds share.
    met = (rng.binomial(10, rng.beta(0.45, 0.05, (trials, 500))) / 10).cumsum(axis=1)
    wrong = [
        any(verdict(method.interval(row[n - 1], n), 0.9) != "unresolved" for n in looks(500))
        for row in met
    ]
    assert np.mean(wrong) <= ERROR + 3 * math.sqrt(ERROR * (1 - ERROR) / trials)


@pytest.mark.parametrize("claimed", [1e-12, 0.3, 1 - 1e-12])
@pytest.mark.parametrize(("met", "runs"), [(0, 1), (1, 1), (0.001, 5), (99_999, 100_000)])
def test_the_interval_holds_the_share_at_the_extremes(claimed, met, runs):
    share, low, high = ConfidenceSequence(claimed).interval(met, runs)
    assert 0 <= low <= share <= high <= 1


def test_the_runs_needed_without_a_miss_follow_the_closed_form():
    least = math.log(ERROR / 2) / math.log(0.99)
    assert runs_needed(ClopperPearson(), 1, 0.99, 10_000) == math.ceil(least)
    assert runs_needed(ClopperPearson(), 0.99, 0.99, 10_000) is None
