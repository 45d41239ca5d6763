"""CSMA in whole rounds: data against Bianchi's model, the books, and the far field."""

import numpy as np
import pytest
from scipy.optimize import brentq

from building import LOSSLESS, assert_mean, disk, pair_set, run
from channel.stations import ACK, DIFS, SIFS, SLOT, WIFI, placed, play, radio, ring
from d2dsim.channel.clock import Clock

DATA = WIFI | {"channel.handshake": "abstract"}
PACKET = 1000  # microseconds, for 250 bytes
PAIR = placed([(0, 0), (10, 0)])


def bianchi_per_us(stations, window, stages):
    """Packets that get through, by "Performance Analysis of the IEEE 802.11 DCF"."""

    def attempt(p):
        return 2 / (1 + window + p * window * sum((2 * p) ** k for k in range(stages)))

    tau = attempt(brentq(lambda p: p - 1 + (1 - attempt(p)) ** (stations - 1), 0, 1))
    idle, success = (1 - tau) ** stations, stations * tau * (1 - tau) ** (stations - 1)
    collision_us = PACKET + DIFS
    success_us = collision_us + (SIFS + ACK if stages else 0)
    return success / (idle * SLOT + success * success_us + (1 - idle - success) * collision_us)


@pytest.mark.parametrize(("stations", "stages"), [(5, 5), (20, 5), (50, 5), (10, 0)])
def test_saturation_throughput_is_within_3_per_cent_of_bianchis_model(stations, stages):
    # Within a metre of each other all are equally strong, so there is no capture.
    graph = placed(ring(2 * stations - 1, 0.4), [(2 * k, 2 * k + 1) for k in range(stations)])
    keys = radio(cw_min=31, cw_max=32 * 2**stages - 1, mac_retries=100 if stages else 0)
    keys |= {"sharing.bytes": 10**8, "rounds.length_s": 6, "rounds.count": 1}
    trace = run(DATA | keys, graph, trace=True).trace
    arrived = trace[(trace.event == "packet") & (trace.cause.fillna("") == "")]
    per_us = (arrived.time_s > 1).sum() / 5e6  # after the windows have settled
    assert per_us == pytest.approx(bianchi_per_us(stations, 32, stages), rel=0.03)


@pytest.mark.parametrize("retries", [0, 3])
def test_a_lone_transfer_backs_off_between_its_packets(retries):
    result = run(DATA | {"sharing.bytes": 250_000, "radio.mac_retries": retries}, PAIR, trace=True)
    ends_us = (result.trace.time_s[result.trace.event == "packet"] * 1e6).round(3)
    slots = (np.diff(ends_us) - PACKET - DIFS - (SIFS + ACK if retries else 0)) / SLOT
    assert result.pairs.delivered.all()
    assert (len(ends_us), set(slots)) == (1000, set(range(16)))
    assert_mean(slots, 7.5)


def test_a_packets_acknowledgement_costs_energy_and_is_no_message():
    keys = {"sharing.bytes": 25_000, "radio.mac_retries": 1, "energy.listen_w": 0}
    result = run(DATA | keys | {"energy.transmit_w": 1}, PAIR)
    assert sorted(result.users.sharing_energy_j) == pytest.approx([100e-6 * ACK, 100e-6 * PACKET])
    assert "ack" not in result.summary["messages"]


def test_a_packet_needs_no_simpy_event(monkeypatch):
    steps, step = [], Clock.step
    monkeypatch.setattr(Clock, "step", lambda clock: steps.append(step(clock)))
    assert run(DATA | {"sharing.bytes": 5_000_000}, PAIR).pairs.delivered.all()
    assert 0 < len(steps) < 50


def test_pairs_that_sense_each_other_share_the_medium_and_distant_ones_do_not():
    def seconds(apart_m):
        graph = placed([(0, 0), (0, 1), (apart_m, 0), (apart_m, 1)], [(0, 1), (2, 3)])
        return run(DATA | {"sharing.bytes": 100_000}, graph).pairs.end_time_s.max()

    assert seconds(200) == pytest.approx(400e-6 * (PACKET + DIFS + 7.5 * SLOT), rel=0.02)
    assert 1.8 < seconds(20) / seconds(200) < 2


