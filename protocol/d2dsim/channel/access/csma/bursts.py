"""Compiled: the stations hear what else is on the air, which has no preamble to lock on to."""

from d2dsim.arrays import Array
from d2dsim.channel.access.csma.backoff import sense
from d2dsim.channel.access.csma.field import Field, far_field, spread
from d2dsim.channel.access.csma.hearing import deafen, hear, outside_power, start_s
from d2dsim.channel.access.csma.rules import Rules
from d2dsim.channel.access.csma.state import NONE, State
from d2dsim.channel.clock import NEVER
from d2dsim.channel.compiled import as_int, compiled
from d2dsim.channel.propagation.gain import mean_power
from d2dsim.channel.propagation.params import ChannelParams


@compiled
def hear_users(
    params: ChannelParams,
    field: Field,
    state: State,
    rules: Rules,
    sources: Array,
    time_s: float,
    change: int,
    now_ns: int,
) -> None:
    """Packets that go without backoff start (`change` is 1) or end (-1)."""
    stations, receptions, timers = state.stations, state.receptions, state.timers
    for k in range(len(sources)):
        source, gain = sources[k]["source"], change * sources[k]["gain"]
        sender = stations[field.place[source]]
        sender["transmissions"] += change
        if rules.half_duplex and change > 0:
            deafen(sender, receptions)
        sense(sender, timers, rules, now_ns)
        if gain:
            count = spread(params, field, source, gain, sources[k]["key"], time_s, now_ns)
            hear(field.reached, count, change, stations, receptions, timers, rules, now_ns)


@compiled
def hear_outside(
    params: ChannelParams,
    field: Field,
    state: State,
    rules: Rules,
    sources: Array,
    change: int,
    now_ns: int,
) -> None:
    """Outside sources switch on or off. Carrier sensing goes by their mean power."""
    stations = state.stations
    for place in range(len(stations)):
        station = stations[place]
        user = field.user[place]
        for k in range(len(sources)):
            mean_mw = sources[k]["gain"] * mean_power(params, sources[k]["source"], user)
            station["outside_mw"] += change * mean_mw
        if not len(state.outside):
            station["outside_mw"] = 0.0
        station["far_mw"] = far_field(field.cells, field.far_mw, place, as_int(NEVER))
        sense(station, state.timers, rules, now_ns)

        near_mw, at = station["near_mw"], station["first_reception"]
        if station["locked"] != NONE and stations[station["locked"]]["end_ns"] > now_ns:
            sender = stations[station["locked"]]
            power_mw = outside_power(params, sources, user, sender["key"], start_s(sender, rules))
            station["locked_outside_mw"] += change * power_mw
            power_mw = near_mw + station["locked_outside_mw"]
            station["locked_peak_mw"] = max(station["locked_peak_mw"], power_mw)
        while at != NONE:
            reception = state.receptions[at]
            sender, at = stations[reception["sender"]], reception["next"]
            if sender["end_ns"] > now_ns:
                time_s = start_s(sender, rules)
                power_mw = outside_power(params, sources, user, sender["key"], time_s)
                reception["outside_mw"] += change * power_mw
                reception["peak_mw"] = max(reception["peak_mw"], near_mw + reception["outside_mw"])
