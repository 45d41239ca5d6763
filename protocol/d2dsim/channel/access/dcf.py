"""Compiled: what every 802.11 station senses, decodes and counts down as frames come and go.

A station is busy while it sends or while the power that it receives, summed over all frames,
reaches the carrier-sense level. Its backoff runs from `ready_ns`, one interframe space after it
was last busy, and freezes when it is busy again.

It locks on to a frame that is strong and clear enough at its start, and decodes it if the SINR
stays above the threshold to the end. So frames that overlap only in part count in full while
they overlap, and not at all before or after.
"""

import math
from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.channel.gain import Law, between, compiled, fade, inline, uniform
from d2dsim.channel.interface import HALF_DUPLEX, INTERFERENCE, PATH_LOSS, RECEIVED

# 802.11a's OFDM timing in a 20 MHz channel.
SLOT_NS = 9_000
SIFS_NS = 16_000
DIFS_NS = SIFS_NS + 2 * SLOT_NS
SENSING_NS = 4_000  # a frame goes unnoticed for this long, so starts this close collide
NEVER = np.iinfo(np.int64).max
_ACK_BYTES = 14

STATION = np.dtype(
    [
        ("power_mw", np.float64),
        ("sends_at_ns", np.int64),  # NEVER while it has no frame or is frozen
        ("locked", np.int32),  # the sender that it is decoding, or -1
        ("busy", np.bool_),
        ("sending", np.bool_),
        ("has_frame", np.bool_),
        ("garbled", np.bool_),  # its last frame was, so it waits EIFS rather than DIFS
        ("locked_mw", np.float64),
        ("locked_peak_mw", np.float64),
        ("locked_at_ns", np.int64),
        ("ready_ns", np.int64),
        ("reserved_ns", np.int64),  # the NAV: an acknowledgement is due until then
        ("sent_from_ns", np.int64),
        ("sent_until_ns", np.int64),
        ("slots", np.int32),  # of backoff, left at `ready_ns`
        ("unbacked", np.bool_),  # about to send after DIFS alone
    ],
    align=True,
)


class Receiver(NamedTuple):
    noise_mw: float
    threshold: float
    sense_mw: float
    capture: bool
    cw_min: int
    eifs_ns: int


def airtime_ns(size_bytes: int, rate_bit_per_s: float) -> int:
    """The preamble and header, then whole 4 us symbols for the frame and 22 bits around it.

    >>> airtime_ns(64, 6e6), ack_ns(6e6)
    (112000, 44000)
    """
    return 20_000 + 4_000 * math.ceil((8 * size_bytes + 22) * 250_000 / rate_bit_per_s)


def ack_ns(rate_bit_per_s: float) -> int:
    return airtime_ns(_ACK_BYTES, rate_bit_per_s)


@compiled
def request(stations: Array, user: int, now_ns: int, slots: int) -> int:
    """A station with nothing queued gets a frame. Returns when it will send, if it can tell."""
    station = stations[user]
    station["has_frame"] = True
    if station["busy"] or station["reserved_ns"] > now_ns:
        if station["slots"] == 0:
            station["slots"] = slots
    elif station["slots"] == 0 or station["ready_ns"] + station["slots"] * SLOT_NS <= now_ns:
        station["ready_ns"] = max(station["ready_ns"], now_ns + DIFS_NS)
        station["slots"], station["unbacked"] = 0, True
    return _plan(station)


@compiled
def back_off(stations: Array, user: int, slots: int, has_frame: bool) -> int:
    """After each attempt a station counts down afresh, whether or not it has another frame."""
    station = stations[user]
    station["slots"], station["has_frame"], station["unbacked"] = slots, has_frame, False
    return _plan(station)


@compiled
def begin(
    stations: Array,
    receiver: Receiver,
    law: Law,
    table: Floats,
    places: Floats,
    first: Ints,
    degree: Ints,
    peak_mw: Floats,
    other: Ints,
    sender: int,
    key: int,
    now_ns: int,
    is_ack: bool,
) -> tuple[int, int]:
    """A frame starts. Returns the time and the station of the next one, as things stand.

    `peak_mw` runs parallel to the adjacency array `other`: the most power that each neighbour of
    a sending station has met during its frame.
    """
    own = stations[sender]
    own["sending"], own["locked"], own["sent_from_ns"] = True, -1, now_ns
    if not is_ack:
        own["has_frame"], own["sends_at_ns"], own["unbacked"] = False, NEVER, False
    peak_mw[first[sender] : first[sender] + degree[sender]] = 0

    for user in range(len(stations)):
        station = stations[user]
        if user != sender:
            power = between(law, table, places, sender, user) * fade(law, key, user)
            station["power_mw"] += power
            if power >= receiver.sense_mw and not station["sending"]:
                _try_lock(station, receiver, sender, power, now_ns)
            if station["locked"] >= 0:
                station["locked_peak_mw"] = max(station["locked_peak_mw"], station["power_mw"])
        if not station["busy"] and (user == sender or station["power_mw"] >= receiver.sense_mw):
            _freeze(station, now_ns, int(uniform(key + 1, user) * (receiver.cw_min + 1)))

    next_ns, next_user = NEVER, -1
    for user in range(len(stations)):
        if stations[user]["sending"]:
            for entry in range(first[user], first[user] + degree[user]):
                peak_mw[entry] = max(peak_mw[entry], stations[other[entry]]["power_mw"])
        elif stations[user]["sends_at_ns"] < next_ns:
            next_ns, next_user = stations[user]["sends_at_ns"], user
    return next_ns, next_user


