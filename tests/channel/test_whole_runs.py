"""The radio's keys reach a run: `simulate` against closed forms and independent figures."""

import math

import numpy as np
import pytest

from building import LOSSLESS, assert_mean, disk, run
from channel.paths import AT_1_M_MW, NOISE_MW, THRESHOLD
from d2dsim import Scenario, simulate

SHARING_ONLY = {"channel.handshake": "abstract"}
BY_POWER = LOSSLESS | {"network.min_rx_power_dbm": -65, "rounds.count": 2}


def lone_pairs(count, link_m):
    """Pairs that stand too far apart to disturb each other."""
    first = np.column_stack([np.arange(count) * 1e5, np.zeros(count)])
    return np.vstack([first, first + np.array([0, link_m])])


def ends(result):
    """The places of each pair's sender and receiver."""
    xy_m = result.users.set_index("user")[["x_m", "y_m"]]
    return xy_m.loc[result.pairs.u].to_numpy(), xy_m.loc[result.pairs.v].to_numpy()


def assert_chances(delivered, chance):
    error = math.sqrt((chance * (1 - chance)).sum())
    assert abs(delivered.sum() - chance.sum()) <= 4 * error, (delivered.sum(), chance.sum(), error)


def links_by_round(result):
    return [set(zip(rows.u, rows.v, strict=True)) for _, rows in result.links.groupby("round")]


@pytest.mark.parametrize(("doppler_hz", "per_user"), [(None, 0.26), (8, 0.54), (0, 0.61)])
def test_what_twenty_packets_deliver_follows_the_channels_memory(doppler_hz, per_user):
    keys = disk(1000) | SHARING_ONLY | {"sharing.packets": 20, "radio.doppler_hz": doppler_hz}
    summaries = [run(keys | {"seed": seed}).summary for seed in range(8)]
    # The figures are an independent implementation's, to two places.
    assert_mean([each["delivered_welfare"] / 1000 for each in summaries], per_user, 0.003)
    assert any("doppler_hz" in text for text in summaries[0]["warnings"]) == (doppler_hz is None)


@pytest.mark.parametrize("doppler_hz", [None, 0])
def test_retries_escape_a_fade_only_if_it_passes(doppler_hz):
    keys = {"network.range_m": 200, "sharing.retries": 3, "radio.doppler_hz": doppler_hz}
    result = run(SHARING_ONLY | keys, lone_pairs(1500, 200))
    lost = -math.expm1(-THRESHOLD * NOISE_MW / (AT_1_M_MW * 200**-3.5))
    assert_mean(result.pairs.delivered, 1 - (lost if doppler_hz == 0 else lost**4))


@pytest.mark.parametrize(
    "radio",
    [
        {"radio.shadowing_db": 8},
        {"radio.shadowing_db": 8, "radio.decorrelation_m": 10},
        {"radio.path_loss": "indoor-office", "radio.standard_shadowing": False},
    ],
)
def test_users_who_do_not_move_keep_their_shadowing_and_line_of_sight(radio):
    first, second = links_by_round(run(disk(300) | BY_POWER | radio | {"rounds.mode": "static"}))
    assert len(first) > 300 and first == second


def test_in_a_trace_only_those_who_moved_have_new_shadowing(tmp_path):
    xy_m = np.random.default_rng(0).random((200, 2)) * 200
    rows = [
        f"{step},{user},{x + 0.01 * step * (user >= 100)},{y}"
        for step in (0, 1)
        for user, (x, y) in enumerate(xy_m)
    ]
    (tmp_path / "walk.csv").write_text("\n".join(["time,id,x,y", *rows]))
    keys = {"network.kind": "positions", "network.file": str(tmp_path / "walk.csv")}
    keys |= BY_POWER | {
        "radio.shadowing_db": 8,
        "network.columns": {"time": 1, "id": 2, "x": 3, "y": 4},
    }
    changed = set.symmetric_difference(*links_by_round(run(keys)))
    assert len(changed) > 300 and all(max(map(int, link)) >= 100 for link in changed)
    # Correlated shadowing hardly notices a step of a centimetre. That holds in the mean over
    # fields, as one in twenty has a wave that short.
    runs = [links_by_round(run(keys | {"radio.decorrelation_m": 10, "seed": k})) for k in range(6)]
    assert np.mean([len(first ^ second) / len(first) for first, second in runs]) < 0.05


def test_no_shadowing_db_under_a_3gpp_model_keeps_the_models_own():
    def spread_db(keys):
        keys |= {
            "radio.preset": "sidelink",
            "radio.line_of_sight": "always",
            "radio.fading": "none",
        }
        return run(SHARING_ONLY | keys, lone_pairs(400, 10)).pairs.sinr_db.std()

    assert spread_db({"radio.shadowing_db": 0}) == pytest.approx(7, abs=4 * 7 / 800**0.5)
    assert spread_db({"radio.standard_shadowing": False}) < 0.01


