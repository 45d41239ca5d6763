import math

import numpy as np
import pytest
from scipy import stats

from building import LOSSLESS, assert_mean, run
from d2dsim import InputError, Scenario
from d2dsim.network.parting import parting_s
from d2dsim.network.region import region_of, shortest
from network.laying_out import REGIONS, TORUS, networks, rounds_of

SLOW, FAST = 0.2, 5
WALK = {"min_speed_m_per_s": SLOW, "max_speed_m_per_s": FAST}


def in_a_row(users, region, rng):
    return region.centre_m + np.linspace((-60, 0), (60, 0), users)


PLACES = {f"uniform {name}": region for name, region in REGIONS.items()} | {
    "clusters": REGIONS["disk"] | {"cluster_users": 1000},
    "clusters on a torus": TORUS | {"cluster_users": 1000},
    "own": REGIONS["rectangle"] | {"placement": in_a_row},
}
every_place = pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)


def at(path, time_s):
    return np.stack([np.interp(time_s, path[:, 0], path[:, axis]) for axis in (1, 2)], axis=-1)


def speeds(people):
    steps = np.array([np.diff(people.path(user)[:2], axis=0)[0] for user in people.ids])
    return np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]


@every_place
@pytest.mark.parametrize("pause_s", [0, 40])
def test_the_first_instant_looks_like_any_later_one(place, pause_s):
    rounds = WALK | {"pause_s": pause_s, "count": 2, "interval_s": 1500}
    first, later = (each.people for each in rounds_of(place | {"users": 4000}, rounds))
    region = region_of(Scenario(network=place).network)
    from_centre_m = [np.hypot(*(each.xy_m - region.centre_m).T) for each in (first, later)]
    assert stats.ks_2samp(*from_centre_m).pvalue > 1e-4
    assert stats.ks_2samp(speeds(first).round(6), speeds(later).round(6)).pvalue > 1e-4
    assert region.contains(first.xy_m).all() and region.contains(later.xy_m).all()


@every_place
def test_speeds_at_the_start_have_the_long_run_mean(place):
    (start,) = rounds_of(place | {"users": 4000}, WALK | {"count": 1})
    assert_mean(speeds(start.people), (FAST - SLOW) / math.log(FAST / SLOW))  # not their middle


def test_walkers_on_a_torus_stay_uniform():
    xy_m = rounds_of(TORUS | {"users": 5000}, WALK | {"count": 3})[-1].people.xy_m
    assert stats.kstest((xy_m / (300, 200)).ravel(), "uniform").pvalue > 1e-4


@every_place
def test_a_path_leads_to_the_next_rounds_position_and_moves_no_draw(place):
    network = place | {"users": 60}
    rounds = WALK | {"pause_s": 5, "count": 3, "interval_s": 90, "mean_stay_s": 200}
    torus_m = (300, 200) if place.get("wrap") else None
    asked = []
    for each in networks(network, rounds):
        asked.append({user: each.people.path(user) for user in each.people.ids})
        asked[-1]["xy_m"] = each.people.xy_m
    unasked = [each.people for each in rounds_of(network, rounds)]
    for paths, now, then in zip(asked, unasked, unasked[1:], strict=False):
        assert np.array_equal(paths["xy_m"], now.xy_m)
        for user, xy_m in zip(now.ids, now.xy_m, strict=True):
            path = paths[user]
            assert np.array_equal(path, now.path(user))
            assert path[0] == pytest.approx([0, *xy_m]) and path[-1, 0] == 90
            steps = np.diff(path, axis=0)
            assert (np.hypot(steps[:, 1], steps[:, 2]) <= FAST * steps[:, 0] + 1e-9).all()
            if user in then.ids:
                gap_m = path[-1, 1:] - then.xy_m[then.ids == user][0]
                assert shortest(gap_m, torus_m) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "network", [REGIONS["disk"], TORUS | {"range_m": 40}, TORUS | {"range_m": 160, "users": 12}]
)
def test_links_last_until_a_fine_sampling_of_the_paths_sees_them_out_of_range(network):
    rounds = WALK | {"pause_s": 10, "count": 1, "interval_s": 100}
    (net,) = networks({"users": 70} | network, rounds)
    lasts_s, times_s = net.lasts_s(np.arange(len(net.u))), np.linspace(0, 100, 5001)
    assert np.isfinite(lasts_s).sum() > 10
    for u, v, found_s in zip(net.u, net.v, lasts_s, strict=True):
        gap_m = at(net.people.path(u), times_s) - at(net.people.path(v), times_s)
        out_s = times_s[np.hypot(*shortest(gap_m, net.wrap_m).T) > net.range_m]
        assert found_s == pytest.approx(out_s[0] if len(out_s) else np.inf, abs=0.02)


def test_parting_times_are_exact():
    paths = [[[0, 0, 0]], [[0, 0, 3], [2, 0, 3], [12, 20, 3]], [[0, 1, 0], [1, 5, 0]]]
    found_s = parting_s(lambda i: np.array(paths[i]), np.array([0, 0]), np.array([1, 2]), 5, None)
    assert found_s.tolist() == [4, np.inf]


def test_links_between_users_at_rest_have_no_end():
    (net,) = networks(REGIONS["disk"] | {"users": 50}, {"mode": "static", "count": 1})
    assert net.lasts_s(np.arange(len(net.u))) is None


@every_place
def test_arrivals_keep_the_number_of_users_up(place):
    rounds = {"mean_stay_s": 1, "interval_s": 6, "count": 30}
    later = rounds_of(place | {"users": 50}, rounds)[1:]
    assert_mean([(each.arrives_s <= 0).sum() for each in later], 50)
    assert all(each.lasting and not each.moves for each in later)


@pytest.mark.parametrize(
    "network", [{"kind": "line"}, {"kind": "grid", "spacing_m": 5}, {"kind": "gnp"}]
)
def test_users_leave_a_fixed_network_with_their_links(network):
    def links(net):
        return set(zip(net.people.ids[net.u], net.people.ids[net.v], strict=True))

    whole, thinned = networks(network, {"mean_stay_s": 10, "count": 2})
    assert_mean(np.isin(whole.people.ids, thinned.people.ids), math.exp(-1))
    left = set(thinned.people.ids)
    assert links(thinned) == {link for link in links(whole) if left.issuperset(link)}


def test_users_leave_the_positions_that_they_were_given():
    keys = LOSSLESS | {"rounds.mean_stay_s": 10, "rounds.count": 3}
    users = run(keys, np.arange(400).reshape(-1, 2)).rounds.users
    assert users[0] == 200 > users[1] > users[2] > 0


@pytest.mark.parametrize("key", ["rounds.pause_s", "rounds.arrival_rate_per_s"])
def test_moving_and_arriving_need_a_region(key):
    with pytest.raises(InputError, match="a grid network has no region"):
        run({"network.kind": "grid", key: 1})


def test_waypoints_on_one_spot_are_refused():
    network = {"users": 9, "placement": lambda users, *_: np.zeros((users, 2))}
    with pytest.raises(InputError, match="0 m apart"):
        rounds_of(network, WALK)
