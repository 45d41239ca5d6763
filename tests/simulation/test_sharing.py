import math

import numpy as np
import pytest
from scipy import stats

from building import assert_mean, disk, lone_pairs, run

LOSSLESS_HANDSHAKE = {"channel.handshake": "abstract"}
T, NOISE_MW, AT_1_M_MW = 10**0.5, 10**-10.5, 10 ** ((20 - 40.052) / 10)


@pytest.mark.parametrize(
    ("range_m", "degree", "matched", "delivered", "failed", "path_loss"),
    [
        (10, 0.996, 0.438, 0.422, 0.037, 0.000),
        (20, 3.96, 0.771, 0.598, 0.223, 0.000),
        (30, 8.87, 0.891, 0.490, 0.448, 0.001),
        (100, 95.7, 0.990, 0.067, 0.933, 0.035),
    ],
)
def test_the_disk_agrees_with_an_independent_implementation(
    range_m, degree, matched, delivered, failed, path_loss
):
    """Its figures are means of 24 networks, with standard errors under 0.001 (degree: 0.3%)."""
    keys = LOSSLESS_HANDSHAKE | {"network.range_m": range_m}
    runs = [run(keys | {"seed": seed}).summary for seed in range(4 if range_m == 100 else 8)]
    assert_mean([s["mean_degree"] for s in runs], degree, 0.003 * degree)
    assert_mean([s["matched_welfare"] / s["users"] for s in runs], matched, 0.001)
    assert_mean([s["delivered_welfare"] / s["users"] for s in runs], delivered, 0.001)
    assert_mean([s["failure_rate"] for s in runs], failed, 0.001)
    assert_mean([s["failures"]["path_loss"] / s["pairs"] for s in runs], path_loss, 0.001)


def test_delivered_welfare_has_the_closed_forms_mean_for_the_same_pairs():
    surplus = []
    for seed in range(40):
        result = run(disk(800) | LOSSLESS_HANDSHAKE | {"network.range_m": 30, "seed": seed})
        xy_m, pairs = result.users[["x_m", "y_m"]].to_numpy(), result.pairs
        apart_m = np.linalg.norm(xy_m[pairs.v][:, None] - xy_m[pairs.u][None], axis=2)
        power = AT_1_M_MW * np.maximum(apart_m, 1) ** -3.5
        signal = power.diagonal()
        spared = 1 - T * power / (signal[:, None] + T * power) / 10
        np.fill_diagonal(spared, 1)
        chance = np.exp(-T * NOISE_MW / signal) * spared.prod(axis=1)
        surplus.append(result.summary["delivered_welfare"] - chance @ pairs.weight)
    assert_mean(surplus, 0)


def test_a_pair_delivers_exactly_when_its_sinr_reaches_the_threshold():
    pairs = run(disk(1000)).pairs
    assert ((pairs.sinr_db >= 5) == pairs.delivered).all()
    assert (pairs.cause.isna() == pairs.delivered).all()
    assert_mean(pairs.u < pairs.v, 0.5)


def test_a_transfer_of_several_packets_succeeds_as_the_binomial_says():
    keys = {"sharing.packets": 6, "sharing.packets_needed": 5, "sharing.retries": 1}
    result = run(LOSSLESS_HANDSHAKE | keys | {"network.range_m": 200}, lone_pairs(3000, 170))
    miss = 1 - math.exp(-T * NOISE_MW / (AT_1_M_MW * 170**-3.5))
    assert_mean(result.pairs.delivered, stats.binom.sf(4, 6, 1 - miss**2))
    assert result.summary["failures"]["interference"] == 0


@pytest.mark.parametrize(("length_s", "cause"), [(0.0205, "out_of_time"), (0.021, None)])
def test_the_packets_must_arrive_within_the_round(length_s, cause):
    keys = {"sharing.packets": 20, "rounds.count": 1, "rounds.length_s": length_s}
    summary = run(LOSSLESS_HANDSHAKE | keys | {"radio.fading": "none"}, lone_pairs(1, 5)).summary
    assert summary["failures"]["out_of_time"] == (cause is not None)


def test_listening_first_lowers_the_failure_rate():
    keys = disk(3000) | LOSSLESS_HANDSHAKE
    random, quiet = (run(keys | {"sharing.subchannel": how}).pairs for how in ("random", "quiet"))
    gain = quiet.delivered - random.delivered
    assert gain.mean() > 4 * gain.sem()


def test_the_simple_model_fails_by_distance_and_by_pairs_nearby():
    keys = {"channel.sharing": "simple", "sharing.distance_scale_m": 30}
    result = run(disk(6000) | LOSSLESS_HANDSHAKE | keys)
    xy_m, pairs = result.users[["x_m", "y_m"]].to_numpy(), result.pairs
    middle = (xy_m[pairs.u] + xy_m[pairs.v]) / 2
    nearby = (np.linalg.norm(middle[:, None] - middle, axis=2) <= 30).sum(axis=1) - 1
    alone = np.exp(-((pairs.distance_m / 30) ** 2))
    assert_mean(pairs.delivered - alone * 0.95**nearby, 0)
    assert_mean(pairs.cause.isin(["path_loss"]) - (1 - alone), 0)


def test_energy_is_power_times_the_time_spent_sending_and_listening():
    result = run(disk(200) | {"energy.transmit_w": 2, "energy.listen_w": 0.5}, trace=True)
    users, trace = result.users.set_index("user"), result.trace
    frames = trace.query("event == 'send'").user.value_counts().reindex(users.index, fill_value=0)
    listening_s = result.summary["termination_time_s"] - frames * 0.001
    assert list(users.handshake_energy_j) == pytest.approx(
        list(2 * frames * 0.001 + listening_s / 2)
    )
    assert list(users.sharing_energy_j[result.pairs.u]) == pytest.approx(
        [0.002] * len(result.pairs)
    )
    assert result.summary["sharing_energy_j"] == pytest.approx(0.0025 * len(result.pairs))


@pytest.mark.parametrize(
    "keys",
    [
        {"network.users": 0},
        {"network.users": 1},
        {"network.range_m": 0},
        {"network.radius_m": 0},
        {"weights.values": [0]},
    ],
)
@pytest.mark.parametrize(
    "channel",
    [
        {},
        {"radio.access": "csma", "radio.mac_retries": 2, "sharing.subchannel": "quiet"},
        {"channel.sharing": "simple", "discovery.beacons": 1, "rounds.count": 2},
    ],
)
def test_degenerate_networks_run(keys, channel, tmp_path):
    result = run(disk(20) | keys | channel, optimum=True, trace=True)
    result.save(tmp_path)
    summary = result.summary
    assert summary["undecided"] == 0
    assert summary["delivered_welfare"] <= summary["matched_welfare"] <= summary["optimal_welfare"]
    assert len(result.pairs) == summary["pairs"] <= summary["links"]
