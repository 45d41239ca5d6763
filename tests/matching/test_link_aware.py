import math

import numpy as np
import pytest

from building import assert_mean, disk, pair_set, run
from d2dsim import Scenario
from d2dsim.matching.forecast import area_within_m2, hazards, users_per_m2
from d2dsim.protocols import LinkAware
from d2dsim.simulation.setup import prepare

AWARE = {"protocol.name": "link-aware"}


@pytest.mark.parametrize("exponent", [3.5, 4, 5])
def test_the_forecast_is_the_closed_form_for_a_poisson_field(exponent):
    settings = prepare(Scenario(radio={"exponent": exponent})).settings
    lengths_m, threshold, e = np.array([4.0, 17.0, 90.0]), 10**0.5, 2 / exponent
    noise, area_m2 = hazards(settings, lengths_m)
    signal_dbm = 20 - 40.05 - 10 * exponent * np.log10(lengths_m)
    assert noise == pytest.approx(threshold * 10 ** ((-105 - signal_dbm) / 10), rel=1e-3)
    closed = math.pi * lengths_m**2 * threshold**e * math.pi * e / math.sin(math.pi * e)
    assert area_m2 == pytest.approx(closed, rel=3e-3)


@pytest.mark.parametrize("range_m", [2.0, 8.0, None])
def test_the_density_is_estimated_without_bias(range_m):
    # In a Poisson field of one user a square metre, the areas out to each grow by Exp(1).
    areas = np.random.default_rng(1).exponential(size=(2000, 300)).cumsum(axis=1)
    lengths = np.sqrt(areas / math.pi)
    assert_mean([users_per_m2(row[row <= (range_m or 8)], range_m) for row in lengths], 1)


def test_a_wide_range_costs_it_nothing_and_greedy_most():
    def delivered(range_m, protocol):
        return run(disk(500) | {"network.range_m": range_m} | protocol).summary["delivered_welfare"]

    wide = delivered(80, AWARE)
    assert wide > delivered(20, {})
    assert wide > 3 * delivered(80, {"channel.handshake": "abstract"})


def test_a_hopeless_link_is_not_tried():
    far_apart = np.array([[0.0, 0.0], [500.0, 0.0]])
    lossless = {"network.range_m": 600, "channel.handshake": "abstract"}
    assert run(lossless, far_apart).summary["pairs"] == 1
    assert run(lossless | AWARE, far_apart).summary["pairs"] == 0


def test_without_a_radio_equal_weights_go_to_the_shorter_link():
    row = np.array([[0.0, 0.0], [5.0, 0.0], [15.0, 0.0]])
    simple = {"channel.sharing": "simple", "weights.values": [1], "network.range_m": 12}
    (paper,), (aware,) = (pair_set(run(simple | protocol, row)) for protocol in ({}, AWARE))
    assert (sorted(map(int, paper)), sorted(map(int, aware))) == ([1, 2], [0, 1])


class Misjudged(LinkAware):
    """Each end has its own error of 5% in every length."""

    def links(self):
        rng = np.random.default_rng(self.id)
        return {
            other: link._replace(distance_m=link.distance_m * rng.normal(1, 0.05))
            for other, link in super().links().items()
        }


@pytest.mark.parametrize("seed", range(3))
def test_ends_that_misjudge_their_link_still_agree(seed):
    keys = disk(1000) | {"network.range_m": 30, "channel.handshake": "abstract", "seed": seed}
    summary = run(keys | {"protocol.name": Misjudged, "protocol.deadline_s": 10}).summary
    assert summary["undecided"] == summary["half_open"] == 0
    assert summary["pairs"] > 400


@pytest.mark.parametrize("radio", [{"radio.path_loss": "free-space"}, {"radio.exponent": 2.5}])
def test_it_gives_up_no_link_for_senders_that_it_has_no_sign_of(radio):
    sparse = disk(100) | {"network.range_m": 7, "radio.subchannels": 1}
    runs = [sparse | radio | {"channel.handshake": "abstract", "seed": seed} for seed in range(12)]
    papers, aware = (
        np.array([run(keys | protocol).summary["pairs"] for keys in runs])
        for protocol in ({}, AWARE)
    )
    assert aware.sum() >= 0.95 * papers.sum()


def test_the_area_within_a_reach_is_the_closed_form_in_free_space():
    settings = prepare(Scenario(radio={"path_loss": "free-space"})).settings
    lengths_m, reach_m = np.array([4.0, 17.0]), 50
    spread_m2 = 10**0.5 * lengths_m**2
    closed = math.pi * spread_m2 * np.log1p(reach_m**2 / spread_m2)
    assert area_within_m2(settings, lengths_m, reach_m) == pytest.approx(closed, rel=5e-3)


def test_a_link_that_only_one_end_discovered_can_still_pair():
    two = np.array([[0.0, 0.0], [5.0, 0.0]])
    keys = AWARE | {"channel.handshake": "abstract", "channel.loss": 0.5, "discovery.beacons": 1}
    summaries = [run(keys | {"seed": seed}, two).summary for seed in range(20)]
    assert any(each["pairs"] for each in summaries if each["discovery"]["links_one_sided"])
