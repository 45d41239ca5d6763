"""Fading's correlation in time, shadowing's in space, and what lasts from round to round."""

import math

import numpy as np
import pytest
from scipy import special, stats

from building import assert_mean
from channel.paths import around, decibels, fades, hear, modelled


@pytest.mark.parametrize("lag_s", [0.002, 0.01, 0.02, 0.048, 0.076, 0.2, 3])
@pytest.mark.parametrize("k", [0, 4])
def test_the_power_of_fading_correlates_as_clarkes_model_says(lag_s, k):
    radio = {"fading": "rician", "rician_k_db": 10 * math.log10(k)} if k else {}
    air = modelled(around(20_000, 50), doppler_hz=8, **radio)
    now, later = (fades(air, time_s=time_s, key=round(1e3 * time_s)) for time_s in (5, 5 + lag_s))
    j0, variance = special.j0(2 * math.pi * 8 * lag_s), (1 + 2 * k) / (1 + k) ** 2
    # The trace is one sample of the process, 8,192 cycles long: that is the second error.
    assert_mean((now - 1) * (later - 1) / variance, (j0**2 + 2 * k * j0) / (1 + 2 * k), 0.006)


def test_one_link_goes_through_the_whole_distribution():
    air, slot = modelled([(0, 0), (1, 0)], doppler_hz=8), np.arange(3000)
    signal, _ = hear(air, 0 * slot, 0 * slot + 1, slot, groups=(slot, slot), time_s=slot * 1.7)
    assert stats.kstest(signal / air.mean_power_mw([0], [1]), stats.expon.cdf).pvalue > 1e-4


def test_doppler_fading_is_the_same_both_ways_and_for_an_interferer():
    air, others = modelled(around(500, 50), doppler_hz=8), np.arange(1, 501)
    there, _ = hear(air, [0], others, 0, time_s=2.5)
    _, back = hear(air, others, 0 * others, -1, groups=(others, others), time_s=2.5)
    assert (there == back).all()


def test_fading_without_doppler_follows_the_key_and_the_round():
    air = modelled(around(500, 50))
    assert (fades(air, key=4) == fades(air, key=4, time_s=9)).all()
    assert not (fades(air, key=4) == fades(air, key=5)).any()
    assert not (fades(air, key=4) == fades(modelled(around(500, 50), key=9), key=4)).any()
    np.testing.assert_allclose(fades(air, fading=False), 1)


@pytest.mark.parametrize(
    "radio",
    [
        {"doppler_hz": 0},
        {"doppler_hz": 0, "path_loss": "indoor-office"},
        {"fading": "none", "shadowing_db": 8},
        {"fading": "none", "path_loss": "indoor-office", "decorrelation_m": 5},
    ],
)
def test_users_at_rest_keep_their_channel_and_those_who_move_do_not(radio):
    xy_m, ids = around(400, 20), np.arange(401)
    first = hear(modelled(xy_m, **radio), [0], ids[1:], 0)[0]
    xy_m[201:] *= -1  # to the other side, at the same distance
    stay = np.append(0, ids[11:])  # ten have left, which renumbers the others
    air = modelled(xy_m[stay], key=8, ids=stay, **radio)
    second = hear(air, [0], ids[1:391], 0, time_s=60, key=77)[0]
    assert (second[:190] == first[10:200]).all()
    assert np.mean(np.abs(np.log(second[190:] / first[200:])) > 0.1) > 0.7


def shadows(places_m, pairs, seeds=150, **radio):
    """For each seed, the shadowing in dB of some pairs, at 40 far apart copies of the places."""
    found, count = [], len(places_m)
    for seed in range(seeds):
        copies = np.random.default_rng(seed).random((40, 1, 2)) * 1e5
        xy_m = (copies + places_m).reshape(-1, 2)
        u, v = (np.array(pairs).T[:, None] + count * np.arange(40)[:, None]).reshape(2, -1)
        air = modelled(xy_m, lasting_key=2 * seed, exponent=1e-9, loss_at_1m_db=20, **radio)
        found.append(decibels(air, u, v).reshape(40, -1))
    return np.array(found)


def test_shadowing_correlates_as_gudmundsons_model_says_and_stays_log_normal():
    steps_m = [0, 1, 5, 10, 20, 60]
    places_m = [(0, 0), *((300 + 0.6 * m, 0.8 * m) for m in steps_m), (0, 5), (0.5, 0)]
    pairs = [*((0, k) for k in range(1, 7)), (7, 3), (0, 8), (1, 0)]
    unit = shadows(places_m, pairs, shadowing_db=6, decorrelation_m=10) / 6
    for k, moved_m in enumerate([*steps_m, 10]):  # in the last, each end has moved 5 m
        assert_mean((unit[..., 0] * unit[..., k]).mean(axis=1), math.exp(-moved_m / 10))
    for k in (0, 7):  # a long link, and one much shorter than the decorrelation length
        assert stats.kstest(unit[..., k].ravel(), stats.norm.cdf).pvalue > 1e-4
    assert (unit[..., 0] == unit[..., 8]).all()


def test_correlated_line_of_sight_keeps_its_probability():
    radio = {"path_loss": "indoor-office", "standard_shadowing": False, "decorrelation_m": 10}
    loss_db = -shadows([(0, 0), (30, 0), (30, 0.1)], [(0, 1), (0, 2)], 60, **radio)
    clear = loss_db < loss_db.min() + 1
    assert_mean(clear[..., 0].mean(axis=1), 0.32 * math.exp(-23.5 / 32.6))
    assert np.mean(clear[..., 0] == clear[..., 1]) > 0.95  # 0.74 if independent


def test_correlated_shadowing_has_no_seam_on_a_torus():
    xy_m = [(0.001, 40), (199.999, 40), *np.random.default_rng(1).random((200, 2)) * (200, 100)]
    air = modelled(xy_m, wrap_m=(200, 100), shadowing_db=8, decorrelation_m=20)
    others = np.arange(2, 202)
    assert np.abs(decibels(air, 0, others) - decibels(air, 1, others)).max() < 0.5
