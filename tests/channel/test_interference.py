"""Outage and interference against closed forms, and the fast mode against the exact one."""

import math

import numpy as np
import pytest

from airwaves import around, medium
from building import assert_mean
from d2dsim.channel.interface import PATH_LOSS, RECEIVED

T, NOISE_MW, AT_1_M_MW = 10**0.5, 10**-10.5, 10 ** ((20 - 40.052) / 10)


def test_a_lone_link_under_rayleigh_fading():
    others, zero = np.arange(1, 20001), np.array([0])
    outcome, _ = medium(around(20000, 150)).receive(zero, zero, others, 0 * others, key=3)
    assert_mean(outcome == RECEIVED, math.exp(-T * NOISE_MW / (AT_1_M_MW * 150**-3.5)))
    assert set(outcome) == {RECEIVED, PATH_LOSS}


@pytest.mark.parametrize("mode", ["fast", "exact"])
def test_a_link_in_a_poisson_field(mode):
    rng, exponent, density, link_m, half_m = np.random.default_rng(2), 4, 2e-4, 15, 1500
    rates = []
    for key in range(40):
        field = rng.uniform(-half_m, half_m, (rng.poisson(density * 4 * half_m**2), 2))
        probes = rng.uniform(-half_m / 3, half_m / 3, (150, 2))
        radio = {"exponent": exponent, "tx_power_dbm": 90, "interference": mode}
        air = medium(np.vstack([probes, probes + np.array([link_m, 0]), field]), **radio)
        heard = []
        for probe in range(0, 150, 10):  # one at a time, so that probes do not add to the field
            senders = np.append(probe, 300 + np.arange(len(field)))
            receiver = np.array([150 + probe])
            heard += [air.receive(senders, 0 * senders, receiver, np.array([0]), key)[0][0]]
        rates.append(np.mean(np.array(heard) == RECEIVED))
    e = 2 / exponent
    area = math.pi * link_m**2 * T**e * math.pi * e / math.sin(math.pi * e)
    assert_mean(rates, math.exp(-density * area))


def test_the_exact_mode_sums_every_transmitter_on_the_subchannel():
    rng = np.random.default_rng(3)
    xy_m, subchannel, pair = rng.random((600, 2)) * 900, rng.integers(3, size=300), np.arange(300)
    air = medium(xy_m, fading="none", interference="exact")
    _, sinr = air.receive(pair, subchannel, pair + 300, pair, key=1)
    apart_m = np.linalg.norm(xy_m[300:, None] - xy_m[None, :300], axis=2)
    power = AT_1_M_MW * np.maximum(apart_m, 1) ** -3.5 * (subchannel[:, None] == subchannel)
    others = np.where(np.eye(300), 0, power).sum(axis=1)
    assert sinr == pytest.approx(power.diagonal() / (NOISE_MW + others), rel=1e-4)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize(
    "radio",
    [
        {"exponent": 2},
        {"exponent": 2, "shadowing_db": 8},
        {"exponent": 3, "shadowing_db": 4},
        {"exponent": 4, "fading": "none"},
    ],
)
def test_failure_rates_of_the_two_modes_agree_within_0_002(radio, clustered):
    pairs, pair, differences = 600, np.arange(600), []
    for seed in range(100 if radio == {"exponent": 2} else 30):
        rng = np.random.default_rng(seed)
        senders, link_m = rng.random((pairs, 2)) * 2000, 7 * (radio["exponent"] - 1)
        if clustered:
            senders = senders[rng.integers(12, size=pairs)] + rng.normal(0, 90, (pairs, 2))
        xy_m = np.vstack([senders, senders + rng.normal(0, link_m, (pairs, 2))])
        floor = np.tile(rng.integers(2, size=pairs), 2) if seed % 3 == 0 else None
        fast, exact = (
            medium(xy_m, floor, 2 * seed, **radio, interference=mode).receive(
                pair, 0 * pair, pair + pairs, pair, seed
            )
            for mode in ("fast", "exact")
        )
        assert 0.1 < (exact[0] > 0).mean() < 0.9
        assert (fast[1] != exact[1]).any()
        differences.append((fast[0] > 0).mean() - (exact[0] > 0).mean())
    assert abs(np.mean(differences)) < 0.002
    assert np.std(differences) / math.sqrt(len(differences)) < 0.001  # enough to tell
