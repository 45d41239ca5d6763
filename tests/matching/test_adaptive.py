import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from building import disk, pair_set, run
from d2dsim import InputError
from d2dsim.matching.adaptive.survey import Entry, Outlook, Survey
from d2dsim.matching.adaptive.tuning import Tuning
from d2dsim.matching.any_free import lot
from d2dsim.protocols import Adaptive
from matching.networks import LOSSY, greedy_by, pairs_on, random_graph

ADAPTIVE = {"protocol.name": "adaptive"}
USERS = 120
WIDE = disk(USERS) | {"network.range_m": 50}


def test_at_a_wide_range_it_delivers_far_more_than_greedy_at_its_best_and_soon():
    summary = run(disk(300) | {"network.range_m": 100} | ADAPTIVE).summary
    best = run(disk(300) | {"network.range_m": 19}).summary
    assert summary["delivered_welfare"] > max(0.8 * 300, 1.2 * best["delivered_welfare"])
    assert summary["messages"]["total"] <= 20 * 300 and summary["termination_time_s"] <= 2
    assert not summary["warnings"]


def test_at_a_short_range_it_gives_up_nothing():
    short = disk(1000) | {"network.range_m": 10}
    ours, papers = (run(keys).summary["delivered_welfare"] for keys in (short | ADAPTIVE, short))
    assert ours > papers


def test_it_reads_no_length_range_or_propagation():
    class Blindfolded(Adaptive):
        def start(self):
            self.settings = replace(self.settings, radio=None, path_loss_db=None, range_m=None)
            super().start()

        def links(self):
            return {
                other: link._replace(distance_m=None) for other, link in super().links().items()
            }

    blind, plain = (run(WIDE | {"protocol.name": name}) for name in (Blindfolded, "adaptive"))
    assert blind.pairs.equals(plain.pairs)


def test_the_unit_of_weight_changes_nothing():
    plain, scaled = (
        run(WIDE | ADAPTIVE | {"weights.values": [unit, 2 * unit]}) for unit in (1, 1e80)
    )
    assert pair_set(plain) == pair_set(scaled)


def test_it_never_exceeds_full_power_and_finishes_only_after_its_last_choice():
    powers_dbm = []

    class Watched(Adaptive):
        def share(self, partner, subchannel=None, power_dbm=None):
            assert not self.finished
            powers_dbm.append(power_dbm)
            super().share(partner, subchannel, power_dbm)

    run(WIDE | {"protocol.name": Watched, "radio.tx_power_dbm": 5})
    assert min(powers_dbm) < 0 and max(powers_dbm) == 5


@pytest.mark.parametrize("seed", range(5))
def test_two_pairs_side_by_side_take_different_subchannels(seed):
    square = np.array([[0, 0], [10, 0], [0, 11], [10, 11]], float)
    keys = {"radio.subchannels": 2, "network.range_m": 10.5, "seed": seed}
    assert sorted(run(keys | ADAPTIVE, square).pairs.subchannel) == [0, 1]


def test_a_lone_pair_on_one_subchannel_does_not_take_itself_for_a_crowd():
    two = np.array([[0.0, 0.0], [15.0, 0.0]])
    keys = ADAPTIVE | {"radio.subchannels": 1}
    assert all(run(keys | {"seed": seed}, two).summary["pairs"] for seed in range(10))


def test_it_keeps_off_a_jammed_subchannel():
    jammer = {"x_m": 0, "y_m": 0, "power_dbm": 60, "subchannel": 3}
    pairs = run(WIDE | ADAPTIVE | {"radio.interferers": [jammer]}).pairs
    assert len(pairs) > 0.4 * USERS and (pairs.subchannel == 3).sum() <= 1


@pytest.mark.parametrize(
    "keys",
    [
        {"discovery.beacons": 4},
        {"protocol.start_window_ms": 300},
        {"radio.window_slots": 40, "radio.slot_ms": 0.3},
        {"radio.doppler_hz": 8},
        {"radio.duplex": "full"},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_its_schedule_follows_the_settings(keys):
    assert run(WIDE | ADAPTIVE | keys).summary["delivered_welfare"] > 0.75 * USERS


def test_a_transfer_that_starts_at_once_is_not_rehearsed():
    summary = run(WIDE | ADAPTIVE | {"sharing.start": "when-paired"}).summary
    assert summary["pairs"] > 0.4 * USERS and summary["messages"].get("pilot", 0) < 0.1 * USERS


def test_without_a_radio_it_is_greedy_with_ties_by_hash():
    graph = random_graph(1)
    expected = greedy_by(graph, lambda u, v: (graph[u][v]["weight"], lot(u, v)))
    assert pairs_on(graph, {"name": "adaptive"}) == expected


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 14), st.sampled_from([{}, LOSSY]))
def test_whatever_the_two_ends_measured_the_pairs_are_greedys_by_the_lower_score(
    seed, users, channel
):
    graph = nx.gnp_random_graph(users, 0.5, seed)
    nx.set_edge_attributes(graph, 1, "weight")
    score = np.random.default_rng(seed).integers(-1, 4, (users, users))  # -1 gives the link up

    class Opinionated(Adaptive):
        def _describe(self, links):
            own = score[self.id]
            return {other: Entry(float(own[other])) for other in links if own[other] >= 0}

    pairs = pairs_on(graph, {"name": Opinionated}, channel | {"seed": seed})
    graph.remove_edges_from([(u, v) for u, v in graph.edges if min(score[u, v], score[v, u]) < 0])
    assert pairs == greedy_by(graph, lambda u, v: (min(score[u, v], score[v, u]), lot(u, v)))


