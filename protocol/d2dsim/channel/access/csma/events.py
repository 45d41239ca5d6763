"""Compiled: the stations' own events, in order of time, up to one that the round must hear of."""

import math

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.channel.access.csma.backoff import (
    draw_backoff,
    expiry_ns,
    freeze,
    has_work,
    plan,
    sense,
    senses_busy,
    wake,
)
from d2dsim.channel.access.csma.field import Field, far_field
from d2dsim.channel.access.csma.frames import begin_frame, end_frame
from d2dsim.channel.access.csma.rules import Rules
from d2dsim.channel.access.csma.state import (
    ANSWERING,
    CONTENDING,
    FRAME,
    FRAME_ACK,
    LOGGED,
    NONE,
    PACKET,
    PACKET_ACK,
    SENDING,
    SPARES,
    TRIES,
    State,
)
from d2dsim.channel.access.csma.timers import STEP, TIMER, set_timer
from d2dsim.channel.clock import NEVER
from d2dsim.channel.compiled import called, compiled
from d2dsim.channel.interface import RECEIVED
from d2dsim.channel.packets import Quota, certain
from d2dsim.channel.propagation.params import ChannelParams, ReceiverParams
from d2dsim.channel.transfers import SENDING as UNDER_WAY

(
    NOTHING,  # up to the last step
    RECORD,  # `state.tries` is full, or its last packet may end a transfer
    NO_ROOM,  # in the log or for receptions; the step is still to come
    STARTED, ENDED, ACK_STARTED, ACK_ENDED, UNANSWERED,  # of frames
    EXPIRED, GONE,  # a frame was not sent
    PACKET_EXPIRED, PACKET_LATE,
    _GO,  # the station's record says what it sends now
) = range(13)  # fmt: skip


@compiled
def offer(
    stations: Array,
    timers: Ints,
    cells: Array,
    far_mw: Floats,
    rules: Rules,
    now_ns: int,
    place: int,
    transfer: int,
    frame: tuple[int, int, float, int, int],
) -> int:
    """Give a station a transfer, or with NONE the frame that is first in its queue.

    A frame is its addressee, airtime (0 for no frame), gain, time of queueing, and retries so far.
    Gives the first step that is due.
    """
    station, (to, airtime_ns, gain, since_ns, retries) = stations[place], frame
    if not has_work(station) and since_ns == now_ns and not retries:
        station["far_mw"] = far_field(cells, far_mw, place)
        sense(station, timers, rules, now_ns)
        wake(station, rules, now_ns)
    if transfer != NONE:
        station["transfer"], station["packet_since_ns"] = transfer, since_ns
        station["packet_retries"], station["packet_arrived"] = 0, False
    else:
        station["frame_to"], station["frame_ns"], station["frame_gain"] = to, airtime_ns, gain
        station["frame_since_ns"] = since_ns
    if retries:
        draw_backoff(station, rules, retries)
    plan(station, timers, rules, now_ns)
    return timers[STEP, 1]  # type: ignore[no-any-return]


@compiled
def advance(
    params: ChannelParams,
    receiver: ReceiverParams,
    field: Field,
    state: State,
    rules: Rules,
    rows: Array,
    quota: Quota,
    packet_ns: int,
    limit_ns: int,
    last_step: int,
) -> tuple[int, int, int, int, int]:
    """Gives the news, its step and user, a number, and the count of `state.tries`.

    The number is that of the verdicts on a frame, of the addressee of an acknowledgement, or of a
    transfer. The tries must be recorded before the next call.
    """
    stations, timers, counts = state.stations, state.timers, state.counts
    for k in range(counts[TRIES]):
        stations[state.tries[k]["place"]]["unrecorded"] = 0
    counts[TRIES] = 0
    news, step, user, number = NOTHING, 0, 0, 0
    while news == NOTHING and timers[STEP, 1] <= last_step:
        step, timer = timers[STEP, 1], timers[TIMER, 1]
        station, now_ns = stations[timer >> 1], step >> 1
        user = np.int64(station["user"])
        if timer & 1:
            set_timer(timers, timer, np.int64(NEVER))
            news = UNANSWERED if station["unanswered"] == FRAME else NOTHING
            _conclude(station, timers, rules, now_ns, np.bool_(False))
        elif station["phase"] == SENDING:
            wants_ack = rules.retries > 0 and station["kind"] <= PACKET and station["to"] != NONE
            reserve_ns = rules.sifs_ns + rules.ack_ns if wants_ack else 0
            number = end_frame(params, receiver, field, state, rules, station, reserve_ns)
            news = ENDED if station["kind"] == FRAME else NOTHING
            if station["kind"] == FRAME_ACK:
                news = ACK_ENDED
            elif station["kind"] == PACKET:
                news = _note(station, state.verdicts[0], state.tries, counts, rules, rows, quota)
            peer = stations[field.place[station["to"]]]
            arrived = state.verdicts[0]["outcome"] == RECEIVED
            _follow_up(station, peer, timers, rules, wants_ack, arrived)
        elif counts[LOGGED] == len(state.log) or counts[SPARES] <= state.degree[user]:
            news = NO_ROOM
        else:
            if station["phase"] == ANSWERING:
                news = _answer(
                    station, timers, rules, now_ns, field.place[station["to"]], state.present[user]
                )
                number = station["to"]
            else:
                number = station["transfer"]
                station["far_mw"] = far_field(field.cells, field.far_mw, timer >> 1)
                news = _contend(
                    station, timers, rules, now_ns, state.present[user], rows, packet_ns, limit_ns
                )
            if news == _GO:
                begin_frame(params, receiver.noise_mw, field, state, rules, station)
                news = STARTED if station["kind"] == FRAME else NOTHING
                news = ACK_STARTED if station["kind"] == FRAME_ACK else news
    return news, step, user, number, counts[TRIES]


