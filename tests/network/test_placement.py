import math
import re
import sys

import numpy as np
import pytest
from scipy import stats

from building import LOSSLESS, assert_mean, run
from d2dsim import InputError, Scenario
from d2dsim.network import movements, placements
from d2dsim.network.scaling import scaled, user_count
from d2dsim.scenario.network import PLACEMENTS
from d2dsim.scenario.rounds import MOVEMENTS
from network.laying_out import REGIONS, TORUS, networks, one_network, rounds_of


def mean_degrees(network, rounds):
    return [net.degree.mean() for net in networks(network, {"count": rounds})]


def thomas_degree(per_m2, cluster_users, sigma_m, range_m):
    own = cluster_users * -math.expm1(-(range_m**2) / (4 * sigma_m**2))
    return per_m2 * math.pi * range_m**2 + own


@pytest.mark.parametrize("range_m", [20, 100])
def test_a_torus_has_no_edge(range_m):
    degrees = mean_degrees(TORUS | {"users": 200, "range_m": range_m}, 150)
    assert_mean(degrees, 199 * math.pi * range_m**2 / 60_000)


def test_a_rectangle_loses_neighbours_at_its_edges():
    r, w, h = 40, 300, 200
    chance = (math.pi * r**2 * w * h - 4 / 3 * r**3 * (w + h) + r**4 / 2) / (w * h) ** 2
    degrees = mean_degrees(REGIONS["rectangle"] | {"users": 200, "range_m": r}, 150)
    assert_mean(degrees, 199 * chance)


@pytest.mark.parametrize(("size", "sigma_m", "range_m"), [(20, 15, 20), (5, 4, 10), (2.5, 30, 25)])
def test_clusters_on_a_torus_have_the_thomas_mean_degree(size, sigma_m, range_m):
    network = TORUS | {"width_m": 2500, "height_m": 2000, "users": 10_000, "range_m": range_m}
    degrees = mean_degrees(network | {"cluster_users": size, "cluster_sigma_m": sigma_m}, 25)
    # With an exact number of users, the other clusters hold one cluster's users fewer.
    assert_mean(degrees, thomas_degree((10_000 - size) / 5e6, size, sigma_m, range_m))


def test_clusters_in_a_disk_have_it_away_from_the_edge_and_are_as_dense_there():
    degrees, near_edge = [], []
    for net in networks({"placement": "clusters"}, {"count": 40}):
        from_centre_m = np.hypot(*net.people.xy_m.T)
        assert net.users == 10_000 and from_centre_m.max() <= 1000
        degrees.append(net.degree[from_centre_m < 980].mean())
        near_edge.append((from_centre_m > 980).mean())
    assert_mean(degrees, thomas_degree(0.01 / math.pi, 20, 15, 20))
    assert_mean(near_edge, 1 - 0.98**2)


@pytest.mark.parametrize("region", [*REGIONS.values(), {"radius_m": 0}])
@pytest.mark.parametrize("sigma_m", [0, 1e9])
def test_a_single_cluster_of_any_spread_is_placed(region, sigma_m):
    rounds = rounds_of(region | {"users": 3, "cluster_sigma_m": sigma_m}, {"count": 20})
    assert {each.people.xy_m.shape for each in rounds} == {(3, 2)}


def test_newcomers_join_the_same_clusters():
    network = TORUS | {"users": 100, "cluster_sigma_m": 0}
    first, *_, last = rounds_of(network, {"mean_stay_s": 5})
    assert not set(first.people.ids) & set(last.people.ids)
    spots = [set(map(tuple, each.people.xy_m)) for each in (first, last)]
    assert spots[0] == spots[1] and len(spots[0]) == 5


