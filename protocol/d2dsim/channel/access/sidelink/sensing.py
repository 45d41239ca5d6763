"""Compiled: what a user has heard, worked out when it selects.

Fading and errors are hashes of a transmission's key and the listener. So a control message is
judged here, however much later, with the very draws that its data met in the air.
"""

from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Array, Flags, Floats, Ints, Record
from d2dsim.channel.access.sidelink.history import Past
from d2dsim.channel.access.sidelink.nearby import Grid, gather, pair_mw
from d2dsim.channel.access.sidelink.window import mark
from d2dsim.channel.clock import NS_PER_S
from d2dsim.channel.compiled import called, compiled, inline
from d2dsim.channel.interface import RECEIVED
from d2dsim.channel.propagation.fading import fade
from d2dsim.channel.propagation.interference import share_heard
from d2dsim.channel.propagation.params import ChannelParams, ReceiverParams
from d2dsim.channel.propagation.reception import outcome


class Listening(NamedTuple):
    """How users sense. Times are in slots."""

    control_from: int  # older control messages reserve nothing that is still to come
    periods: Ints  # those that a missed control message could have announced
    half_duplex: bool
    threshold_mw: float
    control_gain: float  # of a control message's SINR over its data's
    power_cycle: int  # LTE averages the power of slots this far apart; 0 for NR
    enough: int  # near senders


class Sensed(NamedTuple):
    """By request, subchannel and slot of the window."""

    unheard: Floats  # without subchannels: 1 where a missed control message may have reserved
    reserved_mw: Floats  # the strongest reservation that was decoded
    power_mw: Floats  # LTE: the mean in the past


class _Listener(NamedTuple):
    user: int
    arrived: int  # it heard nothing before this slot
    near: Ints
    near_mw: Floats  # -1 until it is needed
    far_mw: float
    was_sending: Flags  # by slot of the past


@compiled
def sense(
    params: ChannelParams,
    receiver: ReceiverParams,
    past: Past,
    grid: Grid,
    how: Listening,
    requests: Array,
    sensed: Sensed,
) -> None:
    """Fill `sensed` in. The receiver's noise is already lowered by the control's gain."""
    slots, subchannels = past.load.shape
    near, near_mw = np.empty(len(past.latest), np.int64), np.empty(len(past.latest))
    found, found_mw = np.empty(len(past.sent), np.int64), np.empty(len(past.sent))
    was_sending, wanted = np.empty(slots, np.bool_), np.empty(slots, np.bool_)
    heard_mw = np.empty((slots + 1, subchannels + 1))
    for n in range(len(requests)):
        user, period = requests[n]["user"], requests[n]["period"]
        count, far_mw = gather(params, grid, user, how.enough, near)
        near_mw[:count], was_sending[:], wanted[:] = -1.0, False, False
        me = _Listener(user, requests[n]["arrived"], near[:count], near_mw, far_mw, was_sending)
        if how.half_duplex:
            _own_slots(past, how, me, period, sensed.unheard[n])

        reserved_mw = sensed.reserved_mw[n]
        count = _strong(params, past, how, me, period, reserved_mw, wanted, found, found_mw)
        if count:
            _add_up(params, past, me, wanted, how.control_from, True, heard_mw)
        for k in range(count):
            one, signal_mw = past.sent[found[k]], found_mw[k]
            others_mw = _tuned(params, heard_mw[one["slot"] - past.start], one["subchannel"])
            others_mw = max(others_mw - signal_mw, 0.0) / how.control_gain
            if outcome(receiver, signal_mw, others_mw, user, one["key"]) == RECEIVED:
                _reserve(one, past.now, period, signal_mw, reserved_mw)

        if how.power_cycle:
            for at in range(slots):
                wanted[at] = not was_sending[at]
            _add_up(params, past, me, wanted, past.start, False, heard_mw)
            cycle = min(period, how.power_cycle) if period else how.power_cycle
            _average(params, heard_mw, wanted, cycle, sensed.power_mw[n])


@called
def _own_slots(past: Past, how: Listening, me: _Listener, period: int, unheard: Floats) -> None:
    """Note when the user was sending, and where a reservation made just then would fall."""
    number = past.latest[me.user] - past.first_number
    while number >= 0 and _end(past.sent[number]) > past.start:
        one = past.sent[number]
        for slot in range(max(one["slot"], past.start), min(_end(one), past.now)):
            me.was_sending[slot - past.start] = True
        for allowed in how.periods:
            mark(unheard, one["slot"] - past.now, one["slots"], allowed, period, 1.0)
        number = one["previous"] - past.first_number