@called
def _contend(
    station: Array,
    timers: Ints,
    rules: Rules,
    now_ns: int,
    is_present: bool,
    rows: Array,
    packet_ns: int,
    limit_ns: int,
) -> int:
    """The timer of a station that contends has run out. Its frame goes before its packet."""
    transfer, news = station["transfer"], NOTHING
    if transfer != NONE and not (is_present and rows[transfer]["state"] == UNDER_WAY):
        station["transfer"] = NONE
    # What it could not be told of: the far field, or its own packet that needs no backoff.
    if station["transmissions"] or (not station["busy"] and senses_busy(station, rules.sense_mw)):
        freeze(station, rules, now_ns, now_ns)

    if station["frame_ns"] and not is_present:
        station["frame_ns"], news = 0, GONE
    elif not has_work(station):
        pass
    elif station["sends_at_ns"] != now_ns:
        sense(station, timers, rules, now_ns)
        if station["busy"] and expiry_ns(station, rules) <= now_ns:
            if station["frame_ns"]:
                station["frame_ns"], news = 0, EXPIRED
            else:
                news = NOTHING if station["packet_arrived"] else PACKET_EXPIRED
                station["packet_since_ns"] = now_ns
                station["packet_retries"], station["packet_arrived"] = 0, False
    elif station["frame_ns"]:
        station["kind"], station["to"] = FRAME, station["frame_to"]
        station["gain"], station["end_ns"] = station["frame_gain"], now_ns + station["frame_ns"]
        station["frame_ns"], news = 0, _GO
    elif now_ns + packet_ns > limit_ns:
        station["transfer"], news = NONE, PACKET_LATE
    else:
        station["kind"], station["to"] = PACKET, rows[transfer]["receiver"]
        station["gain"] = 1.0 if rules.by_chance else rows[transfer]["gain"]
        station["sent_transfer"], station["end_ns"], news = transfer, now_ns + packet_ns, _GO

    if news == _GO:
        station["start_ns"] = station["advanced_ns"] = now_ns
        station["slots"], station["skips_backoff"] = 0, False
    else:
        plan(station, timers, rules, now_ns)
    return news


@called
def _answer(
    station: Array, timers: Ints, rules: Rules, now_ns: int, peer: int, is_present: bool
) -> int:
    """An acknowledgement is due, whatever the medium."""
    if station["transmissions"] or not is_present:
        station["phase"] = CONTENDING
        plan(station, timers, rules, now_ns)
        return NOTHING
    set_timer(timers, 2 * peer + 1, np.int64(NEVER))
    station["start_ns"], station["end_ns"] = now_ns, now_ns + rules.ack_ns
    station["gain"] = station["own_gain"]
    return _GO


@called
def _note(
    station: Array,
    verdict: Array,
    tries: Array,
    counts: Ints,
    rules: Rules,
    rows: Array,
    quota: Quota,
) -> int:
    """A packet has ended. It is final when it first arrives, or fails for the last time."""
    row, entry = rows[station["sent_transfer"]], tries[counts[TRIES]]
    counts[TRIES] += 1
    if row["blocked"]:
        verdict["outcome"], verdict["sinr"] = row["blocked"], math.nan
    entry["number"], entry["place"] = station["sent_transfer"], station["place"]
    entry["end_ns"], entry["outcome"] = station["end_ns"], verdict["outcome"]
    entry["sinr"], entry["final"] = verdict["sinr"], False
    if station["sent_transfer"] == station["transfer"] and not station["packet_arrived"]:
        station["packet_arrived"] = verdict["outcome"] == RECEIVED
        if station["packet_arrived"] or station["packet_retries"] == rules.retries:
            entry["final"] = True
            station["unrecorded"] += 1
            if station["unrecorded"] >= certain(row, quota):
                return RECORD
    return RECORD if counts[TRIES] == len(tries) else NOTHING


@called
def _follow_up(
    station: Array, peer: Array, timers: Ints, rules: Rules, wants_ack: bool, arrived: bool
) -> None:
    """What a station sent has ended. `peer` and `arrived` are of its addressee, if it had one."""
    now_ns = station["end_ns"]
    station["phase"] = CONTENDING
    if station["kind"] >= FRAME_ACK:
        plan(station, timers, rules, now_ns)
        _conclude(peer, timers, rules, now_ns, arrived)
        return
    station["unanswered"] = station["kind"]
    if not wants_ack:
        _conclude(station, timers, rules, now_ns, np.bool_(True))
        return
    plan(station, timers, rules, now_ns)
    set_timer(timers, 2 * station["place"] + 1, 2 * (now_ns + rules.ack_timeout_ns))
    if arrived and peer["phase"] == CONTENDING:
        peer["phase"], peer["to"], peer["sends_at_ns"] = ANSWERING, station["user"], NEVER
        peer["kind"] = FRAME_ACK if station["kind"] == FRAME else PACKET_ACK
        set_timer(timers, 2 * peer["place"], 2 * (now_ns + rules.sifs_ns) + 1)


@called
def _conclude(station: Array, timers: Ints, rules: Rules, now_ns: int, succeeded: bool) -> None:
    """A try is over. A frame's retry is for the round to offer."""
    if station["unanswered"] == PACKET and station["sent_transfer"] == station["transfer"]:
        if succeeded or station["packet_retries"] == rules.retries:
            station["packet_retries"], station["packet_arrived"] = 0, False
        else:
            station["packet_retries"] += 1
    station["unanswered"] = NONE
    draw_backoff(station, rules, 0 if station["frame_ns"] else station["packet_retries"])
    station["ready_ns"] = max(station["ready_ns"], now_ns + rules.difs_ns)
    plan(station, timers, rules, now_ns)
