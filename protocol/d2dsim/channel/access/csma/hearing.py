"""Compiled: what the stations make of frames as they come and go.

A station locks on to a frame whose preamble is strong and clear enough, and decodes nothing else
meanwhile. The frame is judged at its worst moment, as everything on the air is. Only the far field
is not followed throughout: the greater of its values at the two ends of the frame is added.
"""

import math

from d2dsim.arrays import Array, Ints, Record
from d2dsim.channel.access.csma.backoff import sense
from d2dsim.channel.access.csma.field import faded_power
from d2dsim.channel.access.csma.rules import Rules
from d2dsim.channel.access.csma.state import NONE
from d2dsim.channel.clock import NS_PER_S
from d2dsim.channel.compiled import called, inline
from d2dsim.channel.interface import HALF_DUPLEX, INTERFERENCE, PATH_LOSS, RECEIVED
from d2dsim.channel.propagation.draws import mix, uniform
from d2dsim.channel.propagation.params import ChannelParams, ReceiverParams
from d2dsim.channel.propagation.reception import outcome


@called
def hear(
    reached: Array,
    count: int,
    change: int,
    stations: Array,
    receptions: Array,
    timers: Ints,
    rules: Rules,
    now_ns: int,
) -> None:
    """The stations that a frame has reached hear it start (`change` is 1) or end (-1)."""
    for k in range(count):
        found = reached[k]
        station = stations[found["place"]]
        station["near_frames"] += change
        # Back to exactly 0, so that the rounding of a very strong frame cannot linger.
        near_mw = station["near_mw"] + found["power_mw"] if station["near_frames"] else 0.0
        station["near_mw"], station["far_mw"] = near_mw, found["far_mw"]
        if change > 0:
            disturb(station, receptions, near_mw)
        if station["busy"]:
            if change < 0 and near_mw + station["outside_mw"] < rules.sense_mw:
                sense(station, timers, rules, now_ns)
        elif near_mw + found["far_mw"] + station["outside_mw"] >= rules.sense_mw:
            sense(station, timers, rules, now_ns)


@inline
def disturb(station: Record, receptions: Array, power_mw: float) -> None:
    """Whatever a station is receiving meets this much power from near users."""
    if station["locked"] != NONE:
        with_outside_mw = power_mw + station["locked_outside_mw"]
        station["locked_peak_mw"] = max(station["locked_peak_mw"], with_outside_mw)
    at = station["first_reception"]
    while at != NONE:
        reception = receptions[at]
        reception["peak_mw"] = max(reception["peak_mw"], power_mw + reception["outside_mw"])
        at = reception["next"]


@called
def deafen(station: Record, receptions: Array) -> None:
    """A half-duplex station starts to send."""
    station["locked"], at = NONE, station["first_reception"]
    while at != NONE:
        receptions[at]["receiver_sent"], at = True, receptions[at]["next"]


@inline
def start_s(sender: Record, rules: Rules) -> float:
    return rules.epoch_s + sender["start_ns"] / NS_PER_S


@called
def outside_power(
    params: ChannelParams, outside: Array, user: int, key: int, time_s: float
) -> float:
    """Milliwatts at a user from outside sources, which fade anew for the frame with this key."""
    power_mw = 0.0
    for k in range(len(outside)):
        source = outside[k]
        own_key = mix(source["key"], key)
        power_mw += source["gain"] * faded_power(params, source["source"], user, own_key, time_s)
    return power_mw


@called
def try_lock(
    station: Record,
    sender: Record,
    signal_mw: float,
    outside_mw: float,
    noise_mw: float,
    rules: Rules,
) -> None:
    """A frame that is strong enough has just started, and the station has heard it."""
    now_ns, is_locked = sender["start_ns"], station["locked"] != NONE
    settled = is_locked and now_ns >= station["locked_at_ns"] + rules.sensing_ns
    if settled and not rules.capture:
        return
    users_mw = station["near_mw"] + station["far_mw"]
    rest_mw = noise_mw + max(users_mw - signal_mw, 0.0) + outside_mw
    is_strongest = not is_locked or signal_mw > station["locked_mw"]
    if is_strongest and signal_mw >= rules.preamble_sinr * rest_mw:
        station["locked"], station["locked_at_ns"] = sender["place"], now_ns
        station["locked_mw"], station["locked_outside_mw"] = signal_mw, outside_mw
        station["locked_peak_mw"] = station["near_mw"] + outside_mw
    elif is_locked and not settled:
        # Preambles that start together and drown each other leave nothing to lock on to.
        rest_mw = noise_mw + users_mw - station["locked_mw"] + station["locked_outside_mw"]
        if station["locked_mw"] < rules.preamble_sinr * rest_mw:
            station["locked"] = NONE


@called
def decode(receiver: ReceiverParams, signal_mw: float, peak_mw: float, user: int, key: int) -> int:
    return outcome(receiver, signal_mw, max(peak_mw - signal_mw, 0.0), user, key)


@called
def judge(
    verdict: Record,
    reception: Record,
    station: Record,
    sender: Record,
    receiver: ReceiverParams,
    rules: Rules,
) -> None:
    """Fill in how a frame that ends now fared at a station that it was meant for."""
    user, signal_mw, peak_mw = station["user"], reception["signal_mw"], reception["peak_mw"]
    sinr = signal_mw / (receiver.noise_mw + max(peak_mw - signal_mw, 0.0))
    if rules.by_chance:
        found = RECEIVED if uniform(mix(sender["key"], user), 0) < signal_mw else PATH_LOSS
        signal_mw = sinr = math.nan
    elif signal_mw < max(rules.sense_mw, rules.preamble_sinr * receiver.noise_mw):
        found = PATH_LOSS
    else:
        found = decode(receiver, signal_mw, peak_mw, user, sender["key"])
        if found == RECEIVED and station["locked"] != sender["place"]:
            found = INTERFERENCE
    if reception["receiver_sent"]:
        found, sinr = HALF_DUPLEX, math.nan
    verdict["user"], verdict["outcome"] = user, found
    verdict["signal_mw"], verdict["sinr"] = signal_mw, sinr
