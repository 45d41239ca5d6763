"""Compiled: one station's countdown.

A station is busy while it sends, or while the power that it receives reaches the carrier-sense
level. Its backoff runs from one interframe space after it was last busy, and freezes when it is
busy again. It backs off after each of its own frames, whether or not it has another.
"""

from d2dsim.arrays import Ints, Record
from d2dsim.channel.access.csma.rules import Rules
from d2dsim.channel.access.csma.state import CONTENDING, NONE
from d2dsim.channel.access.csma.timers import set_timer
from d2dsim.channel.clock import NEVER
from d2dsim.channel.compiled import as_int, called, inline
from d2dsim.channel.propagation.draws import mix, uniform


@inline
def has_work(station: Record) -> bool:
    return station["frame_ns"] > 0 or station["transfer"] != NONE


@inline
def senses_busy(station: Record, sense_mw: float) -> bool:
    power_mw = station["near_mw"] + station["outside_mw"] + station["far_mw"]
    return power_mw >= sense_mw or station["transmissions"] > 0


@inline
def next_state(station: Record, key: int) -> int:
    """Seeds a station's next draw, which so depends on no other station's."""
    station["draws"] += 1
    return mix(mix(key, station["user"]), station["draws"])


@called
def draw_backoff(station: Record, rules: Rules, retries: int) -> None:
    window = min((rules.cw_min + 1) << min(retries, 16), rules.cw_max + 1)
    station["slots"] = int(uniform(next_state(station, rules.key), 0) * window)
    station["skips_backoff"] = False


@called
def wake(station: Record, rules: Rules, now_ns: int) -> None:
    """A station with nothing to send gets something. On an idle medium it waits DIFS alone."""
    if station["busy"] or station["reserved_ns"] > now_ns:
        if not station["slots"]:
            draw_backoff(station, rules, as_int(0))
    elif not station["slots"] or station["ready_ns"] + station["slots"] * rules.slot_ns <= now_ns:
        station["ready_ns"] = max(station["ready_ns"], now_ns + rules.difs_ns)
        station["slots"], station["skips_backoff"] = 0, True


@called
def sense(station: Record, timers: Ints, rules: Rules, now_ns: int) -> None:
    """Freeze or resume the countdown, by what the station hears now."""
    busy = senses_busy(station, rules.sense_mw)
    if busy and not station["busy"]:
        freeze(station, rules, now_ns, now_ns + rules.sensing_ns)
    elif station["busy"] and not busy:
        space_ns = rules.eifs_ns if station["garbled"] else rules.difs_ns
        station["ready_ns"] = max(now_ns + space_ns, station["reserved_ns"] + rules.difs_ns)
        station["busy"] = station["garbled"] = False
    if has_work(station):
        plan(station, timers, rules, now_ns)


@called
def freeze(station: Record, rules: Rules, now_ns: int, noticed_ns: int) -> None:
    """The medium turns busy. A station whose backoff ends before it notices that still sends."""
    station["busy"] = True
    if station["sends_at_ns"] < noticed_ns:
        return
    station["sends_at_ns"] = NEVER
    if station["skips_backoff"]:
        draw_backoff(station, rules, as_int(0))
    elif station["slots"]:
        passed = max(max(noticed_ns - 1, now_ns) - station["ready_ns"], 0) // rules.slot_ns
        station["slots"] = max(station["slots"] - passed, 0)
        if passed:
            station["advanced_ns"] = now_ns


@inline
def expiry_ns(station: Record, rules: Rules) -> int:
    """When what it would send next has waited a lifetime with no slot counted."""
    since_ns = station["frame_since_ns"] if station["frame_ns"] else station["packet_since_ns"]
    return max(since_ns, station["advanced_ns"]) + rules.lifetime_ns


@called
def plan(station: Record, timers: Ints, rules: Rules, now_ns: int) -> None:
    """Set the timer of a station that contends: to send, to give up, or to listen again."""
    if station["phase"] != CONTENDING:
        return
    contends = has_work(station) and station["unanswered"] == NONE
    if not contends:
        station["sends_at_ns"], station["skips_backoff"] = NEVER, False
    elif not station["busy"]:
        station["sends_at_ns"] = max(station["ready_ns"] + station["slots"] * rules.slot_ns, now_ns)
    due_ns = station["sends_at_ns"]
    if contends and due_ns == NEVER:
        due_ns = max(expiry_ns(station, rules), now_ns)
        near_mw = station["near_mw"] + station["outside_mw"]
        if near_mw < rules.sense_mw and not station["transmissions"]:
            # The far field tips the balance, and nothing tells the station when that changes.
            due_ns = min(due_ns, now_ns + rules.slot_ns)
    set_timer(timers, 2 * station["place"], NEVER if due_ns == NEVER else 2 * due_ns + 1)
