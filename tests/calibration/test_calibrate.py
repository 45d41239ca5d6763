"""`d2dsim calibrate`, on made-up sites whose radio is known, and on a real one."""

import json
import tomllib

import numpy as np
import pytest
from scipy import stats

from d2dsim import Scenario
from d2dsim.channel.path_loss import path_loss
from d2dsim.cli import main


def site(users=80, length_m=0, seed=1):
    """Places, and the power between them: -38 dBm at 1 m, an exponent of 3, 6 dB of shadowing."""
    rng = np.random.default_rng(seed)
    xy_m = rng.random((users, 2)) * 100
    apart_m = np.linalg.norm(xy_m[:, None] - xy_m, axis=2)
    alike = np.exp(-apart_m / length_m) if length_m else np.eye(users)
    factor = np.linalg.cholesky(alike)
    field = factor @ rng.normal(size=alike.shape) @ factor.T
    shadow_db = 6 * (field + field.T) / np.sqrt(2 * (1 + alike**2))
    return xy_m, -38 - 30 * np.log10(np.maximum(apart_m, 1)) + shadow_db


@pytest.fixture
def command(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(["calibrate", *map(str, arguments)])
        out, err = capsys.readouterr()
        assert stopped.value.code == (0 if out else 2)
        return out or err

    return call


@pytest.fixture
def calibrate(tmp_path, command):
    def call(xy_m, power_dbm, *options, label="n{}", header="src,dst,rssi_dbm"):
        places = [f"n{k},{x},{y}" for k, (x, y) in enumerate(xy_m)]
        pairs = np.argwhere(~np.isnan(power_dbm) & ~np.eye(len(xy_m), dtype=bool))
        rows = [f"{label.format(u)},{label.format(v)},{power_dbm[u, v]:.2f}" for u, v in pairs]
        (tmp_path / "places.csv").write_text("\n".join(["id,x,y", *places]))
        (tmp_path / "links.csv").write_text("\n".join([header, *rows]))
        text = command(tmp_path / "places.csv", tmp_path / "links.csv", "--json", *options)
        return json.loads(text) if text.startswith("{") else text

    return call


def test_known_parameters_are_recovered_within_useful_intervals(calibrate):
    fit = calibrate(*site(120, length_m=8))
    truths = {"exponent": 3, "rx_power_at_1m_dbm": -38, "shadowing_db": 6, "decorrelation_m": 8}
    for name, truth in truths.items():
        low, high = fit[f"{name}_ci_low"], fit[f"{name}_ci_high"]
        assert low < truth < high and high - low < 0.6 * abs(truth), name
    assert fit["warnings"] == []


def test_independent_shadowing_gives_no_length(calibrate):
    fit = calibrate(*site())
    assert fit["decorrelation_m"] is None and "decorrelation_m" not in fit["scenario"]


def test_the_scenario_lines_give_the_measured_powers(calibrate):
    xy_m, _ = site(12)
    apart_m = np.maximum(np.linalg.norm(xy_m[:, None] - xy_m, axis=2), 1)
    fit = calibrate(xy_m, -31 - 27 * np.log10(apart_m), "--tx-power-dbm", 14)
    scenario = Scenario(**tomllib.loads(fit["scenario"]))
    heard_dbm = scenario.radio.tx_power_dbm - path_loss(scenario).mean_db([1, 100])
    assert heard_dbm == pytest.approx([-31, -85], abs=0.02)
    assert (scenario.radio.tx_power_dbm, scenario.radio.shadowing_db) == (14, 0)


def test_links_that_went_unheard_are_noticed(calibrate):
    xy_m, power_dbm = site()
    fit = calibrate(xy_m, np.where(power_dbm > -90, power_dbm, np.nan))
    assert fit["exponent"] < 2.7 and "too low" in " ".join(fit["warnings"])


def test_a_gateways_links_are_fitted_with_a_caveat(calibrate):
    xy_m, power_dbm = site()
    power_dbm[1:] = np.nan
    fit = calibrate(xy_m, power_dbm)
    line = stats.linregress(
        10 * np.log10(np.linalg.norm(xy_m[1:] - xy_m[0], axis=1)), power_dbm[0, 1:]
    )
    assert fit["exponent"] == pytest.approx(-line.slope, abs=1e-3)
    assert 2 < (fit["exponent_ci_high"] - fit["exponent"]) / line.stderr < 5
    assert "Most links share" in " ".join(fit["warnings"])


def test_measurements_that_cannot_tell_get_a_message_and_no_fit(calibrate):
    xy_m, power_dbm = site(30)
    assert "too few links" in calibrate(xy_m[:5], power_dbm[:5, :5])
    assert "'mote0'" in calibrate(xy_m, power_dbm, label="mote{}")
    assert "same user in both files" in calibrate(np.roll(xy_m, 1, axis=0), power_dbm)
    assert "in dBm" in calibrate(xy_m, -power_dbm)
    line_m = np.column_stack([np.arange(30) * 10.0, np.zeros(30)])
    assert "one distance, 10 m" in calibrate(line_m, np.where(np.eye(30, k=1), power_dbm, np.nan))


def test_columns_with_other_names_can_be_mapped(calibrate):
    odd = {"header": "src,dst,lvl"}
    assert "links.columns" in calibrate(*site(20), **odd)
    mapping = 'links.columns={u = "src", v = "dst", rssi = "lvl"}'
    assert calibrate(*site(20), "--set", mapping, **odd) == calibrate(*site(20))


def test_the_mercator_room(public_data, command):
    files = [public_data(f"mercator-strasbourg-{name}.csv") for name in ("nodes", "links")]
    fit, flat = (
        json.loads(command(*files, "--json", *more)) for more in ([], ["--ignore-heights"])
    )
    assert (round(fit["exponent"], 2), round(fit["rx_power_at_1m_dbm"], 1)) == (2.27, -40.6)
    assert (round(flat["exponent"], 2), round(flat["rx_power_at_1m_dbm"], 1)) == (2.16, -41.6)
    assert round(fit["shadowing_db"], 1) == 5.3
    # One sender's residuals correlate by 0.29 at receivers 2.5 to 4 m apart.
    assert np.exp(-4 / fit["decorrelation_m"]) < 0.29 < np.exp(-2.5 / fit["decorrelation_m"])
    assert "2.27" in command(*files)
