"""Compiled: a station's frame goes on the air, and comes off it."""

import math

from d2dsim.arrays import Record
from d2dsim.channel.access.csma.backoff import next_state, sense
from d2dsim.channel.access.csma.field import Field, faded_power, far_field, spread
from d2dsim.channel.access.csma.hearing import (
    deafen,
    decode,
    hear,
    judge,
    outside_power,
    start_s,
    try_lock,
)
from d2dsim.channel.access.csma.rules import Rules
from d2dsim.channel.access.csma.state import FIRST_SPARE, LOGGED, NONE, SENDING, SPARES, State
from d2dsim.channel.access.csma.timers import set_timer
from d2dsim.channel.clock import NEVER
from d2dsim.channel.compiled import as_int, called
from d2dsim.channel.interface import ABSENT, RECEIVED
from d2dsim.channel.propagation.params import ChannelParams, ReceiverParams


@called
def begin_frame(
    params: ChannelParams, noise_mw: float, field: Field, state: State, rules: Rules, sender: Record
) -> None:
    """Start what the sender's record describes: to whom, from when until when, and how loud."""
    stations, receptions = state.stations, state.receptions
    timers, counts = state.timers, state.counts
    source, now_ns, gain = as_int(sender["user"]), sender["start_ns"], sender["gain"]
    key, time_s = next_state(sender, rules.key) & NEVER, start_s(sender, rules)
    sender["key"], sender["phase"], sender["garbled"] = key, SENDING, False
    sender["transmissions"] += 1
    sender["sends_at_ns"] = NEVER
    sense(sender, timers, rules, now_ns)
    set_timer(timers, 2 * sender["place"], 2 * sender["end_ns"])
    if rules.half_duplex:
        deafen(sender, receptions)
    state.sends_until_ns[source] = sender["end_ns"]
    entry = state.log[counts[LOGGED]]
    entry["start_ns"], entry["end_ns"] = now_ns, sender["end_ns"]
    entry["source"], entry["key"], entry["gain"] = source, key, gain
    counts[LOGGED] += 1

    count = spread(params, field, source, gain, key, time_s, now_ns)
    hear(field.reached, count, as_int(1), stations, receptions, timers, rules, now_ns)
    for k in range(0 if rules.by_chance else count):
        if field.reached[k]["power_mw"] >= rules.sense_mw:
            station = stations[field.reached[k]["place"]]
            if not (rules.half_duplex and station["transmissions"]):
                user = as_int(station["user"])
                outside_mw = outside_power(params, state.outside, user, key, time_s)
                try_lock(station, sender, field.reached[k]["power_mw"], outside_mw, noise_mw, rules)

    sender["receptions"], to_all = NONE, sender["to"] == NONE
    for k in range((state.degree[source] if to_all else 1) - 1, -1, -1):
        user = as_int(
            state.neighbours[state.first_neighbour[source] + k] if to_all else sender["to"]
        )
        if to_all and not state.present[user]:
            continue
        place, at = field.place[user], counts[FIRST_SPARE]
        station, reception = stations[place], receptions[at]
        counts[FIRST_SPARE], counts[SPARES] = reception["sibling"], counts[SPARES] - 1
        reception["sibling"], sender["receptions"] = sender["receptions"], at
        reception["next"], station["first_reception"] = station["first_reception"], at
        reception["sender"], reception["receiver"] = sender["place"], place
        reception["receiver_sent"] = rules.half_duplex and station["transmissions"] > 0
        reception["signal_mw"] = gain * faded_power(params, source, user, key, time_s)
        reception["outside_mw"] = outside_power(params, state.outside, user, key, time_s)
        reception["far_mw"] = far_field(field.cells, field.far_mw, place, as_int(NEVER))
        reception["peak_mw"] = station["near_mw"] + reception["outside_mw"]


@called
def end_frame(
    params: ChannelParams,
    receiver: ReceiverParams,
    field: Field,
    state: State,
    rules: Rules,
    sender: Record,
    reserve_ns: int,
) -> int:
    """Gives the count of `state.verdicts`. Who decoded the frame keeps quiet for `reserve_ns`."""
    stations, receptions = state.stations, state.receptions
    timers, counts = state.timers, state.counts
    source, now_ns, key = as_int(sender["user"]), sender["end_ns"], sender["key"]
    at, verdicts = sender["receptions"], 0
    while at != NONE:
        reception, verdict = receptions[at], state.verdicts[verdicts]
        station = stations[reception["receiver"]]
        far_mw = far_field(field.cells, field.far_mw, as_int(reception["receiver"]), now_ns)
        reception["peak_mw"] += max(reception["far_mw"], far_mw)
        judge(verdict, reception, station, sender, receiver, rules)
        if not (state.present[source] and state.present[station["user"]]):
            verdict["outcome"], verdict["sinr"] = ABSENT, math.nan
        if station["first_reception"] == at:
            station["first_reception"] = reception["next"]
        else:
            before = receptions[station["first_reception"]]
            while before["next"] != at:
                before = receptions[before["next"]]
            before["next"] = reception["next"]
        following, reception["sibling"] = reception["sibling"], counts[FIRST_SPARE]
        counts[FIRST_SPARE], counts[SPARES] = at, counts[SPARES] + 1
        at, verdicts = following, verdicts + 1

    count = spread(params, field, source, -sender["gain"], key, start_s(sender, rules), now_ns)
    for k in range(count):
        if -field.reached[k]["power_mw"] < rules.sense_mw:
            continue
        station = stations[field.reached[k]["place"]]
        if station["locked"] == sender["place"]:
            signal_mw, peak_mw = (
                station["locked_mw"],
                station["locked_peak_mw"] + field.reached[k]["far_mw"],
            )
            found = decode(receiver, signal_mw, peak_mw, station["user"], key)
            station["locked"], station["garbled"] = NONE, found != RECEIVED
            if found == RECEIVED:
                station["reserved_ns"] = max(station["reserved_ns"], now_ns + reserve_ns)
    hear(field.reached, count, as_int(-1), stations, receptions, timers, rules, now_ns)
    sender["transmissions"] -= 1
    sender["far_mw"] = far_field(field.cells, field.far_mw, as_int(sender["place"]), as_int(NEVER))
    sense(sender, timers, rules, now_ns)
    return verdicts
