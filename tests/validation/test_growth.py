import numpy as np
import pytest

from d2dsim.validation.growth import growth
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
LADDERS = pytest.mark.parametrize("ladder", [DEFAULT.iterations, FULL.iterations])


def kinds(law, ladder, trials=40):
    """Whole-number samples with the scatter of real runs: about one iteration, or 3%."""
    rng, mean = np.random.default_rng(1), law(np.array(ladder.users, float))
    noise = rng.normal(size=(trials, 4 * ladder.runs, len(mean))) * np.maximum(0.7, 0.03 * mean)
    return {growth(ladder.users, np.rint(mean + each), step=1).kind for each in noise}


@LADDERS
@pytest.mark.parametrize("name", LOGARITHMS)
def test_logarithms_are_recognised(name, ladder):
    assert kinds(LOGARITHMS[name], ladder) == {"logarithmic"}


@LADDERS
@pytest.mark.parametrize("name", POWER_LAWS)
def test_power_laws_are_recognised(name, ladder):
    assert kinds(POWER_LAWS[name], ladder) == {"power law"}


@LADDERS
def test_a_fourth_root_never_passes_as_a_logarithm(ladder):
    assert "logarithmic" not in kinds(lambda n: 2 * n**0.25, ladder)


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
    assert covered == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / trials))


def test_one_late_step_of_a_count_is_no_power_law():
    samples = np.tile([3.0, 3, 3, 4, 4], (8, 1))
    assert growth(DEFAULT.iterations.users, samples, step=1).kind == "logarithmic"


@pytest.mark.parametrize("samples", [[[5, 9, 4], [6, 5, 30]], [[0, 0, 0], [0, 0, 0]]])
def test_too_little_evidence_is_unresolved(samples):
    assert growth((100, 1000, 10_000), np.array(samples, float)).kind == "unresolved"
