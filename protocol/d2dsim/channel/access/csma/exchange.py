"""Compiled: one station's exchange: what it sends when its turn comes, the answer, the retry."""

import math

from d2dsim.arrays import Array, Ints, Record
from d2dsim.channel.access.csma.backoff import (
    draw_backoff,
    expiry_ns,
    freeze,
    has_work,
    plan,
    sense,
    senses_busy,
)
from d2dsim.channel.access.csma.rules import Rules
from d2dsim.channel.access.csma.state import (
    ANSWERING,
    CONTENDING,
    FRAME,
    FRAME_ACK,
    NONE,
    PACKET,
    PACKET_ACK,
    TRIES,
)
from d2dsim.channel.access.csma.timers import set_timer
from d2dsim.channel.clock import NEVER
from d2dsim.channel.compiled import as_bool, as_int, called
from d2dsim.channel.interface import RECEIVED
from d2dsim.channel.packets import Quota, certain
from d2dsim.channel.transfers import SENDING as UNDER_WAY

# The news of a step, for the round.
(
    NOTHING,  # up to the last step
    RECORD,  # `state.tries` is full, or its last packet may end a transfer
    NO_ROOM,  # in the log or for receptions; the step is still to come
    STARTED, ENDED, ACK_STARTED, ACK_ENDED, UNANSWERED,  # of frames
    EXPIRED, GONE,  # a frame was not sent
    PACKET_EXPIRED, PACKET_LATE,
    GO,  # the station's record says what it sends now
) = range(13)  # fmt: skip


@called
def contend(
    station: Record,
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
        station["frame_ns"], news = 0, GO
    elif now_ns + packet_ns > limit_ns:
        station["transfer"], news = NONE, PACKET_LATE
    else:
        station["kind"], station["to"] = PACKET, rows[transfer]["receiver"]
        station["gain"] = 1.0 if rules.by_chance else rows[transfer]["gain"]
        station["sent_transfer"], station["end_ns"], news = transfer, now_ns + packet_ns, GO

    if news == GO:
        station["start_ns"] = station["advanced_ns"] = now_ns
        station["slots"], station["skips_backoff"] = 0, False
    else:
        plan(station, timers, rules, now_ns)
    return news


@called
def answer(
    station: Record, timers: Ints, rules: Rules, now_ns: int, peer: int, is_present: bool
) -> int:
    """An acknowledgement is due, whatever the medium."""
    if station["transmissions"] or not is_present:
        station["phase"] = CONTENDING
        plan(station, timers, rules, now_ns)
        return NOTHING
    set_timer(timers, 2 * peer + 1, as_int(NEVER))
    station["start_ns"], station["end_ns"] = now_ns, now_ns + rules.ack_ns
    station["gain"] = station["own_gain"]
    return GO


@called
def note_packet(
    station: Record,
    verdict: Record,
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
def follow_up(
    station: Record, peer: Record, timers: Ints, rules: Rules, wants_ack: bool, arrived: bool
) -> None:
    """What a station sent has ended. `peer` and `arrived` are of its addressee, if it had one."""
    now_ns = station["end_ns"]
    station["phase"] = CONTENDING
    if station["kind"] >= FRAME_ACK:
        plan(station, timers, rules, now_ns)
        conclude(peer, timers, rules, now_ns, arrived)
        return
    station["unanswered"] = station["kind"]
    if not wants_ack:
        conclude(station, timers, rules, now_ns, as_bool(True))
        return
    plan(station, timers, rules, now_ns)
    set_timer(timers, 2 * station["place"] + 1, 2 * (now_ns + rules.ack_timeout_ns))
    if arrived and peer["phase"] == CONTENDING:
        peer["phase"], peer["to"], peer["sends_at_ns"] = ANSWERING, station["user"], NEVER
        peer["kind"] = FRAME_ACK if station["kind"] == FRAME else PACKET_ACK
        set_timer(timers, 2 * peer["place"], 2 * (now_ns + rules.sifs_ns) + 1)


@called
def conclude(station: Record, timers: Ints, rules: Rules, now_ns: int, succeeded: bool) -> None:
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
