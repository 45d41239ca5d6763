import re

import numpy as np
import pytest

from d2dsim.timing_study.growth import MOST_LOOKS, growth
from d2dsim.validation.sample_sizes import DEFAULT, FULL

LOGARITHMS = {
    "constant": lambda n: 5 + 0 * n,
    "log": np.log,
    "log with a large offset": lambda n: 100 + np.log(n),
    "log with a negative offset": lambda n: 4.6 * np.log(n) - 8,
    "log over log log": lambda n: 2 * np.log(n) / np.log(np.log(n)),
}
POWER_LAWS = {
    "cube root": lambda n: 3 * np.cbrt(n),
    "square root": np.sqrt,
    "linear": lambda n: n / 20,
    "square root under a large offset": lambda n: 200 + np.sqrt(n),
}
LADDERS = pytest.mark.parametrize("sizes", [DEFAULT.iterations.users, FULL.iterations.users])


def as_a_study_would(sizes, samples, step=0):
    """Look at 10 runs, and double them while more are wanted."""
    for look in range(MOST_LOOKS):
        found = growth(sizes, samples[: 10 * 2**look], step)
        if not found.wants_more_runs:
            break
    return found


def kinds(law, sizes, trials=40):
    """Whole-number samples with the scatter of real runs: about one iteration, or 3%."""
    rng, mean = np.random.default_rng(1), law(np.array(sizes, float))
    noise = rng.normal(size=(trials, 160, len(mean))) * np.maximum(0.7, 0.03 * mean)
    return [as_a_study_would(sizes, np.rint(mean + each), step=1).kind for each in noise]


def at_most(rate, trials):
    return rate + 3 * np.sqrt(rate * (1 - rate) / trials)


@LADDERS
@pytest.mark.parametrize("name", LOGARITHMS)
def test_logarithms_are_recognised(name, sizes):
    found = kinds(LOGARITHMS[name], sizes)
    assert "power law" not in found
    # One look in ten, at most, takes noise for a sign of steepening.
    assert found.count("unresolved") / len(found) <= 0.1


@LADDERS
@pytest.mark.parametrize("name", POWER_LAWS)
def test_power_laws_are_recognised(name, sizes):
    assert set(kinds(POWER_LAWS[name], sizes)) == {"power law"}


@pytest.mark.parametrize(("power", "wrong"), [(0.15, "power law"), (0.25, "logarithmic")])
def test_at_the_edge_of_each_kind_under_one_verdict_in_twenty_is_wrong(power, wrong):
    rng, sizes, trials = np.random.default_rng(5), (64, 256, 1024, 4096), 300
    draws = np.power(sizes, power) * rng.gamma(25, size=(trials, 160, 4))
    rate = np.mean([as_a_study_would(sizes, each).kind == wrong for each in draws])
    assert rate <= at_most(0.05, trials)


@pytest.mark.parametrize("sizes", [(10, 20, 40), (4, 100, 130, 5000), (100, 400, 1600)])
@pytest.mark.parametrize(("constant", "power"), [(0, 0.5), (300, 0.5), (0, 1), (-2, 1), (7, 2)])
def test_the_exponent_does_not_depend_on_a_constant_or_the_sizes(sizes, constant, power):
    found = growth(sizes, np.tile(constant + np.power(sizes, power, dtype=float), (3, 1)))
    assert (found.kind, found.has_constant) == ("power law", bool(constant))
    assert found.exponent.value == pytest.approx(power, abs=1e-3)
    assert found.exponent.low <= power <= found.exponent.high


def test_a_logarithm_that_is_steep_on_log_log_axes_is_still_one():
    found = growth((4, 8, 16), np.tile([2.0, 3, 4], (3, 1)))
    assert (found.kind, found.exponent.value) == ("logarithmic", pytest.approx(0.5))


@pytest.mark.parametrize("value", [0, 0.003])
def test_a_constant_is_at_most_logarithmic(value):
    found = growth((100, 1000, 10_000), np.full((7, 3), value), step=0.001)
    assert (found.kind, found.exponent.value) == ("logarithmic", pytest.approx(0))


def test_the_longest_run_of_heads_grows_logarithmically():
    rng, sizes = np.random.default_rng(2), DEFAULT.iterations.users

    def longest(n):
        return np.diff(np.flatnonzero(np.r_[True, rng.random(n) < 0.3, True])).max() - 1

    samples = np.array([[longest(n) for n in sizes] for _ in range(32)], float)
    assert growth(sizes, samples, step=1).kind == "logarithmic"


def test_the_range_of_a_random_walk_grows_as_a_square_root():
    rng, sizes = np.random.default_rng(3), DEFAULT.iterations.users
    samples = np.array([[np.ptp(rng.normal(size=n).cumsum()) for n in sizes] for _ in range(64)])
    found = growth(sizes, samples)
    assert found.kind == "power law"
    assert abs(found.exponent.value - 0.5) < 2 * found.exponent.half_width


def test_the_exponent_s_interval_covers_the_truth_95_times_in_100():
    rng, sizes, trials = np.random.default_rng(4), (100, 1000, 10_000), 1000
    draws = np.power(sizes, 0.4) * rng.gamma(50, size=(trials, 8, 3))
    exponents = [growth(sizes, each).exponent for each in draws]
    covered = np.mean([each.low <= 0.4 <= each.high for each in exponents])
    assert 1 - covered <= at_most(0.05, trials)
    # The standard error of the slope is sqrt(2 / 50 / 8) / ln(100).
    assert np.mean([each.half_width for each in exponents]) < 2.2 * 0.0154 + 0.01


def test_one_late_step_of_a_count_is_no_power_law():
    samples = np.tile([3.0, 3, 3, 4, 4], (8, 1))
    assert growth(DEFAULT.iterations.users, samples, step=1).kind == "logarithmic"


@pytest.mark.parametrize("samples", [[[5, 9, 4], [6, 5, 30]], [[10, 100, 1000]]])
def test_too_little_evidence_is_unresolved(samples):
    assert growth((100, 1000, 10_000), np.array(samples, float)).kind == "unresolved"


def test_unresolved_names_the_replications_that_resolve_it():
    sizes, scatter = (100, 400, 1600), np.array([[0.7], [1], [1.3]])
    few = growth(sizes, scatter * np.sqrt(sizes))
    assert few.kind == "unresolved"
    needed = int(re.search(r"About (\d+) replications", few.reason)[1])
    assert growth(sizes, np.tile(scatter, (needed // 3, 1)) * np.sqrt(sizes)).kind == "power law"


def test_a_rise_at_the_last_size_alone_asks_for_a_larger_one():
    found = growth((100, 400, 1600), np.tile([5.0, 5, 50], (4, 1)))
    assert found.kind == "unresolved"
    assert "add a size of 6,400 users" in found.reason
