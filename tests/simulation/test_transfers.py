"""Transfers as events: when they start, whom they disturb, and how long they take."""

import math

import numpy as np
import pytest
import simpy

from building import LOSSLESS, assert_mean, disk, lone_pairs, run, weighted

ABSTRACT = {"channel.handshake": "abstract"}
WHEN_PAIRED = {"sharing.start": "when-paired"}
T, NOISE_MW, AT_1_M_MW = 10**0.5, 10**-10.5, 10 ** ((20 - 40.052) / 10)
STAR = np.array([(0, 0), (15, 0), (-15, 0), (0, 15.0)])  # only the first reaches the others


def test_together_all_pairs_start_at_one_instant_once_everyone_has_decided():
    result = run(disk(300))
    assert result.pairs.start_time_s.nunique() == 1
    assert result.pairs.start_time_s[0] >= result.summary["termination_time_s"]
    assert result.summary["last_event_s"] == pytest.approx(result.pairs.start_time_s[0] + 0.001)


def test_when_paired_a_sender_starts_as_it_commits_and_is_paid_for_the_time_left():
    result = run(disk(300) | WHEN_PAIRED | {"rounds.count": 1, "rounds.length_s": 2})
    pairs, decided_s = result.pairs, result.users.decision_time_s.to_numpy()
    assert (pairs.start_time_s == decided_s[pairs.u]).all()
    assert list(pairs.welfare) == pytest.approx(
        list(pairs.weight * pairs.delivered * (1 - pairs.start_time_s / 2))
    )


@pytest.mark.parametrize("seed", range(1, 11))
def test_when_paired_a_straggler_costs_only_its_neighbours(seed):
    keys = {"rounds.count": 1, "rounds.length_s": 2, "faults.crash_rate_per_s": 0.01, "seed": seed}
    assert run(disk(2000) | WHEN_PAIRED | keys).summary["delivered_welfare"] / 2000 >= 0.55


def test_data_disturbs_the_handshake_of_neighbours():
    keys = disk(600) | {"sharing.bytes": 5000, "radio.window_slots": 4, "radio.subchannels": 2}
    together, at_once = (run(keys | more).summary for more in ({}, WHEN_PAIRED))
    lost = [s["lost_receptions"]["interference"] for s in (together, at_once)]
    assert lost[1] - lost[0] > 4 * math.sqrt(sum(lost))


@pytest.mark.parametrize("seed", range(4))
def test_transfers_that_share_a_phone_take_turns_the_better_link_first(seed):
    keys = {"protocol.capacity": 3, "weights.distribution": "uniform", "sharing.packets": 2}
    result = run(ABSTRACT | keys | {"radio.fading": "none", "seed": seed}, STAR)
    pairs = result.pairs.sort_values("weight", ascending=False)
    assert list(pairs.start_time_s - pairs.start_time_s.min()) == pytest.approx([0, 0.002, 0.004])
    assert list(pairs.end_time_s - pairs.start_time_s) == pytest.approx([0.002] * 3)
    assert pairs.delivered.all()


def test_with_two_partners_nothing_is_delivered_to_a_phone_that_is_sending():
    def overlaps(duplex):
        pairs = run(disk(500) | {"protocol.capacity": 2, "radio.duplex": duplex}).pairs
        both = pairs[pairs.delivered == 1].merge(pairs, left_on="v", right_on="u")
        return (both.start_time_s_x == both.start_time_s_y).sum()

    assert overlaps("half") == 0
    assert overlaps("full") > 0


@pytest.mark.parametrize("window", [1, 16])
def test_the_time_to_move_bytes_is_that_of_geometric_repeats_with_backoff(window):
    keys = {"sharing.bytes": 9990, "network.range_m": 200, "radio.window_slots": window}
    pairs = run(ABSTRACT | keys, lone_pairs(400, 170)).pairs
    chance = math.exp(-T * NOISE_MW / (AT_1_M_MW * 170**-3.5))
    turn_s = pairs.end_time_s - pairs.start_time_s
    assert pairs.delivered.all()
    assert_mean(pairs.packets_sent, 40 / chance)
    assert_mean(turn_s, 40 / chance * (window + 1) / 2 * 0.001)
    assert list(pairs.goodput_bit_per_s) == pytest.approx(list(8 * 9990 / turn_s))


