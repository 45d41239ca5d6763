"""Compiled: the stations' own events, in order of time, up to one that the round must hear of."""

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.channel.access.csma.backoff import (
    draw_backoff,
    has_work,
    plan,
    sense,
    wake,
)
from d2dsim.channel.access.csma.exchange import (
    ACK_ENDED,
    ACK_STARTED,
    ENDED,
    GO,
    NO_ROOM,
    NOTHING,
    STARTED,
    UNANSWERED,
    answer,
    conclude,
    contend,
    follow_up,
    note_packet,
)
from d2dsim.channel.access.csma.field import Field, far_field
from d2dsim.channel.access.csma.frames import begin_frame, end_frame
from d2dsim.channel.access.csma.rules import Rules
from d2dsim.channel.access.csma.state import (
    ANSWERING,
    FRAME,
    FRAME_ACK,
    LOGGED,
    NONE,
    PACKET,
    SENDING,
    SPARES,
    TRIES,
    State,
)
from d2dsim.channel.access.csma.timers import STEP, TIMER, set_timer
from d2dsim.channel.clock import NEVER
from d2dsim.channel.compiled import as_bool, as_int, compiled
from d2dsim.channel.interface import RECEIVED
from d2dsim.channel.packets import Quota
from d2dsim.channel.propagation.params import ChannelParams, ReceiverParams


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
        station["far_mw"] = far_field(cells, far_mw, place, as_int(NEVER))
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
    return timers[STEP, 1]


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
        user = as_int(station["user"])
        if timer & 1:
            set_timer(timers, timer, as_int(NEVER))
            news = UNANSWERED if station["unanswered"] == FRAME else NOTHING
            conclude(station, timers, rules, now_ns, as_bool(False))
        elif station["phase"] == SENDING:
            wants_ack = rules.retries > 0 and station["kind"] <= PACKET and station["to"] != NONE
            reserve_ns = rules.sifs_ns + rules.ack_ns if wants_ack else 0
            number = end_frame(params, receiver, field, state, rules, station, reserve_ns)
            news = ENDED if station["kind"] == FRAME else NOTHING
            if station["kind"] == FRAME_ACK:
                news = ACK_ENDED
            elif station["kind"] == PACKET:
                news = note_packet(
                    station, state.verdicts[0], state.tries, counts, rules, rows, quota
                )
            peer = stations[field.place[station["to"]]]
            arrived = state.verdicts[0]["outcome"] == RECEIVED
            follow_up(station, peer, timers, rules, wants_ack, arrived)
            if station["kind"] == PACKET and peer["phase"] == ANSWERING and peer["to"] == user:
                rows[station["sent_transfer"]]["ack_airtime_ns"] += rules.ack_ns
        elif counts[LOGGED] == len(state.log) or counts[SPARES] <= state.degree[user]:
            news = NO_ROOM
        else:
            if station["phase"] == ANSWERING:
                news = answer(
                    station, timers, rules, now_ns, field.place[station["to"]], state.present[user]
                )
                number = station["to"]
            else:
                number = station["transfer"]
                station["far_mw"] = far_field(field.cells, field.far_mw, timer >> 1, as_int(NEVER))
                news = contend(
                    station, timers, rules, now_ns, state.present[user], rows, packet_ns, limit_ns
                )
            if news == GO:
                begin_frame(params, receiver.noise_mw, field, state, rules, station)
                news = STARTED if station["kind"] == FRAME else NOTHING
                news = ACK_STARTED if station["kind"] == FRAME_ACK else news
    return news, step, user, number, counts[TRIES]
