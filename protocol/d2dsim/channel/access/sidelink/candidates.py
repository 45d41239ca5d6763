"""Compiled: the choice of resources, by TS 38.214, 8.1.4, and TS 36.213, 14.1.1.6.

1. The candidates are the resources of the window in which the user has nothing else to send.
2. Those go that a control message may have reserved while the user was sending, if enough remain.
3. Those go that are reserved above the threshold, which rises by 3 dB until enough remain.
4. LTE keeps just enough of them, those with the least power.
5. The first try is drawn from the rest, and so are the others, near it in time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from d2dsim.arrays import Array, Floats, Ints, Record
from d2dsim.channel.access.sidelink.window import mark
from d2dsim.channel.compiled import called, compiled, inline
from d2dsim.channel.propagation.draws import mix, uniform

MOST_TRIES = 3
# What stands against a slot. A user gives up one of its periodic resources only if it has to.
FREE, UNHEARD, RESERVED, TAKEN = 0.0, 1.0, 2.0, 3.0
_THRESHOLD_STEP = 10**0.3


class Rule(NamedTuple):
    """How users choose."""

    share: float  # of the candidates: what is enough
    threshold_mw: float
    takes_quietest: bool
    repeat_span: int  # the most slots from the start of the first try to that of the last


@compiled
def choose(
    rule: Rule,
    requests: Array,
    first: int,
    own: Ints,
    first_own: Ints,
    unheard: Floats,
    reserved_mw: Floats,
    power_mw: Floats,
    key: int,
    chosen: Ints,
) -> None:
    """Fill in the slot and subchannel of each try, for the sensed requests from `first` on.

    A user's requests follow each other. own[first_own[n]:first_own[n + 1]] are the resources that
    the user of request n holds: start, slots, period, and whether it can give one up.
    """
    count, subchannels, span = reserved_mw.shape
    pool, level_mw = np.empty((span * subchannels, 2), np.int64), np.empty(span * subchannels)
    for k in range(count):
        n, against = first + k, unheard[k]
        request, state = requests[n], mix(key, first + k)
        for j in range(first_own[n], first_own[n + 1]):
            _hold(against, request["period"], own[j, 0], own[j, 1], own[j, 2], own[j, 3] != 0)
        before = n - 1
        while before >= 0 and requests[before]["user"] == request["user"]:
            other = requests[before]
            for j in range(MOST_TRIES):
                if chosen[before, j, 0] >= 0:
                    start = chosen[before, j, 0]
                    _hold(against, request["period"], start, other["slots"], other["period"], False)
            before -= 1

        size = _list(request, against, subchannels, UNHEARD, pool)
        worst = UNHEARD if size else RESERVED
        size = size or _list(request, against, subchannels, RESERVED, pool)
        enough = math.ceil(rule.share * size - 1e-9)
        size = _list(request, against, subchannels, FREE, pool)
        if size < max(enough, 1):
            size = _list(request, against, subchannels, worst, pool)
        size = _unreserved(rule, request, reserved_mw[k], enough, pool, size, level_mw)
        for j in range(size if rule.takes_quietest else 0):
            total_mw = 1e-30  # so that ties, too, are broken at random
            for slot in range(pool[j, 0], pool[j, 0] + request["slots"]):
                total_mw += min(power_mw[k, pool[j, 1], slot], 1e100)
            level_mw[j] = total_mw * (1 + 1e-9 * uniform(state, -2 - j))
        _draw(rule, request, max(enough, 1), pool, size, level_mw, state, chosen[n])


@called
def _hold(
    against: Floats, own_period: int, start: int, slots: int, period: int, yields: bool
) -> None:
    mark(against, start, slots, period, own_period, RESERVED)
    if not yields:
        mark(against, start, slots, 0, 0, TAKEN)


@called
def _list(request: Record, against: Floats, subchannels: int, worst: float, pool: Ints) -> int:
    """Fill the pool with the resources against which nothing worse stands."""
    size, pinned = 0, request["pinned"]
    for start in range(0, request["window"], request["step"]):
        if _highest(against, start, request["slots"]) <= worst:
            for subchannel in range(max(pinned, 0), subchannels if pinned < 0 else pinned + 1):
                pool[size, 0], pool[size, 1], size = start, subchannel, size + 1
    return size


@called
def _unreserved(
    rule: Rule,
    request: Record,
    reserved_mw: Floats,
    enough: int,
    pool: Ints,
    size: int,
    level_mw: Floats,
) -> int:
    """Drop from the pool what is reserved above the lowest threshold that leaves enough."""
    for j in range(size):
        level_mw[j] = _highest(reserved_mw[pool[j, 1]], pool[j, 0], request["slots"])
    threshold_mw = rule.threshold_mw
    while _not_above(level_mw, size, threshold_mw) < enough and threshold_mw < np.inf:
        threshold_mw *= _THRESHOLD_STEP
    kept = 0
    for j in range(size):
        if level_mw[j] <= threshold_mw:
            pool[kept, 0], pool[kept, 1], kept = pool[j, 0], pool[j, 1], kept + 1
    return kept


@called
def _draw(
    rule: Rule,
    request: Record,
    enough: int,
    pool: Ints,
    size: int,
    level_mw: Floats,
    state: Any,
    chosen: Ints,
) -> None:
    """Go through the pool in random order, and take what fits with the tries so far."""
    tries = 0
    for j in range(size):
        other = j + int(uniform(state, j) * (size - j))
        start, subchannel, own_mw = pool[other, 0], pool[other, 1], level_mw[other]
        pool[other, 0], pool[other, 1] = pool[j, 0], pool[j, 1]
        level_mw[other], level_mw[j] = level_mw[j], own_mw
        fits = True
        for earlier in range(tries):
            fits &= request["spacing"] <= abs(start - chosen[earlier, 0]) <= rule.repeat_span
        if not fits:
            continue
        if rule.takes_quietest and _not_above(level_mw, size, own_mw * (1 - 1e-15)) >= enough:
            continue
        place = tries  # in order of time
        while place and chosen[place - 1, 0] > start:
            chosen[place, 0], chosen[place, 1] = chosen[place - 1, 0], chosen[place - 1, 1]
            place -= 1
        chosen[place, 0], chosen[place, 1], tries = start, subchannel, tries + 1
        if tries == request["tries"]:
            return


@inline
def _highest(marks: Floats, start: int, slots: int) -> float:
    highest = 0.0
    for slot in range(start, start + slots):
        highest = max(highest, marks[slot])
    return highest


@inline
def _not_above(levels: Floats, size: int, limit: float) -> int:
    count = 0
    for j in range(size):
        count += levels[j] <= limit
    return count