class Repeated(Adaptive):
    """Hears every message twice, and once more after the next that come."""

    before = ()

    def receive(self, messages):
        super().receive([*messages, *messages])
        super().receive(self.before)
        self.before = list(messages)


SURROUNDINGS = [
    {},
    {"radio.access": "csma"},
    {"discovery.beacons": 1},
    {"sharing.start": "when-paired"},
    {"sharing.start": "when-paired", "sharing.bytes": 50_000, "sharing.feedback": "frames"},
    {"rounds.count": 2, "rounds.mean_stay_s": 1, "rounds.interval_s": 1},
    {"faults.script": [{"drop": kind} for kind in ("hello", "accept", "pilot", "echo")]},
    {"radio.fading": "none"},
    {"protocol.timeout_ms": 0.5},
]


@pytest.mark.parametrize("surroundings", SURROUNDINGS, ids=lambda keys: "-".join(keys))
@settings(max_examples=6)
@given(
    keys=st.fixed_dictionaries(
        {
            "seed": st.integers(0, 10**6),
            "protocol.name": st.sampled_from([Adaptive, Repeated]),
            "network.range_m": st.sampled_from([40, 10, 200]),
            "radio.subchannels": st.sampled_from([2, 1, 30]),
            "radio.tx_power_dbm": st.sampled_from([20, -20]),
            "radio.window_slots": st.sampled_from([16, 1]),
            "faults.crash_rate_per_s": st.sampled_from([0, 1]),
            "protocol.max_retries": st.sampled_from([10, 0]),
            "sharing.packet_bytes": st.sampled_from([250, 40]),
        }
    )
)
def test_over_any_radio_it_ends_and_commits_once_and_only_to_one_who_asked(surroundings, keys):
    result = run(disk(16) | keys | surroundings, trace=True)
    assert result.summary["undecided"] == 0
    asked, committed = set(), set()
    columns = ["round", "event", "user", "peer", "kind"]
    for number, event, user, peer, kind in result.trace[columns].itertuples(index=False):
        assert event != "release"
        if event == "send" and kind == "propose":
            asked.add((number, user, peer))
        elif event == "commit":
            assert (number, user) not in committed and (number, peer, user) in asked
            committed.add((number, user))
            asked.add((number, user, peer))


def test_with_unlimited_retries_nobody_is_left_half_open():
    summary = run(WIDE | {"protocol.name": Repeated, "protocol.max_retries": "unlimited"}).summary
    assert summary["half_open"] == 0 and summary["pairs"] > 0.4 * USERS


def test_a_handshake_that_leaves_it_nothing_to_measure_is_warned_of():
    (warning,) = run(disk(20) | ADAPTIVE | {"channel.handshake": "abstract"}).summary["warnings"]
    assert 'channel.handshake = "radio"' in warning


def test_several_partners_are_refused_with_an_alternative():
    with pytest.raises(InputError, match=r"protocol\.capacity = 1"):
        run(disk(20) | ADAPTIVE | {"protocol.capacity": 2})


def test_a_score_is_weight_times_chance_less_what_both_ends_forgo():
    survey = Survey(0, {1: 2.0, 2: 1.0, 3: 2.0}, 10.0, 10, Tuning(regard=0.5))
    survey.crowd_mw = 1e-9
    survey.hear(1, -60, Outlook(1e-9, favourite=0, best=1.0, second=0.4))
    survey.hear(2, -40, Outlook(1e-9, favourite=9, best=0.2, second=0.1))
    survey.hear(3, -95, Outlook(1e-9))
    first, second = 2 * math.exp(-0.1) - 0.5 * 0.4, math.exp(-0.01) - 0.5 * 0.2
    scores = {other: entry.score for other, entry in survey.entries().items()}
    assert scores == pytest.approx({1: first - 0.5 * second, 2: second - 0.5 * first})