@called
def _strong(
    params: ChannelParams,
    past: Past,
    how: Listening,
    me: _Listener,
    period: int,
    reserved_mw: Floats,
    wanted: Flags,
    found: Ints,
    found_mw: Floats,
) -> int:
    """List the control messages that would count if decoded, and flag their slots."""
    count, since = 0, max(how.control_from, me.arrived)
    for k in range(len(me.near)):
        number = past.latest[me.near[k]] - past.first_number
        while number >= 0 and past.sent[number]["slot"] >= since:
            one = past.sent[number]
            at = one["slot"] - past.start
            if not me.was_sending[at] and _reserve(one, past.now, period, 0.0, reserved_mw):
                power_mw = _mean_mw(params, me, k) * one["gain"]
                power_mw *= _fade(params, past, me.near[k], me.user, one)
                if power_mw > how.threshold_mw:
                    found[count], found_mw[count], wanted[at] = number, power_mw, True
                    count += 1
            number = one["previous"] - past.first_number
    return count


@inline
def _reserve(one: Record, now: int, own_period: int, power_mw: float, reserved_mw: Floats) -> bool:
    """Mark what a control message announces. True if any of it falls into the window."""
    start, slots, period = one["slot"] - now, one["slots"], one["period"]
    if start + max(one["after_1"], one["after_2"]) + period + slots <= 0:
        return False
    hits = mark(reserved_mw[one["subchannel"]], start, slots, period, own_period, power_mw)
    for after, on in ((one["after_1"], one["on_1"]), (one["after_2"], one["on_2"])):
        if after:
            hits |= mark(reserved_mw[on], start + after, slots, period, own_period, power_mw)
    return hits


@called
def _add_up(
    params: ChannelParams,
    past: Past,
    me: _Listener,
    wanted: Flags,
    since: int,
    faded: bool,
    heard_mw: Floats,
) -> None:
    """The power received in the wanted slots, by the subchannel that it was sent on.

    The last column is for what was sent on all. The last row is room for what lasted throughout.
    """
    slots, columns = len(wanted), heard_mw.shape[1]
    heard_mw[slots, :] = 0.0
    for at in range(since - past.start, min(me.arrived - past.start, slots)):
        heard_mw[at, :] = 0.0
    since = max(since, me.arrived)
    for at in range(since - past.start, slots):
        for column in range(columns - 1):
            heard_mw[at, column] = me.far_mw * past.load[at, column]
        heard_mw[at, columns - 1] = 0.0
    for k in range(len(me.near)):
        number = past.latest[me.near[k]] - past.first_number
        while number >= 0 and _end(past.sent[number]) > since:
            one = past.sent[number]
            for slot in range(max(one["slot"], since), min(_end(one), past.now)):
                if wanted[slot - past.start]:
                    power_mw = _mean_mw(params, me, k)
                    if faded:
                        power_mw *= _fade(params, past, me.near[k], me.user, one)
                    # Every sender has been counted as a far one already.
                    power_mw = one["gain"] * (power_mw - me.far_mw)
                    heard_mw[slot - past.start, one["subchannel"]] += power_mw
            number = one["previous"] - past.first_number

    for k in range(len(past.outside)):
        other = past.outside[k]
        first, end = max(other["slot"], since), min(other["end"], past.now)
        if first < end:
            power_mw = other["gain"] * pair_mw(params, other["source"], me.user)
            if first == since and end == past.now:
                first, end = past.now, past.now + 1
            for slot in range(first, end):
                heard_mw[slot - past.start, other["subchannel"]] += power_mw
    for at in range(since - past.start, slots if len(past.outside) else 0):
        for column in range(columns):
            heard_mw[at, column] += heard_mw[slots, column]


@called
def _average(
    params: ChannelParams, heard_mw: Floats, wanted: Flags, cycle: int, power_mw: Floats
) -> None:
    """For each slot of the window, the mean over the slots a whole number of cycles before it.

    A slot in which the user was sending is left out of the mean, and so does not look quiet.
    """
    slots, total_mw = len(wanted), heard_mw[-1]
    for offset in range(power_mw.shape[1]):
        samples, total_mw[:] = 0, 0.0
        for at in range(slots + offset % cycle - cycle, -1, -cycle):
            if wanted[at]:
                samples += 1
                for column in range(len(total_mw)):
                    total_mw[column] += heard_mw[at, column]
        for subchannel in range(len(power_mw)):
            mean_mw = _tuned(params, total_mw, subchannel) / samples if samples else np.inf
            power_mw[subchannel, offset] = max(mean_mw, 0.0)


@inline
def _tuned(params: ChannelParams, sent_on_mw: Floats, subchannel: int) -> float:
    """What falls into one subchannel, from a row of `_add_up`."""
    power_mw = sent_on_mw[-1]
    for other in range(len(sent_on_mw) - 1):
        power_mw += share_heard(params, other, subchannel) * sent_on_mw[other]
    return power_mw


@inline
def _mean_mw(params: ChannelParams, me: _Listener, k: int) -> float:
    if me.near_mw[k] < 0:
        me.near_mw[k] = pair_mw(params, me.near[k], me.user)
    return me.near_mw[k]


@inline
def _fade(params: ChannelParams, past: Past, source: int, user: int, one: Record) -> float:
    time_s = past.epoch_s + one["slot"] * past.slot_ns / NS_PER_S
    return fade(params, source, user, one["key"], time_s)


@inline
def _end(one: Record) -> int:
    return one["slot"] + one["slots"]
