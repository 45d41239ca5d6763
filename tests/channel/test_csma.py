"""CSMA's frames, against 802.11's timing and closed forms."""

import math
from collections import Counter

import numpy as np
import pytest

from building import assert_mean
from channel.stations import ACK, DIFS, FRAME, SIFS, SLOT, play, radio, ring

PAIR = [(0, 0), (10, 0)]
PERIOD = 2000  # between repeats of an experiment, in which every backoff runs out


def repeated(frames, times):
    return [(k * PERIOD + at, *rest) for k in range(times) for at, *rest in frames]


def power_dbm(distance_m, sent_dbm=20):
    return (
        sent_dbm - 20 * math.log10(4 * math.pi * 5.18e9 / 299792458) - 35 * math.log10(distance_m)
    )


@pytest.mark.parametrize(
    ("keys", "options", "difs", "airtime"),
    [
        ({}, {}, DIFS, FRAME),
        ({}, {"size_bytes": 1500}, DIFS, 2024),
        (radio(rate_bit_per_s=54e6, frame_bytes=1500), {}, DIFS, 244),
        (radio(preset="802.11p"), {"size_bytes": 220}, 58, 344),
    ],
)
def test_a_frame_on_an_idle_medium_goes_after_difs(keys, options, difs, airtime):
    played = play(PAIR, [(500, 0, 1, options)], keys)
    assert played.sent.us.tolist() == [500 + difs]
    assert played.ends[["us", "outcome"]].values.tolist() == [[500 + difs + airtime, "received"]]


@pytest.mark.parametrize("queued_at", [20, 60], ids=["in its DIFS", "while it is on the air"])
def test_a_station_that_senses_a_frame_defers_and_backs_off(queued_at):
    played = play(ring(2, 10), repeated([(0, 1, 0), (queued_at, 2, 0)], 150))
    assert set(played.ends.outcome) == {"received"}
    slots = (played.starts_us(2) % PERIOD - (DIFS + FRAME + DIFS)) / SLOT
    assert set(slots) == set(range(16))
    assert_mean(slots, 7.5)


def test_a_backoff_freezes_while_the_medium_is_busy():
    played = play(ring(3, 5), repeated([(0, 1, 0), (60, 2, 0), (60, 3, 0)], 300))
    second, third = np.sort([played.starts_us(2), played.starts_us(3)], axis=0) % PERIOD
    assert_mean(second == third, 1 / 16)
    idle_slots = (third - 3 * DIFS - 2 * FRAME)[second != third] / SLOT
    assert set(idle_slots) <= set(range(1, 16))
    assert_mean(idle_slots, np.mean([high for high in range(16) for _ in range(high)]))


@pytest.mark.parametrize(("lag", "outcome"), [(3, "interference"), (4, "received")])
def test_starts_within_the_sensing_time_collide(lag, outcome):
    assert play(ring(2, 10), [(0, 1, 0), (lag, 2, 0)]).outcomes == {
        (1, 0): outcome,
        (2, 0): outcome,
    }


@pytest.mark.parametrize(
    ("lag", "outcome"), [(0, "interference"), (FRAME - 1, "interference"), (FRAME, "received")]
)
def test_hidden_terminals_collide_if_their_frames_overlap_at_all(lag, outcome):
    assert play(ring(2, 30), [(0, 1, 0), (lag, 2, 0)]).outcomes == {
        (1, 0): outcome,
        (2, 0): outcome,
    }


@pytest.mark.parametrize(
    ("capture", "strong_first", "strong"),
    [(True, False, "received"), (False, False, "interference"), (False, True, "received")],
)
def test_capture_of_a_stronger_frame(capture, strong_first, strong):
    frames = [(0 if strong_first else 50, 1, 0), (50 if strong_first else 0, 2, 0)]
    played = play([(0, 0), (-10, 0), (35, 0)], frames, radio(capture=capture))
    assert played.outcomes == {(1, 0): strong, (2, 0): "interference"}


@pytest.mark.parametrize(("late", "outcome"), [(50, "received"), (0, "interference")])
def test_a_preamble_needs_more_than_the_rest_of_a_frame(late, outcome):
    keys = radio(sinr_threshold_db=-1, preamble_sinr_db=4)  # the two are equally strong
    assert play(ring(2, 30), [(0, 1, 0), (late, 2, 0)], keys).outcomes[1, 0] == outcome


@pytest.mark.parametrize("rate", [6e6, 54e6])
def test_eifs_after_a_garbled_frame_is_94_us_at_any_rate(rate):
    frames = [(0, 1, 0), (10, 2, 0), (50, 0, 1)]
    played = play(ring(2, 30), frames, radio(rate_bit_per_s=rate, cw_min=0))
    idle_from = played.ends.us[played.ends.peer.astype(int) == 2].item()
    assert played.starts_us(0).tolist() == [idle_from + 94]


@pytest.mark.parametrize(("duplex", "outcome"), [("half", "half_duplex"), ("full", "received")])
def test_only_a_full_duplex_station_receives_while_it_sends(duplex, outcome):
    played = play(PAIR, [(0, 0, 1), (0, 1, None)], radio(duplex=duplex))
    assert played.outcomes == {(0, 1): outcome, (1, 0): outcome}