@compiled
def end(
    stations: Array,
    receiver: Receiver,
    law: Law,
    table: Floats,
    places: Floats,
    hearers: Ints,
    peak_mw: Floats,
    sender: int,
    key: int,
    now_ns: int,
    reserve_ns: int,
) -> tuple[int, int, Ints, Floats]:
    """A frame ends. Returns the next frame as `begin` does, then each hearer's outcome and its
    lowest SINR. Those who decoded the frame, and its sender, keep quiet for `reserve_ns` more."""
    own = stations[sender]
    outcome, sinr = np.empty(len(hearers), np.int64), np.empty(len(hearers))
    for k, user in enumerate(hearers):
        station = stations[user]
        power = between(law, table, places, sender, user) * fade(law, key, user)
        sinr[k] = power / (receiver.noise_mw + max(peak_mw[k] - power, 0.0))
        if station["locked"] == sender and sinr[k] >= receiver.threshold:
            outcome[k] = RECEIVED
        elif station["sending"] or station["sent_until_ns"] > own["sent_from_ns"]:
            outcome[k], sinr[k] = HALF_DUPLEX, np.nan
        elif power < max(receiver.sense_mw, receiver.threshold * receiver.noise_mw):
            outcome[k] = PATH_LOSS
        else:
            outcome[k] = INTERFERENCE

    own["sending"], own["sent_until_ns"], own["garbled"] = False, now_ns, False
    own["reserved_ns"] = max(own["reserved_ns"], now_ns + reserve_ns)
    next_ns, next_user = NEVER, -1
    for user in range(len(stations)):
        station = stations[user]
        if user != sender:
            power = between(law, table, places, sender, user) * fade(law, key, user)
            station["power_mw"] -= power
        if station["locked"] == sender:
            station["locked"] = -1
            rest_mw = receiver.noise_mw + max(station["locked_peak_mw"] - station["locked_mw"], 0.0)
            station["garbled"] = station["locked_mw"] < receiver.threshold * rest_mw
            if not station["garbled"]:
                station["reserved_ns"] = max(station["reserved_ns"], now_ns + reserve_ns)
        if station["busy"] and not station["sending"] and station["power_mw"] < receiver.sense_mw:
            station["busy"] = False
            space_ns = receiver.eifs_ns if station["garbled"] else DIFS_NS
            station["ready_ns"] = max(now_ns + space_ns, station["reserved_ns"] + DIFS_NS)
            station["garbled"] = False
            _plan(station)
        if station["sends_at_ns"] < next_ns:
            next_ns, next_user = station["sends_at_ns"], user
    return next_ns, next_user, outcome, sinr


@inline
def _try_lock(station: Array, receiver: Receiver, sender: int, power: float, now_ns: int) -> None:
    settled = station["locked"] >= 0 and now_ns >= station["locked_at_ns"] + SENSING_NS
    if settled and not receiver.capture:
        return
    rest_mw = receiver.noise_mw + max(station["power_mw"] - power, 0.0)
    stronger = station["locked"] < 0 or power > station["locked_mw"]
    if stronger and power >= receiver.threshold * rest_mw:
        station["locked"], station["locked_at_ns"] = sender, now_ns
        station["locked_mw"], station["locked_peak_mw"] = power, 0.0
    elif not settled and station["locked"] >= 0:
        # Preambles that start together and drown each other leave nothing to lock on to.
        others_mw = receiver.noise_mw + station["power_mw"] - station["locked_mw"]
        if station["locked_mw"] < receiver.threshold * others_mw:
            station["locked"] = -1


@inline
def _freeze(station: Array, now_ns: int, fresh_slots: int) -> None:
    station["busy"] = True
    noticed_ns = now_ns + SENSING_NS
    if station["sends_at_ns"] >= noticed_ns:
        passed = max(noticed_ns - 1 - station["ready_ns"], 0) // SLOT_NS
        station["slots"] = fresh_slots if station["unbacked"] else max(station["slots"] - passed, 0)
        station["sends_at_ns"], station["unbacked"] = NEVER, False


@inline
def _plan(station: Array) -> int:
    station["sends_at_ns"] = NEVER
    if station["has_frame"] and not station["busy"]:
        station["sends_at_ns"] = station["ready_ns"] + station["slots"] * SLOT_NS
    return station["sends_at_ns"]  # type: ignore[return-value]
