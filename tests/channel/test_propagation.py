import csv
import math

import numpy as np
import pytest
from scipy import stats

from building import assert_mean, disk, run
from channel.paths import AT_1_M_MW, around, fades, hear, modelled
from d2dsim import InputError, Scenario
from d2dsim.channel.propagation import radio_warnings


def loss_db(distance_m, **radio):
    """As the kernels see it, through their table."""
    air = modelled([(0, 0), (distance_m, 0)], standard_shadowing=False, **radio)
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
    ("frequency_hz", "band_db"),
    [(763e6, 13.257), (1.8e9, 23.707), (2.4e9, 27.125), (5.9e9, 36.110)],
)
def test_d2d_outdoor_out_of_sight_has_each_bands_term(frequency_hz, band_db):
    radio = {"path_loss": "d2d-outdoor", "frequency_hz": frequency_hz, "line_of_sight": "never"}
    assert loss_db(100, **radio) == pytest.approx(87.493 + 1.027 + band_db - 5, abs=0.01)


def test_an_effective_height_moves_the_breakpoint_and_the_far_law():
    radio = {"path_loss": "d2d-outdoor", "frequency_hz": 5.91e9, "line_of_sight": "always"}
    assert loss_db(400, **radio, effective_height_m=1.5) == pytest.approx(107.633, abs=0.01)
    assert loss_db(100, **radio, effective_height_m=1.5) == pytest.approx(87.88, abs=0.01)


def test_the_loss_at_one_metre_can_be_given():
    assert loss_db(10, loss_at_1m_db=55, exponent=2) == pytest.approx(75, abs=1e-3)


@pytest.mark.parametrize(
    ("model", "distance_m", "chance"),
    [
        ("indoor-office", 5, math.exp(-3.8 / 4.7)),
        ("indoor-office", 30, 0.32 * math.exp(-23.5 / 32.6)),
        ("d2d-outdoor", 72, 0.25 * (1 - math.exp(-2)) + math.exp(-2)),
    ],
)
def test_line_of_sight_has_the_models_probability(model, distance_m, chance):
    air = modelled(around(8000, distance_m), path_loss=model, standard_shadowing=False)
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
    air, others = modelled(around(5000, 20), **radio), np.arange(1, 5001)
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
@pytest.mark.parametrize("doppler_hz", [None, 0, 8])
def test_fading_has_its_textbook_distribution(radio, law, doppler_hz):
    gain = fades(modelled(around(40_000, 50), **radio, doppler_hz=doppler_hz), time_s=0.37)
    assert stats.kstest(gain, law.cdf).pvalue > 1e-4
    assert_mean(gain < law.ppf(0.003), 0.003)


def test_an_interferer_two_floors_up_is_weaker_by_both_floors_and_the_height():
    air = modelled([(0, 0), (5, 0), (5, 8)], floor=np.array([0, 0, 2]), fading="none")
    (signal,), (other,) = hear(air, [0, 2], [1], 0)
    assert signal / AT_1_M_MW == pytest.approx(5**-3.5, rel=1e-3)
    assert other / AT_1_M_MW == pytest.approx(10**-3.5 / 1000, rel=1e-3)


@pytest.mark.parametrize(
    ("radio", "words"),
    [
        ({"bandwidth_hz": 20}, "20e6"),
        ({"tx_power_dbm": 200}, "For 200 mW write 23"),
        ({"frequency_hz": 2.4e6}, "2.4e9"),
        ({"sinr_threshold_db": -90}, "sensitivity_dbm"),
        ({"noise_figure_db": 95}, "thermal noise"),
        ({"sensitivity_dbm": 90}, "-90"),
        ({"preset": "sidelink", "shadowing_db": 0}, "standard_shadowing"),
        ({"path_loss": "indoor-office", "shadowing_db": 0}, "standard_shadowing"),
        ({"preset": "wifi", "rate_bit_per_s": 54e6, "sinr_threshold_db": 4}, "Shannon"),
        ({"preset": "wifi", "rate_bit_per_s": 600e6}, "Shannon"),
        ({"error_curve": [[0, 1], [9, 0]]}, "counts twice"),
    ],
)
def test_a_setting_that_is_probably_a_slip_warns(radio, words):
    (warning,) = radio_warnings(Scenario(radio=radio))
    assert words in warning


@pytest.mark.parametrize(
    "radio",
    [
        {},
        {"access": "csma"},
        {"preset": "sidelink"},
        {"preset": "sidelink", "shadowing_db": 0, "standard_shadowing": False},
        {"preset": "wifi", "rate_bit_per_s": 54e6},
        {"shadowing_db": 0},
        {"error_curve": [[0, 1], [9, 0]], "fading": "none"},
    ],
)
def test_a_usual_setting_does_not_warn(radio):
    assert not list(radio_warnings(Scenario(radio=radio)))


def test_a_users_function_acts_as_the_built_in_model_does():
    def own(distance_m, frequency_hz):  # for single numbers only
        return 20 * math.log10(4 * math.pi * frequency_hz / 299792458) + 35 * math.log10(distance_m)

    assert run(disk(300) | {"radio.path_loss": own}).summary == run(disk(300)).summary


@pytest.mark.parametrize("own", [lambda d, f: -d, lambda d, f: d * np.nan, lambda d: d])
def test_a_users_function_that_gives_no_loss_is_refused(own):
    with pytest.raises(InputError, match=r"radio\.path_loss"):
        run(disk(10) | {"radio.path_loss": own})


def test_use_outside_a_models_range_gives_each_warning_once():
    keys = {"radio.path_loss": "indoor-office", "radio.frequency_hz": 1e8, "rounds.count": 3}
    warnings = [w for w in run(disk(200) | keys).summary["warnings"] if "valid" in w]
    assert [sum(words in w for w in warnings) for words in ("150 m", "frequency")] == [1, 1]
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
