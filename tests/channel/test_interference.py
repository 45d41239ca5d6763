"""Outage and interference against closed forms, and the fast mode against the exact one."""

import math

import numpy as np
import pytest

from building import assert_mean
from channel.paths import AT_1_M_MW, NOISE_MW, THRESHOLD, around, hear, modelled
from d2dsim.channel.interface import PATH_LOSS, RECEIVED


def test_a_lone_link_under_rayleigh_fading():
    air, others = modelled(around(20000, 150)), np.arange(1, 20001)
    outcome = air.judge(*hear(air, [0], others, 0), 0 * others, others, 0 * others)
    assert_mean(outcome == RECEIVED, math.exp(-THRESHOLD * NOISE_MW / (AT_1_M_MW * 150**-3.5)))
    assert set(outcome) == {RECEIVED, PATH_LOSS}


@pytest.mark.parametrize("radio", [{}, {"interference": "exact"}, {"doppler_hz": 0}])
def test_a_link_in_a_poisson_field_on_a_torus(radio):
    rng, exponent, density, link_m, side_m = np.random.default_rng(2), 4, 2e-4, 15, 2000
    rates = []
    for key in range(40):
        field = rng.uniform(0, side_m, (rng.poisson(density * side_m**2), 2))
        xy_m, pair = np.vstack([field, (field + np.array([link_m, 0])) % side_m]), range(len(field))
        keys = radio | {"exponent": exponent, "tx_power_dbm": 90}
        air = modelled(xy_m, None, key, 2 * key, (side_m, side_m), **keys)
        signal, others = hear(air, pair, np.add(pair, len(pair)), pair)
        rates.append(np.mean(signal >= THRESHOLD * others))
    e = 2 / exponent
    area = math.pi * link_m**2 * THRESHOLD**e * math.pi * e / math.sin(math.pi * e)
    assert_mean(rates, math.exp(-density * area))


@pytest.mark.parametrize("leakage_db", [None, [20, 32]])
@pytest.mark.parametrize("wrap_m", [None, (900, 700)])
def test_the_exact_mode_sums_all_that_is_sent_in_a_listeners_group(leakage_db, wrap_m):
    rng = np.random.default_rng(3)
    xy_m, source, user = rng.random((200, 2)) * (900, 700), *rng.integers(200, size=(2, 600))
    group, sent_on, gain = rng.integers(3, size=600) * 2, rng.integers(-1, 4, 600), rng.random(600)
    wanted = np.where((rng.random(600) < 0.7) & (sent_on >= 0) & (source != user), range(600), -1)
    tuned_to = np.where(wanted < 0, rng.integers(4, size=600), sent_on)
    heard_in = np.where(wanted < 0, rng.integers(7, size=600), group)
    air = modelled(xy_m, wrap_m=wrap_m, fading="none", interference="exact", leakage_db=leakage_db)
    keys = {"sent_on": sent_on, "tuned_to": tuned_to, "groups": (group, heard_in), "gain": gain}
    signal, others = hear(air, source, user, wanted, **keys)

    offset_m = np.abs(xy_m[user, None] - xy_m[source])
    offset_m = np.minimum(offset_m, wrap_m - offset_m) if wrap_m else offset_m
    power = gain * AT_1_M_MW * np.maximum(np.linalg.norm(offset_m, axis=2), 1) ** -3.5
    apart = np.where(sent_on < 0, 0, np.abs(tuned_to[:, None] - sent_on))
    power *= np.array([1, 10**-2, 10**-3.2, 10**-3.2] if leakage_db else [1, 0, 0, 0])[apart]
    power *= (heard_in[:, None] == group) & (user[:, None] != source)
    is_wanted = wanted[:, None] == np.arange(600)
    np.testing.assert_allclose(signal, (power * is_wanted).sum(axis=1), rtol=1e-4)
    np.testing.assert_allclose(others, (power * ~is_wanted).sum(axis=1), rtol=1e-4)


def test_nothing_sent_and_nobody_listening_are_no_errors():
    air, none = modelled([(0, 0), (1, 1)]), np.zeros(0, int)
    assert [list(mw) for mw in hear(air, none, [1], -1)] == [[0], [0]]
    assert [list(mw) for mw in hear(air, [0], none, 0)] == [[], []]
    assert modelled(np.zeros((0, 2))).warnings(math.inf) == []


@pytest.mark.parametrize("wrap_m", [None, (100, 100)])
def test_an_outside_source_is_heard_from_far_beyond_the_users(wrap_m):
    air = modelled([(0, 0), (10, 0)], wrap_m=wrap_m, fading="none")
    sources = [air.add_source(10, 10 ** (k / 8)) for k in range(17, 50)]
    assert air.add_source(10, 1e6) == sources[-2]
    for source, k in zip(sources, range(17, 50), strict=True):
        _, (heard,) = hear(air, [source], [1], -1, sent_on=-1, tuned_to=3, gain=2.0)
        assert heard / AT_1_M_MW / 10 ** (-3.5 * k / 8) == pytest.approx(2, rel=1e-3)