@pytest.mark.parametrize(
    ("ghz", "at_1_ghz_db", "slope"), [(0.763, 16.33, 26.16), (2.4, 18.38, 23), (5.9, 18.38, 23)]
)
def test_d2d_outdoor_out_of_sight_takes_its_bands_term(ghz, at_1_ghz_db, slope):
    keys = {"radio.path_loss": "d2d-outdoor", "radio.line_of_sight": "never"}
    keys |= {"radio.frequency_hz": ghz * 1e9, "radio.standard_shadowing": False}
    keys |= SHARING_ONLY | {"radio.fading": "none", "network.range_m": 100}
    log_h = math.log10(1.5)
    loss_db = 2 * (44.9 - 6.55 * log_h) + 5.83 * log_h + at_1_ghz_db + slope * math.log10(ghz) - 5
    (sinr_db,) = run(keys, lone_pairs(1, 100)).pairs.sinr_db
    assert sinr_db == pytest.approx(20 - loss_db + 105, abs=0.01)


def test_a_fixed_interferer_and_a_torus_give_the_product_form():
    side_m, jammer, jammer_dbm = np.array([300, 200]), np.array([5, 5]), 35
    keys = {"network.kind": "rectangle", "network.width_m": 300, "network.height_m": 200}
    keys |= {"network.users": 190, "network.wrap": True, "radio.subchannels": 5}
    keys |= {"radio.interferers": [{"x_m": 5, "y_m": 5, "power_dbm": jammer_dbm}]}

    def power_mw(offset_m):
        offset_m = np.minimum(np.abs(offset_m), side_m - np.abs(offset_m))
        return AT_1_M_MW * np.maximum(np.linalg.norm(offset_m, axis=-1), 1) ** -3.5

    delivered, chances = [], []
    for seed in range(25):
        result = run(SHARING_ONLY | keys | {"seed": seed})
        senders, receivers = ends(result)
        signal = power_mw(senders - receivers)
        others = THRESHOLD * power_mw(receivers[:, None] - senders) * (1 - np.eye(len(signal)))
        chance = np.exp(-THRESHOLD * NOISE_MW / signal)
        chance *= (1 - others / (signal[:, None] + others) / 5).prod(axis=1)
        jamming = 10 ** ((jammer_dbm - 20) / 10) * power_mw(receivers - jammer)
        chances.append(chance / (1 + THRESHOLD * jamming / signal))
        delivered.append(result.pairs.delivered)
    assert_chances(np.concatenate(delivered), np.concatenate(chances))


def test_a_wall_weakens_the_links_that_cross_it_and_shields_from_interference():
    xy_m = np.array([(0, 0), (10, 0), (0, 25), (10, 25)])
    keys = SHARING_ONLY | {"radio.fading": "none", "radio.subchannels": 1, "network.range_m": 10}

    def sinr_db(*walls):
        return run(keys | {"radio.walls": list(walls)}, xy_m).pairs.sinr_db.to_numpy()

    assert sinr_db([-50, 12, 50, 12, 7]) - sinr_db() == pytest.approx([7, 7], abs=0.01)
    assert sinr_db([5, -1, 5, 1, 7]) - sinr_db() == pytest.approx([-7, 0], abs=0.01)


def test_an_error_curve_decides_transfers_and_handshake_frames():
    snr_db = 10 * math.log10(AT_1_M_MW * 100**-3.5 / NOISE_MW)
    curve = [[snr_db - 1, 0.5], [snr_db + 3, 0.1]]
    keys = {"network.range_m": 100, "radio.fading": "none", "radio.error_curve": curve}
    result = run(keys, lone_pairs(600, 100))
    assert_mean(result.pairs.delivered, 0.6)
    heard, lost = result.summary["receptions"], result.summary["lost_receptions"]["path_loss"]
    assert_mean(np.arange(heard + lost) < lost, 0.4)


def test_leakage_reaches_a_pair_on_another_subchannel():
    jammer = {"x_m": 0, "y_m": 0, "power_dbm": 20, "subchannel": 0}
    keys = {"radio.fading": "none", "radio.subchannels": 3, "radio.interferers": [jammer]}
    keys |= SHARING_ONLY | {"radio.leakage_db": [20, 32], "rounds.count": 15}
    xy_m = 10 * np.array([(0.5, 0.75**0.5), (-0.5, 0.75**0.5)])  # all three are 10 m apart
    sinr_db = run(keys, xy_m).pairs.groupby("subchannel").sinr_db.mean()
    assert list(sinr_db) == pytest.approx([0, 20, 32], abs=0.1)


@pytest.mark.parametrize(
    ("radio", "words"),
    [
        ({"preset": "sidelink", "shadowing_db": 0}, "standard_shadowing"),
        ({"bandwidth_hz": 20}, "20e6"),
        ({"tx_power_dbm": 200}, "200 mW"),
        ({"shadowing_db": 12}, "exact sum"),
    ],
)
def test_a_run_passes_the_radios_warnings_on(radio, words):
    scenario = Scenario(radio=radio, protocol={"deadline_s": 0.05})
    assert words in " ".join(simulate(scenario, lone_pairs(1, 10)).summary["warnings"])


def test_a_run_is_the_same_however_its_work_is_shared_between_threads(monkeypatch):
    results = []
    for threads, block in (("1", 10**6), ("3", 50)):
        monkeypatch.setattr("d2dsim.channel.propagation.modelled._LISTENERS_IN_A_BLOCK", block)
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(run(disk(1500) | {"radio.subchannels": 2, "protocol.deadline_s": 0.04}))
    assert results[0].summary == results[1].summary
    assert results[0].pairs.equals(results[1].pairs)
