import csv
import math

import numpy as np
import pytest
from scipy import stats

from airwaves import around, medium
from building import assert_mean, disk, run
from d2dsim import InputError


def loss_db(distance_m, **radio):
    """As the kernels see it, through their table."""
    air = medium([(0, 0), (distance_m, 0)], standard_shadowing=False, **radio)
    return 20 - 10 * math.log10(air.mean_power_mw(np.array([0]), np.array([1]))[0])


def test_path_loss_agrees_with_ns3_within_a_hundredth_of_a_db(public_data):
    models = {
        "free-space": {"path_loss": "free-space"},
        "log-distance-3.5": {},
        "two-ray": {"path_loss": "two-ray"},
        "indoor-office-los": {"path_loss": "indoor-office", "line_of_sight": "always"},
        "indoor-office-nlos": {"path_loss": "indoor-office", "line_of_sight": "never"},
    }
    with public_data("path-loss-ns3.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["model"] for row in rows} == set(models)
    for row in rows:
        radio = {name: float(row[name]) for name in ("frequency_hz", "antenna_height_m")}
        ours = loss_db(float(row["distance_m"]), **radio, **models[row["model"]])
        assert ours == pytest.approx(float(row["loss_db"]), abs=0.01), row


def test_the_table_is_within_a_thousandth_of_a_db_between_its_rows():
    for distance_m in np.random.default_rng(1).uniform(1, 3000, 50):
        assert loss_db(distance_m) == pytest.approx(40.052 + 35 * math.log10(distance_m), abs=1e-3)
    assert loss_db(0) == loss_db(0.3) == loss_db(1)


@pytest.mark.parametrize(
    ("distance_m", "sight", "expected_db"),
    [
        (10, "always", 58.47),  # the formula's 55.72 is below free space
        (100, "always", 80 + 7.56 + 3.353 + 0.813),
        (100, "never", 87.493 + 1.027 + 14.78 + 10.527 - 5),
    ],
)
def test_d2d_outdoor_at_2_ghz(distance_m, sight, expected_db):
    radio = {"path_loss": "d2d-outdoor", "frequency_hz": 2e9, "line_of_sight": sight}
    assert loss_db(distance_m, **radio) == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize(
    ("model", "distance_m", "chance"),
    [
        ("indoor-office", 5, math.exp(-3.8 / 4.7)),
        ("indoor-office", 30, 0.32 * math.exp(-23.5 / 32.6)),
        ("d2d-outdoor", 72, 0.25 * (1 - math.exp(-2)) + math.exp(-2)),
    ],
)
def test_line_of_sight_has_the_models_probability(model, distance_m, chance):
    air = medium(around(8000, distance_m), path_loss=model, standard_shadowing=False)
    others = np.arange(1, 8001)
    power = air.mean_power_mw(0 * others, others)
    assert_mean(power > 0.99 * power.max(), chance)


@pytest.mark.parametrize(
    ("radio", "sigma_db"),
    [
        ({"shadowing_db": 6}, 6),
        ({"path_loss": "indoor-office", "line_of_sight": "always"}, 3),
        ({"path_loss": "indoor-office", "line_of_sight": "never"}, 8.03),
        ({"path_loss": "d2d-outdoor", "line_of_sight": "never"}, 7),
    ],
)
def test_shadowing_is_log_normal_and_the_same_both_ways(radio, sigma_db):
    air, others = medium(around(5000, 20), **radio), np.arange(1, 5001)
    power = air.mean_power_mw(0 * others, others)
    assert (power == air.mean_power_mw(others, 0 * others)).all()
    median_dbm = 20 - loss_db(20, **radio | {"shadowing_db": 0})
    assert stats.kstest(10 * np.log10(power), stats.norm(median_dbm, sigma_db).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("radio", "law"),
    [
        ({"fading": "rayleigh"}, stats.expon()),
        ({"fading": "rician", "rician_k_db": 10}, stats.ncx2(2, 20, scale=1 / 22)),
        ({"fading": "nakagami", "nakagami_m": 3}, stats.gamma(3, scale=1 / 3)),
        ({"fading": "nakagami", "nakagami_m": 0.6}, stats.gamma(0.6, scale=1 / 0.6)),
    ],
)
def test_fading_has_its_textbook_distribution(radio, law):
    air, others, zero = medium(around(8000, 50), **radio), np.arange(1, 8001), np.array([0])
    _, sinr = air.receive(zero, zero, others, 0 * others, key=7)
    gain = sinr * air.noise_mw / air.mean_power_mw(0 * others, others)
    assert stats.kstest(gain, law.cdf).pvalue > 1e-4


def test_an_interferer_two_floors_up_is_weaker_by_both_floors_and_the_height():
    air = medium([(0, 0), (5, 0), (5, 8)], floor=np.array([0, 0, 2]), fading="none")
    _, sinr = air.receive(np.array([0, 2]), np.array([0, 0]), np.array([1]), np.array([0]), 1)
    signal, other = (10 ** ((20 - 40.052) / 10) * metres**-3.5 for metres in (5, 10))
    assert sinr[0] == pytest.approx(signal / (10**-10.5 + other / 1000), rel=1e-3)


def test_a_users_function_acts_as_the_built_in_model_does():
    def own(distance_m, frequency_hz):  # for single numbers only
        return 20 * math.log10(4 * math.pi * frequency_hz / 299792458) + 35 * math.log10(distance_m)

    assert run(disk(300) | {"radio.path_loss": own}).summary == run(disk(300)).summary


@pytest.mark.parametrize("own", [lambda d, f: -d, lambda d, f: d * np.nan, lambda d: d])
def test_a_users_function_that_gives_no_loss_is_refused(own):
    with pytest.raises(InputError, match=r"radio\.path_loss"):
        run(disk(10) | {"radio.path_loss": own})


def test_use_outside_a_models_range_gives_one_warning():
    keys = {"radio.path_loss": "indoor-office", "radio.frequency_hz": 1e8, "rounds.count": 3}
    (warning,) = (w for w in run(disk(200) | keys).summary["warnings"] if "valid" in w)
    assert "150 m" in warning and "frequency" in warning
    inside = run({"radio.path_loss": "indoor-office"}, np.array([[0, 0], [9, 0]]))
    assert inside.summary["warnings"] == []


def test_links_by_signal_are_those_within_the_distance_at_that_power():
    keys = disk(500) | {"network.min_rx_power_dbm": 20 - 40.052008 - 35 * math.log10(45)}
    assert run(keys).summary["links"] == run(disk(500) | {"network.range_m": 45}).summary["links"]


def test_links_by_signal_follow_the_shadowing():
    keys = {"network.min_rx_power_dbm": -20.052 - 35 * math.log10(15), "radio.shadowing_db": 6}
    result = run(disk(1000) | keys)
    xy_m = result.users[["x_m", "y_m"]].to_numpy()
    u, v = np.triu_indices(1000, 1)
    chance = stats.norm.sf(35 * np.log10(np.linalg.norm(xy_m[u] - xy_m[v], axis=1) / 15) / 6)
    assert abs(len(result.links) - chance.sum()) < 4 * math.sqrt((chance * (1 - chance)).sum())