MIXES = {
    "handshake": {},
    "retries": {"radio.mac_retries": 2, "discovery.beacons": 2},
    "when paired": {"sharing.start": "when-paired", "sharing.bytes": 2000, "protocol.capacity": 2},
    "feedback": {"sharing.feedback": "frames", "sharing.bytes": 2000, "radio.mac_retries": 2},
    "feedback, together": {
        "sharing.feedback": "frames",
        "sharing.packets": 3,
        "sharing.retries": 2,
    },
    "crashes": {
        "sharing.start": "when-paired",
        "sharing.packets": 5,
        "radio.mac_retries": 1,
        "faults.crash_rate_per_s": 5,
        "rounds.mean_stay_s": 1,
        "rounds.count": 1,
    },
    "deadline": {"protocol.deadline_s": 0.008, "radio.mac_retries": 3, "sharing.packets": 2},
}


@pytest.mark.parametrize("mix", MIXES)
def test_the_books_balance_and_nobody_receives_while_it_sends(mix):
    result = run({"radio.preset": "wifi"} | disk(60) | MIXES[mix], trace=True)
    trace, summary = result.trace, result.summary
    sent, packets = trace[trace.event == "send"], trace[trace.event == "packet"]
    ends = trace[trace.event.isin(["receive", "loss"])]
    assert len(sent) == summary["messages"]["total"]
    assert (ends.event == "receive").sum() == summary["receptions"]
    assert (ends.event == "loss").sum() == sum(summary["lost_receptions"].values())
    to_one = sent.message[sent.peer.notna() & (sent.peer != "")]
    assert sorted(ends.message[ends.message.isin(to_one)]) == sorted(to_one)

    def spans(rows, who, start_s):
        start_ns, airtime_ns = np.round(start_s * 1e9), np.round(rows.airtime_s * 1e9)
        return np.stack([rows[who].astype(int), start_ns, start_ns + airtime_ns], axis=1)

    heard = ends[ends.event == "receive"][["message", "user"]].merge(
        sent[["message", "time_s", "airtime_s"]]
    )
    arrived = packets[packets.cause.fillna("") == ""]
    sending = [spans(sent, "user", sent.time_s)]
    sending.append(spans(packets, "user", packets.time_s - packets.airtime_s))
    receiving = [spans(heard, "user", heard.time_s)]
    receiving.append(spans(arrived, "peer", arrived.time_s - arrived.airtime_s))
    user, start, end = np.concatenate(sending).T[:, :, None]
    for others, own in ((sending, 1), (receiving, 0)):
        other, other_start, other_end = np.concatenate(others).T
        overlap = (user == other) & (start < other_end) & (other_start < end)
        assert set(overlap.sum(axis=1)) == {own}


def test_the_handshake_reaches_greedys_matching():
    keys = disk(150) | {"protocol.max_retries": "unlimited"}
    assert pair_set(run(keys | WIFI)) == pair_set(run(keys | LOSSLESS))


@pytest.mark.parametrize(
    ("name", "value", "makes_it_count"),
    [
        ("radio.cw_max", 63, {"radio.mac_retries": 1}),
        ("radio.subchannels", 3, {"channel.sharing": "radio"}),
        ("radio.slot_ms", 2, {"radio.access": "slotted"}),
    ],
)
def test_a_key_that_csma_does_not_use_is_warned_of(name, value, makes_it_count):
    def warns(more):
        keys = WIFI | disk(20) | {"channel.sharing": "perfect", name: value} | more
        return any(name in warning for warning in run(keys).summary["warnings"])

    assert warns({})
    assert not warns(makes_it_count)


# The fast mode's bound is that of docs/background/csma.md. Leaving the frames out would add 1.2 dB.
@pytest.mark.parametrize(("mode", "tolerance_db"), [("exact", 0.002), ("fast", 0.4)])
def test_frames_too_faint_to_count_singly_add_up(mode, tolerance_db):
    # 200 frames from 400 to 600 m away: each is over 20 dB under the noise.
    rng = np.random.default_rng(1)
    far = (rng.uniform(400, 600, 200) * np.exp(2j * np.pi * rng.random(200))).tolist()
    xy_m = [(0, 0), (10, 0), *((z.real, z.imag) for z in far)]
    frames = [(0, 1, 0), *((0, 2 + k, 2 + (k + 1) % 200) for k in range(200))]
    ends = play(xy_m, frames, radio(interference=mode)).ends

    def power_mw(distance_m):
        return 100 * (299792458 / 5.18e9 / 4 / np.pi) ** 2 * distance_m**-3.5

    noise_mw, far_mw = 10 ** (-16.7) * 20e6, power_mw(np.abs(far)).sum()
    assert far_mw > noise_mw / 3
    expected_db = 10 * np.log10(power_mw(10) / (noise_mw + far_mw))
    found_db = ends.sinr_db[ends.user.astype(int) == 0].item()
    assert found_db == pytest.approx(expected_db, abs=tolerance_db)
