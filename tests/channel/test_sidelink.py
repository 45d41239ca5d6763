"""The standard sidelink in whole runs, against closed forms and the standards' own figures."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, chisquare

from building import assert_mean, disk, run
from d2dsim import InputError, Protocol

UNLIKELY = 1e-4
CLEAN = {"radio.access": "sidelink", "radio.fading": "none"}
PAIR = np.array([[0.0, 0.0], [5.0, 0.0]])
APART = np.column_stack([1000.0 * np.arange(60), np.zeros(60)])
PAIRS = np.concatenate([APART, APART + PAIR[1]])
# Under Rayleigh fading a try over this link succeeds with chance exp(-threshold / SNR), a half.
WEAK = {
    "radio.access": "sidelink",
    "radio.path_loss": lambda d, f: 20 + 105 - 5 + 10 * np.log10(np.log(2)) + 100 * (d > 9),
}


def talkers(count, period_s, speakers=(0,), to=None, heard=None, **shape):
    """Keys for a protocol whose speakers each send so many numbered frames."""

    class Talker(Protocol):
        def start(self):
            self.sent = 0
            if self.id in speakers:
                self.on_alarm(None)
            else:
                self.finish()

        def on_alarm(self, name):
            if to is None:
                self.broadcast("talk", self.sent, **shape)
            else:
                self.send(to, "talk", self.sent, **shape)
            self.sent += 1
            if self.sent < count:
                self.set_alarm(None, period_s)
            else:
                self.finish()

        def receive(self, messages):
            if heard is not None:
                heard.extend((message.sender, message.data) for message in messages)

    return {"protocol.name": Talker}


def on_air(result):
    """Frames and packets in order, with their first slot and their end, in slots."""
    trace, slot_s = result.trace, result.scenario.radio.slot_ms / 1000
    sent = trace[trace.event.isin(["send", "packet"]) & trace.airtime_s.notna()].copy()
    start_s = sent.time_s - sent.airtime_s.where(sent.event == "packet", 0)
    sent["slot"] = (start_s / slot_s).round().astype(int)
    sent["end"] = sent.slot + (sent.airtime_s / slot_s).round().astype(int)
    return sent.sort_values("slot", kind="stable")


def periods_kept(sent, period):
    """For how many periods in a row each user kept each of its first four resources."""
    kept = []
    for _, own in sent.groupby("user"):
        moves = (np.diff(own.slot) != period) | (np.diff(own.subchannel) != 0)
        kept += np.diff(np.flatnonzero(moves)[:4], prepend=-1).tolist()
    return np.array(kept)


def test_random_choice_delivers_what_the_closed_form_says():
    users, window, subchannels, frames = 8, 5, 3, 30
    keys = {"radio.window_slots": window, "radio.subchannels": subchannels, "radio.sensing": False}
    shares, places = [], np.random.default_rng(0).random((users, 2)) / 2  # all equally loud
    for seed in range(8):
        heard = []
        run(
            CLEAN | keys | talkers(frames, 0.01, range(users), heard=heard) | {"seed": seed}, places
        )
        shares.append(len(heard) / (frames * users * (users - 1)))
    assert_mean(shares, (1 - 1 / window) * (1 - 1 / (window * subchannels)) ** (users - 2))


@pytest.mark.parametrize(("period_ms", "fewest", "most"), [(100, 5, 15), (50, 10, 30)])
def test_periodic_frames_keep_a_resource_for_the_counter_of_the_standard(period_ms, fewest, most):
    keys = {"radio.frame_period_ms": period_ms, "radio.window_slots": 2, "radio.sensing": False}
    keys |= {"radio.subchannels": 10_000}  # so that nobody draws the same resource twice
    sent = on_air(
        run(CLEAN | keys | talkers(4 * most + 3, period_ms / 1000, range(60)), APART, trace=True)
    )
    kept = periods_kept(sent[sent.data.astype(int) >= 2], period_ms)
    assert (kept.min(), kept.max()) == (fewest, most)
    assert chisquare(np.bincount(kept)[fewest:]).pvalue > UNLIKELY
    assert (sent.slot - period_ms * sent.data.astype(int)).between(0, 1).all()


@pytest.mark.parametrize("keep", [0, 0.6])
def test_a_transfer_keeps_its_resource_again_with_the_keep_probability(keep):
    keys = {"sharing.packets": 240, "radio.packet_period_ms": 100, "radio.keep_probability": keep}
    keys |= {"radio.slot_ms": 50, "radio.subchannels": 500, "radio.sensing": False}
    sent = on_air(run(CLEAN | keys | {"channel.handshake": "abstract"}, PAIRS, trace=True))
    assert_mean(periods_kept(sent, 2), 10 / (1 - keep))


def test_frames_that_are_not_periodic_reserve_nothing():
    sent = on_air(run(CLEAN | talkers(200, 0.05), PAIR, trace=True))
    assert chisquare(np.bincount(sent.slot % 50)).pvalue > UNLIKELY
    assert (np.diff(sent.slot) == 50).mean() < 0.2  # 1 in 16 by chance


def test_feedback_cancels_the_repeats_of_a_frame():
    heard, frames, repeats = [], 300, 2
    keys = talkers(frames, 0.02, to=1, heard=heard) | {"radio.harq_repeats": repeats}
    result = run(WEAK | keys, PAIR, trace=True)
    assert len(set(heard)) == len(heard) == result.summary["receptions"]
    assert binomtest(len(heard), frames, 1 - 0.5 ** (1 + repeats)).pvalue > UNLIKELY
    assert_mean(on_air(result).groupby("data").size(), 2 - 0.5**repeats)
    assert result.summary["retransmissions"] == result.summary["messages"]["total"] - frames


def test_blind_repeats_are_all_sent_and_counted_but_the_rules_get_one_copy():
    heard, frames = [], 150
    keys = talkers(frames, 0.02, heard=heard) | {"radio.blind_repeats": 2}
    result = run(WEAK | keys, PAIR, trace=True)
    summary, received = result.summary, result.trace[result.trace.event == "receive"]
    outcomes = summary["receptions"] + sum(summary["lost_receptions"].values())
    assert summary["messages"]["total"] == outcomes == 3 * frames
    assert binomtest(summary["receptions"], 3 * frames, 0.5).pvalue > UNLIKELY
    arrived = on_air(result).set_index("message").data[received.message].astype(int)
    assert sorted(number for _, number in heard) == sorted(set(arrived))


@pytest.mark.parametrize(("key", "tries"), [("harq_repeats", 1.75), ("blind_repeats", 3)])
def test_a_packet_is_lost_only_if_all_its_tries_are(key, tries):
    keys = {"channel.handshake": "abstract", f"radio.{key}": 2, "sharing.packets": 4}
    keys |= {"radio.packet_period_ms": 20}
    places = np.concatenate([PAIR + np.array([1000 * k, 0]) for k in range(300)])
    pairs = run(WEAK | keys, places).pairs
    assert binomtest(int(pairs.delivered.sum()), len(pairs), (7 / 8) ** 4).pvalue > UNLIKELY
    assert set(pairs.cause[pairs.delivered == 0]) == {"path_loss"}
    # The transfer ends with its last packet's first success.
    assert_mean(pairs.packets_sent, 3 * tries + 1.75)


@pytest.mark.parametrize(("preset", "period_s"), [("nr-sidelink", 0.01), ("lte-sidelink", 0.02)])
def test_a_lone_transfer_moves_one_packet_in_each_period(preset, period_s):
    keys = {"radio.preset": preset, "radio.fading": "none", "sharing.bytes": 50_000}
    pair = run(keys, PAIR).pairs.iloc[0]
    assert pair.delivered
    assert pair.packets_sent == 200
    assert 199 * period_s < pair.end_time_s - pair.start_time_s <= 200 * period_s + 0.001
    assert pair.goodput_bit_per_s == pytest.approx(250 * 8 / period_s, rel=0.01)


def test_a_long_transfer_costs_no_more_events_than_a_short_one():
    def events(size_bytes):
        counters = []

        def spy(world):
            counters.append(world.env._eid)
            yield world.wait(0)

        keys = {"radio.preset": "nr-sidelink", "sharing.bytes": size_bytes}
        run(keys | {"extensions.processes": [spy]}, PAIR)
        return next(counters[0])

    assert events(100_000) == events(10_000)


def test_running_ahead_of_the_clock_changes_nothing():
    def ticker(world):
        while True:
            yield world.wait(0.0005)

    jammer = {"x_m": 0, "y_m": 0, "power_dbm": 10, "start_s": 0.3, "end_s": 0.6}
    keys = disk(60) | {"radio.preset": "nr-sidelink", "radio.interferers": [jammer]}
    keys |= {"sharing.bytes": 20_000, "radio.doppler_hz": 8}
    pd.testing.assert_frame_equal(
        run(keys).pairs, run(keys | {"extensions.processes": [ticker]}).pairs
    )


@pytest.mark.parametrize("selection", ["nr", "lte"])
def test_sensing_sorts_out_transfers_that_all_hear_each_other(selection):
    places = np.random.default_rng(0).random((16, 2)) / 2
    keys = CLEAN | {"radio.selection": selection, "radio.subchannels": 2, "sharing.packets": 200}
    keys |= {"channel.handshake": "abstract"}
    lost = {}
    for sensing in (True, False):
        sent = on_air(run(keys | {"radio.sensing": sensing}, places, trace=True))
        late = sent[(sent.event == "packet") & (sent.slot > 1000)]
        lost[sensing] = late.cause.isin(["interference"]).mean()
    assert lost[False] > (1 - (19 / 20) ** 7) / 2
    assert lost[True] < lost[False] / 5


def test_a_frame_keeps_the_size_power_and_subchannel_that_its_protocol_chose():
    shape = {"size_bytes": 600, "subchannel": 7, "power_dbm": 0}
    trace = run(CLEAN | talkers(30, 0.1, **shape), PAIR, trace=True).trace
    sent, received = trace[trace.event == "send"], trace[trace.event == "receive"]
    assert set(zip(sent.airtime_s, sent.subchannel, strict=True)) == {(0.003, 7)}
    snr_db = 0 - 40.052 - 35 * np.log10(5) + 105
    assert received.sinr_db.tolist() == pytest.approx([snr_db] * 30, abs=0.01)


def test_a_transfer_moves_to_the_subchannel_that_its_protocol_chose():
    class Mover(Protocol):
        def start(self):
            self.commit(1 - self.id)
            self.share(1 - self.id, subchannel=2)
            self.set_alarm(None, 0.1)
            self.finish()

        def on_alarm(self, name):
            self.share(1 - self.id, subchannel=6)

    keys = {"protocol.name": Mover, "sharing.start": "when-paired", "sharing.packets": 200}
    result = run(CLEAN | keys, PAIR, trace=True)
    sent = on_air(result)
    assert sent.subchannel.tolist() == np.where(sent.slot < 100, 2, 6).tolist()
    assert result.pairs[["subchannel", "packets_sent"]].to_numpy().tolist() == [[6, 200]]


def test_a_user_with_more_frames_than_its_window_holds_sends_them_all_in_turn():
    heard, keys = [], {"radio.window_slots": 4}
    result = run(CLEAN | keys | talkers(60, 0, heard=heard, size_bytes=500), PAIR, trace=True)
    sent = on_air(result)
    assert sorted(heard) == [(0, number) for number in range(60)]
    assert (sent.slot.to_numpy()[1:] >= sent.end.to_numpy()[:-1]).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"radio.preset": "nr-sidelink", "protocol.capacity": 2, "discovery.period_ms": 30},
        {"radio.preset": "nr-sidelink", "radio.packet_period_ms": 1, "sharing.feedback": "frames"},
        {"radio.preset": "lte-sidelink", "radio.blind_repeats": 1, "faults.crash_rate_per_s": 0.3},
        {"radio.preset": "lte-sidelink", "rounds.length_s": 0.5, "rounds.count": 1},
    ],
)
def test_a_user_sends_one_thing_at_a_time_and_receives_nothing_meanwhile(keys):
    sharing = {"sharing.start": "when-paired", "sharing.bytes": 5000}
    result = run(disk(60) | sharing | keys, trace=True)
    sent, busy = on_air(result), set()
    for user, first, end in zip(sent.user, sent.slot, sent.end, strict=True):
        slots = {(user, slot) for slot in range(first, end)}
        assert not slots & busy
        busy |= slots
    frames = sent[sent.event == "send"].set_index("message")
    received = result.trace[result.trace.event == "receive"]
    assert not busy & set(zip(received.user, frames.slot[received.message], strict=True))
    packets = sent[(sent.event == "packet") & (sent.cause.fillna("") == "")]
    assert not busy & set(zip(packets.peer, packets.slot, strict=True))
    assert len(received) > 100 < len(packets)


def test_beacons_still_queued_when_discovery_ends_are_dropped():
    keys = {"radio.preset": "lte-sidelink", "radio.blind_repeats": 1, "discovery.period_ms": 1}
    result = run(disk(100) | keys, trace=True)
    sent = on_air(result)
    assert sent.slot[sent.kind == "beacon"].max() <= sent.slot[sent.kind != "beacon"].min()


def test_the_released_preset_is_still_slotted_access():
    assert run(disk(20) | {"radio.preset": "sidelink"}).scenario.radio.access == "slotted"


def test_a_window_too_large_to_hold_is_refused_by_its_keys():
    keys = {"radio.window_slots": 100_000, "radio.subchannels": 1000}
    with pytest.raises(InputError, match=r"selection window .* radio\.window_slots"):
        run(CLEAN | keys, PAIR)
