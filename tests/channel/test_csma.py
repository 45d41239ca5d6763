import numpy as np
import pytest
from scipy.optimize import brentq

from airwaves import Air, around

WIFI = {"preset": "wifi", "access": "csma", "fading": "none"}  # senses up to 38 m
US, FRAME, DIFS, SLOT, SIFS, ACK = 1000, 112_000, 34_000, 9_000, 16_000, 44_000


def test_a_frame_on_an_idle_medium_goes_after_difs_and_lasts_its_airtime():
    air = Air([(0, 0), (10, 0)], **WIFI)
    air.send(500 * US, 0, 1)
    air.env.run()
    assert air.heard == [(500 * US + DIFS + FRAME, 0, 1, "received")]


def test_a_station_that_senses_a_frame_defers_and_backs_off():
    waits = set()
    for seed in range(120):
        air = Air(around(2, 10), seed, **WIFI)
        air.send(0, 1, 0)
        air.send(60 * US, 2, 0)
        assert set(air.outcomes().values()) == {"received"}
        waits.add((air.sent[1][0] - (DIFS + FRAME + DIFS)) / SLOT)
    assert waits == set(range(16))


def test_a_backoff_freezes_while_the_medium_is_busy():
    # Each of two stations waits for its own draw of idle slots, in all: never more than 15.
    longest = 0
    for seed in range(100):
        air = Air(around(3, 5), seed, **WIFI)
        air.send(0, 1, 0)
        air.send(60 * US, 2, 0)
        air.send(60 * US, 3, 0)
        air.env.run()
        _, second, third = (time for time, *_ in air.sent)
        if second != third:
            assert third >= second + FRAME + DIFS + SLOT
            longest = max(longest, (third - 3 * DIFS - 2 * FRAME) / SLOT)
    assert longest == 15


@pytest.mark.parametrize(
    ("lag_ns", "outcome"), [(0, "interference"), (FRAME - US, "interference"), (FRAME, "received")]
)
def test_hidden_terminals_collide_if_their_frames_overlap_at_all(lag_ns, outcome):
    air = Air(around(2, 30), **WIFI)
    air.send(0, 1, 0)
    air.send(lag_ns, 2, 0)
    assert air.outcomes() == {(1, 0): outcome, (2, 0): outcome}


@pytest.mark.parametrize(
    ("capture", "strong_first", "strong"),
    [(True, False, "received"), (False, False, "interference"), (False, True, "received")],
)
def test_capture_of_a_stronger_frame(capture, strong_first, strong):
    air = Air([(0, 0), (-10, 0), (35, 0)], **WIFI, capture=capture)
    air.send(0 if strong_first else 50 * US, 1, 0)
    air.send(50 * US if strong_first else 0, 2, 0)
    assert air.outcomes() == {(1, 0): strong, (2, 0): "interference"}


def test_an_unacknowledged_frame_is_repeated_up_to_the_limit():
    air = Air([(0, 0), (10, 0), (500, 0)], **WIFI, mac_retries=3)
    air.send(0, 0, 1)
    air.send(1000 * US, 0, 2)
    air.env.run()
    assert air.sent[1] == (DIFS + FRAME + SIFS, 1, "ack")
    assert [what for *_, what in air.heard] == ["received", *["path_loss"] * 4]


@pytest.mark.parametrize(("stations", "stages"), [(5, 5), (20, 5), (50, 5), (10, 0)])
def test_saturation_throughput_is_within_5_per_cent_of_bianchis_model(stations, stages):
    window, frame_ns, end_ns = 32, 1_360_000, 6_000_000_000
    radio = {"cw_min": window - 1, "cw_max": window * 2**stages - 1, "frame_bytes": 1000}
    # Within a metre of each other all are equally strong, so there is no capture.
    air = Air(around(stations, 0.4), **WIFI | radio, mac_retries=100 if stages else 0)
    for user in range(1, stations + 1):
        air.send(0, user, 0, count=9000 // stations + 300)
    air.env.run(end_ns)

    def attempt(p):
        return 2 / (1 + window + p * window * sum((2 * p) ** k for k in range(stages)))

    tau = attempt(brentq(lambda p: p - 1 + (1 - attempt(p)) ** (stations - 1), 0, 1))
    idle, success = (1 - tau) ** stations, stations * tau * (1 - tau) ** (stations - 1)
    collision_ns = frame_ns + DIFS
    success_ns = collision_ns + (SIFS + ACK if stages else 0)
    slot_ns = idle * SLOT + success * success_ns + (1 - idle - success) * collision_ns
    times = np.array([time for time, *_, what in air.heard if what == "received"])
    per_ns = (times > end_ns / 6).sum() / (end_ns * 5 / 6)  # after the windows have settled
    assert per_ns == pytest.approx(success / slot_ns, rel=0.05)