def test_a_frames_own_power_decides_who_receives_and_who_defers():
    frames = [(0, 0, None, {"power_dbm": 5}), (60, 2, 0)]
    played = play([(0, 0), (-10, 0), (30, 0)], frames)
    assert played.inbox == [(1, 0, pytest.approx(power_dbm(10, 5), abs=0.01))]
    assert played.starts_us(2).tolist() == [60 + DIFS]


def test_a_lone_link_under_rayleigh_fading_needs_the_sensing_level():
    played = play([(0, 0), (30, 0)], repeated([(0, 0, 1)], 600), radio(fading="rayleigh"))
    assert set(played.ends.outcome) == {"received", "path_loss"}
    assert_mean(played.ends.outcome == "received", math.exp(-(10 ** ((-82 - power_dbm(30)) / 10))))


def test_a_chosen_subchannel_is_warned_of_as_there_is_one_channel():
    frames = [(0, 1, 0, {"subchannel": 1}), (0, 2, 0, {"subchannel": 2})]
    played = play(ring(2, 10), frames, radio(subchannels=3))
    assert set(played.ends.outcome) == {"interference"}
    assert played.sent.subchannel.tolist() == [0, 0]
    assert any("has one channel" in warning for warning in played.summary["warnings"])


@pytest.mark.parametrize(("rate", "airtime", "ack"), [(6e6, FRAME, ACK), (54e6, 32, 28)])
def test_an_acknowledgement_follows_after_sifs(rate, airtime, ack):
    played = play(PAIR, [(0, 0, 1)], radio(mac_retries=3, rate_bit_per_s=rate))
    assert played.sent[["us", "kind"]].values.tolist() == [
        [DIFS, "frame"],
        [DIFS + airtime + SIFS, "ack"],
    ]
    assert played.ends.us.tolist() == [DIFS + airtime, DIFS + airtime + SIFS + ack]
    assert (played.summary["receptions"], len(played.inbox)) == (2, 1)


def test_whoever_decodes_a_frame_keeps_quiet_for_an_acknowledgement_that_it_cannot_hear():
    played = play(ring(2, 30), [(0, 0, 1), (60, 2, None)], radio(mac_retries=1, cw_min=0))
    assert played.starts_us(2).tolist() == [DIFS + FRAME + SIFS + ACK + DIFS]


def test_an_unanswered_frame_is_repeated_with_a_doubling_window_up_to_the_limit():
    keys = radio(mac_retries=3, cw_min=1, cw_max=7)
    played = play([(0, 0), (500, 0)], repeated([(0, 0, 1)], 100), keys)
    assert Counter(played.ends.outcome) == {"path_loss": 400}
    assert played.summary["retransmissions"] == 300
    timeout = SIFS + SLOT + 20
    slots = (np.diff(played.starts_us(0).reshape(-1, 4)) - FRAME - timeout - DIFS) / SLOT
    assert [set(column) for column in slots.T] == [set(range(window)) for window in (4, 8, 8)]


def test_a_second_copy_counts_as_a_reception_but_does_not_reach_the_rules():
    # The frame is loud enough to arrive, and its acknowledgement is not.
    played = play([(0, 0), (50, 0)], [(0, 0, 1, {"power_dbm": 30})], radio(mac_retries=2))
    assert Counter(zip(played.ends.kind, played.ends.outcome, strict=True)) == {
        ("frame", "received"): 3,
        ("ack", "path_loss"): 3,
    }
    assert len(played.inbox) == 1


def source(x_m, **more):
    return {"x_m": x_m, "y_m": 0, "power_dbm": 20, **more}


def test_an_outside_source_is_sensed():
    played = play(PAIR, [(0, 0, 1)], radio(interferers=[source(-20, end_s=0.003)], cw_min=0))
    assert played.starts_us(0).tolist() == [3000 + DIFS]
    assert played.outcomes == {(0, 1): "received"}


@pytest.mark.parametrize("start_s", [0, 100e-6])
def test_an_outside_source_that_the_sender_cannot_sense_disturbs(start_s):
    keys = radio(interferers=[source(60, start_s=start_s)])
    played = play([(0, 0), (30, 0)], [(0, 0, 1)], keys)
    assert played.outcomes == {(0, 1): "interference"}
    sinr_db = -10 * math.log10(1 + 10 ** ((-174 + 73.01 + 7 - power_dbm(30)) / 10))
    assert played.ends.sinr_db.item() == pytest.approx(sinr_db, abs=0.01)


def test_a_frame_that_a_jammer_holds_back_is_dropped_with_a_warning():
    played = play(PAIR, [(0, 0, 1)], radio(interferers=[source(-20)]))
    assert played.summary["messages"]["total"] == 0
    assert any("frame_lifetime_ms" in warning for warning in played.summary["warnings"])


def test_a_user_who_has_crashed_neither_sends_nor_answers():
    keys = radio(mac_retries=1) | {"faults.script": [{"at_s": 10e-6, "crash": "1"}]}
    played = play(ring(2, 10), [(0, 1, 0), (500, 0, 1), (5000, 0, None)], keys)
    assert set(played.sent.user.astype(int)) == {0}
    assert played.ends.outcome.tolist() == ["absent", "absent", "received"]