def test_a_transfer_is_given_up_at_the_first_packet_whose_retries_are_spent():
    keys = {"sharing.bytes": 2500, "sharing.retries": 1, "network.range_m": 200}
    pairs = run(ABSTRACT | keys, lone_pairs(1500, 150)).pairs
    miss = 1 - math.exp(-T * NOISE_MW / (AT_1_M_MW * 150**-3.5))
    assert_mean(pairs.delivered, (1 - miss**2) ** 10)
    assert set(pairs.cause.dropna()) == {"path_loss"}


def test_acknowledgements_go_over_the_air_and_a_lost_one_costs_a_pass():
    keys = ABSTRACT | {"sharing.bytes": 250 * 100, "sharing.feedback": "frames"}
    keys |= {"radio.fading": "none"}
    whole = run(keys, lone_pairs(1, 10))
    assert (whole.summary["messages"]["ack"], whole.pairs.packets_sent[0]) == (2, 100)
    receiver = whole.users.set_index("user").loc[whole.pairs.v[0]]
    turn_s = whole.pairs.end_time_s[0] - whole.pairs.start_time_s[0]
    assert receiver.sharing_energy_j == pytest.approx(1.14 * 0.002 + 0.819 * (turn_s - 0.002))
    lossy = run(keys | {"faults.script": [{"drop": "ack"}]}, lone_pairs(1, 10))
    assert (lossy.summary["messages"]["ack"], lossy.pairs.packets_sent[0]) == (3, 164)
    assert lossy.pairs.delivered[0]


def test_a_long_transfer_has_no_event_for_each_packet(monkeypatch):
    steps, step = [], simpy.Environment.step
    monkeypatch.setattr(simpy.Environment, "step", lambda env: steps.append(1) or step(env))
    pairs = run(ABSTRACT | {"sharing.bytes": 5_000_000}, lone_pairs(3, 10)).pairs
    assert pairs.packets_sent.sum() >= 60_000
    assert len(steps) < 100


def test_packets_judged_ahead_of_the_clock_fare_as_those_judged_one_by_one():
    def ticker(world):
        while True:
            yield world.wait(0.0007)

    keys = disk(60) | WHEN_PAIRED | {"sharing.bytes": 5000, "radio.subchannels": 1}
    keys |= {"radio.interference": "exact"}
    ahead, singly = run(keys), run(keys | {"extensions.processes": [ticker]})
    assert ahead.pairs.packets_sent.max() > 20
    assert ahead.pairs.round(9).equals(singly.pairs.round(9))


def test_without_a_radio_bytes_take_their_airtime():
    pairs = run(
        LOSSLESS | {"sharing.bytes": 1000, "sharing.packet_ms": 2}, weighted((0, 1, 1))
    ).pairs
    assert (pairs.start_time_s[0], pairs.end_time_s[0]) == (0.001, 0.009)
    assert pairs.goodput_bit_per_s[0] == pytest.approx(1e6)


@pytest.mark.parametrize("end", ["u", "v"])
@pytest.mark.parametrize("at_s", [0.0015, 0.2505])
def test_energy_stops_when_a_user_is_gone(end, at_s):
    keys = ABSTRACT | {"sharing.packets": 100, "sharing.packet_ms": 10, "radio.fading": "none"}
    user = run(keys, lone_pairs(1, 10)).pairs[end][0]
    crash = {"faults.script": [{"at_s": at_s, "crash": str(user)}]}
    result = run(keys | crash, lone_pairs(1, 10))
    watts = 1.14 if end == "u" else 0.819
    assert result.users.sharing_energy_j[user] == pytest.approx(watts * (at_s - 0.001))
    assert result.pairs.cause[0] == "crash"


def test_a_receiver_that_crashed_before_sharing_spends_nothing_on_it():
    keys = {"faults.crash_rate_per_s": 0.2, "sharing.packets": 100, "sharing.packet_ms": 10}
    result = run(disk(500) | keys)
    early = result.users.query("pairs > 0 and gone_time_s <= @result.pairs.start_time_s.min()")
    assert len(early) > 10
    assert (early.sharing_energy_j == 0).all()