def test_density_gives_the_number_of_users():
    assert Scenario(network={"density_per_km2": 3183}).network.users == 10_000
    rectangle = Scenario(network=TORUS | {"density_per_km2": 1000})
    assert rectangle.network.users == 60
    assert rectangle.replace({"network.width_m": 600}).network.users == 120
    assert Scenario(**rectangle.to_dict()) == rectangle


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ({"density_per_km2": 10, "users": 5}, "not both"),
        ({"density_per_km2": 1e300}, "network.density_per_km2 would give"),
        ({"density_per_km2": "many"}, "network.density_per_km2 must be"),
        ({"density_per_km2": -1}, "network.density_per_km2 must be"),
        ({"wrap": True}, "network.wrap does not apply"),
        ({"placement": "cluster"}, "network.placement must be uniform, clusters or"),
        ({"kind": "rectangle", "width_m": 0}, "network.width_m must be greater than 0"),
    ],
)
def test_a_bad_region_is_named(network, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Scenario(network=network)


def test_a_users_placement_is_kept_row_for_row_and_follows_the_seed():
    def diagonal(users, region, rng):
        return [(x, x) for x in np.arange(users) + rng.random()]

    first, again, other = (one_network(seed, users=5, placement=diagonal) for seed in (1, 1, 2))
    assert first.people.xy_m.astype(int).tolist() == [[x, x] for x in range(5)]
    assert again.people.xy_m[0, 0] == first.people.xy_m[0, 0] != other.people.xy_m[0, 0]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda users, *_: np.zeros((2, users)), "returned the shape (2, 5)"),
        (lambda users, *_: np.zeros((users - 1, 2)), "returned the shape (4, 2)"),
        (lambda *_: None, "returned None"),
        (lambda *_: [[0, 1], [2]], "other than rows of numbers"),
        (lambda users, *_: [["1", "2"]] * users, "other than rows of numbers"),
        (lambda users, *_: np.ones((users, 2), complex), "other than rows of numbers"),
        (lambda *_: [[0, 0]] * 4 + [[1, math.nan]], "returned (1.0, nan) in row 4"),
        (lambda *_: 1 / 0, "raised ZeroDivisionError"),
        (lambda users: 0, "called as f(users, region, rng)"),
    ],
)
def test_a_placement_that_gives_no_positions_is_named(function, message):
    with pytest.raises(InputError, match=rf"network\.placement: .*lambda.*{re.escape(message)}"):
        run({"network.users": 5, "network.placement": function})


def test_users_placed_outside_are_warned_of_or_wrapped():
    network = {"users": 1, "placement": lambda *_: [[-10, 250]]}
    assert "outside the rectangle" in rounds_of(REGIONS["rectangle"] | network)[0].warnings[0]
    (on_torus,) = rounds_of(TORUS | network)
    assert on_torus.people.xy_m.tolist() == [[290, 50]] and not on_torus.warnings


def test_each_user_keeps_one_of_the_transmit_powers():
    network = {"users": 3000, "tx_powers_dbm": [0, 10, 23]}
    first, second = (p.people for p in rounds_of(network, {"mode": "static", "count": 2}))
    assert np.array_equal(first.tx_power_dbm, second.tx_power_dbm)
    assert stats.chisquare([(first.tx_power_dbm == p).sum() for p in (0, 10, 23)]).pvalue > 1e-4


TOY_PLACEMENT = """
from d2dsim.network.placements import Placement

class Model(Placement):
    def draw(self, count, rng):
        return self.region.uniform(count, rng) * (1, 0)
"""
TOY_MOVEMENT = """
import numpy as np
from d2dsim.network.movements import Movement

class Model(Movement):
    def join(self, count, now_s, rng):
        return self.placement.draw(count, rng)

    def advance(self, state, now_s, rng, turns=None):
        return state + (0, now_s)
"""


def test_a_new_placement_or_movement_is_one_file_and_one_name(tmp_path, monkeypatch, request):
    for package, names, name, text in (
        (placements, PLACEMENTS, "street", TOY_PLACEMENT),
        (movements, MOVEMENTS, "northward", TOY_MOVEMENT),
    ):
        (tmp_path / f"{name}.py").write_text(text)
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])
        names.append(name)
        request.addfinalizer(names.pop)
        request.addfinalizer(lambda name=f"{package.__name__}.{name}": sys.modules.pop(name, None))
    network = TORUS | {"users": 30, "placement": "street"}
    rounds = {"mode": "northward", "count": 3, "interval_s": 110}
    assert set(run(LOSSLESS | {"network": network, "rounds": rounds}).users.y_m) == {20}
    people = rounds_of(network, rounds)[1].people
    assert people.path(0)[:, [0, 2]].tolist() == [[0, 110], [110, 220]]


@pytest.mark.parametrize(
    "network",
    [
        {"users": 2000, "radius_m": 450, "range_m": 5},
        TORUS | {"users": 300},
        TORUS | {"density_per_km2": 5000},
        TORUS | {"width_m": 9000, "users": 2000, "cluster_users": 4},
        {"kind": "gnp", "users": 1000, "p": 0.003},
        {"kind": "gnp", "users": 1000},
    ],
)
def test_a_scaled_network_keeps_its_mean_degree(network):
    larger = scaled(Scenario(network=network), 5000)
    assert user_count(larger) == 5000
    before = mean_degrees(network, 12)
    assert_mean(mean_degrees(larger.network.to_dict(), 12), np.mean(before), stats.sem(before))


def test_lattices_and_arrivals_scale_and_files_do_not():
    grid = Scenario(network={"kind": "grid"})
    assert [user_count(scaled(grid, users)) for users in (1, 110, 111)] == [1, 100, 121]
    assert user_count(scaled(Scenario(network={"kind": "line"}), 7)) == 7
    assert scaled(Scenario(rounds={"arrival_rate_per_s": 4}), 5000).rounds.arrival_rate_per_s == 2
    with pytest.raises(InputError, match="cannot be scaled"):
        scaled(Scenario(network={"kind": "links"}), 10)