def test_an_outside_source_on_a_torus_is_heard_the_short_way_round():
    air = modelled([(1, 1), (50, 50)], wrap_m=(100, 100), fading="none")
    _, (heard,) = hear(air, [air.add_source(98, 97)], [0], -1)
    assert heard / AT_1_M_MW == pytest.approx(5**-3.5, rel=1e-3)


def crowd(rng, senders, listeners, link_m, clustered=False, side_m=2000):
    """Places, and the sender that each listener wants."""
    xy_m = rng.random((senders, 2)) * side_m
    if clustered:
        xy_m = xy_m[rng.integers(12, size=senders)] + rng.normal(0, 90, xy_m.shape)
    wanted = rng.integers(min(senders, listeners // 2), size=listeners)
    return np.vstack([xy_m, xy_m[wanted] + rng.normal(0, link_m, (listeners, 2))]), wanted


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize(
    "radio",
    [
        {"exponent": 2},
        {"exponent": 2, "shadowing_db": 8},
        {"exponent": 3, "shadowing_db": 4},
        {"exponent": 4, "fading": "none"},
        {"exponent": 3, "shadowing_db": 8, "decorrelation_m": 30},
        {"exponent": 2, "doppler_hz": 8, "wrap_m": (2000, 2000)},
        {"exponent": 2, "walls": [[500, 300, 900, 1700, 15], [200, 1000, 1800, 900, 15]]},
    ],
)
def test_failure_rates_of_the_two_modes_agree_within_0_002(radio, clustered):
    source, user, differences = np.arange(600), 600 + np.arange(400), []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        xy_m, wanted = crowd(rng, 600, 400, 7 * (radio["exponent"] - 1), clustered)
        floor = rng.integers(2, size=600) if seed % 3 == 0 else np.zeros(600, int)
        gain, failed = 10 ** -(rng.random(600) * (seed % 2)), []
        for mode in ("fast", "exact"):
            air = modelled(
                xy_m, np.append(floor, floor[wanted]), seed, 2 * seed, **radio, interference=mode
            )
            needed = THRESHOLD * (NOISE_MW + hear(air, source, user, wanted, gain=gain)[1])
            # The wanted signal's own fading, averaged out in closed form.
            failed.append(-np.expm1(-needed / gain[wanted] / air.mean_power_mw(wanted, user)))
        assert 0.1 < failed[1].mean() < 0.9
        assert np.abs(failed[0] - failed[1]).max() > 1e-6
        differences.append(failed[0].mean() - failed[1].mean())
    assert abs(np.mean(differences)) < 0.002
    assert np.std(differences) / math.sqrt(len(differences)) < 0.001  # enough to tell


def test_the_far_field_sees_every_wall():
    rng = np.random.default_rng(5)
    xy_m, wanted = crowd(rng, 3000, 200, 10)
    radio = {"fading": "none", "exponent": 2, "walls": [[0, 1000, 1500, 990, 60]]}
    source, user = np.flatnonzero(xy_m[:3000, 1] > 1000), 3000 + np.arange(200)
    fast, exact = (
        hear(modelled(xy_m, **radio, interference=mode), source, user, 0 * wanted - 1)[1]
        for mode in ("fast", "exact")
    )
    np.testing.assert_allclose(fast, exact, rtol=0.02)


def test_a_run_says_when_it_uses_the_exact_sum():
    (warning,) = modelled([(0, 0), (1, 1)], shadowing_db=12).warnings(1)
    assert "exact sum" in warning
    assert not modelled([(0, 0), (1, 1)], shadowing_db=12, interference="exact").warnings(1)


def test_a_groups_powers_depend_on_no_other_group_nor_on_the_threads(monkeypatch):
    rng = np.random.default_rng(6)
    xy_m, wanted = crowd(rng, 5000, 15_000, 10)
    wanted[::50] = -1
    air, source, user = modelled(xy_m), np.arange(5000), 5000 + np.arange(15_000)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = hear(air, source, user, wanted)

    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    order = rng.permutation(5000)
    sources, keys = np.append(source[:777], order), np.append(9000 + source[:777], order)
    groups = np.repeat([0, 4], [777, 5000]), np.repeat([0, 4], [777, 15_000])
    moved = np.where(wanted < 0, -1, 777 + np.argsort(order)[wanted])
    users, all_wanted = np.append(user[:777], user), np.append(source[:777], moved)
    together = hear(air, sources, users, all_wanted, groups=groups, key=keys)
    np.testing.assert_allclose(np.array(together)[:, 777:], alone, rtol=1e-9)
