"""Compiled: when a transfer's packets go out, and what becomes of it as they arrive or not.

A transfer goes block by block. A pass sends each packet of the block that is not acknowledged, and
the block is left when none remains or the retries are spent. Free feedback is the case of a block
of one packet, acknowledged at once and for certain.
"""

import math
from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Array, Flags, Floats, Ints, Record
from d2dsim.channel.compiled import called, compiled
from d2dsim.channel.interface import PATH_LOSS, RECEIVED
from d2dsim.channel.propagation.draws import mix
from d2dsim.channel.transfers import SENDING, SENT, UNANSWERED
from d2dsim.scenario.sharing import SharingSettings

_BLOCK = 64  # as in 802.11's block acknowledgement


class Quota(NamedTuple):
    """What every transfer of a round is to send."""

    packets: int
    needed: int
    retries: int
    block: int  # packets for each acknowledgement frame; 0 for free feedback
    gives_up: bool  # at the first packet that does not get through


def quota(sharing: SharingSettings) -> Quota:
    """What the scenario asks of each transfer."""
    block = _BLOCK if sharing.feedback == "frames" else 0
    if sharing.bytes is not None:
        return Quota(
            sharing.packets_for_bytes, sharing.packets_for_bytes, sharing.retries, block, True
        )
    needed = sharing.packets_needed or sharing.packets
    return Quota(sharing.packets, needed, sharing.retries, block, False)


@compiled
def plan(
    rows: Array, active: Ints, quota: Quota, window: int, last_tick: int, most: int
) -> tuple[Ints, Ints, Ints]:
    """Number, tick and key of the next packets, as far as no outcome can change who sends them.

    The draws are hashes of a packet's number, so they do not depend on how far that is.
    """
    for number in active:
        row = rows[number]
        tick = row["next_tick"]
        for ahead in range(1, min(certain(row, quota), most)):
            if tick >= last_tick:
                break
            tick += 1 + _hash(row["key"], 2 * (row["packets"] + ahead)) % window
        last_tick = min(last_tick, tick)

    found, count = np.empty((3, len(active) * most), np.int64), 0
    for number in active:
        row = rows[number]
        packet = row["packets"]
        while row["next_tick"] <= last_tick:
            found[0, count], found[1, count] = number, row["next_tick"]
            found[2, count] = _hash(row["key"], 2 * packet + 1)
            count, packet = count + 1, packet + 1
            row["next_tick"] += 1 + _hash(row["key"], 2 * packet) % window
    return found[0, :count], found[1, :count], found[2, :count]


@compiled
def record(
    rows: Array,
    quota: Quota,
    numbers: Ints,
    end_ns: Ints,
    airtime_ns: int,
    outcome: Ints,
    sinr: Floats,
    final: Flags,
) -> Ints:
    """Count packets, each transfer's in order of time. Gives the transfers that stop sending."""
    stopped, count = np.empty(len(numbers), np.int64), 0
    for k, number in enumerate(numbers):
        row = rows[number]
        row["packets"] += 1
        row["airtime_ns"] += airtime_ns
        row["last_packet_ns"] = end_ns[k]
        if row["blocked"]:
            outcome[k], sinr[k] = row["blocked"], np.nan
        if not math.isnan(sinr[k]):
            row["log_sinr"] += math.log(max(sinr[k], 1e-300))
            row["measured"] += 1
        if row["state"] != SENDING or not final[k]:
            continue
        if not row["block"]:
            _next_block(row, quota)
        bit = row["unsent"] & -row["unsent"]
        row["unsent"] ^= bit
        if outcome[k] == RECEIVED:
            row["received"] |= bit
            row["heard"] = True
        elif outcome[k] != PATH_LOSS:
            row["strong"] |= bit
            row["last_loss"] = outcome[k]
        if not row["unsent"]:
            if quota.block:
                row["state"] = UNANSWERED
            else:
                conclude(rows, quota, number, True)
            if row["state"] != SENDING:
                stopped[count], count = number, count + 1
    return stopped[:count]


@compiled
def conclude(rows: Array, quota: Quota, number: int, acknowledged: bool) -> None:
    """A pass is over, with word from the receiver or without."""
    row = rows[number]
    if acknowledged:
        row["unacknowledged"] &= ~row["received"]
    row["passes"] += 1
    row["state"], row["unsent"], row["heard"] = SENDING, row["unacknowledged"], False
    if row["unacknowledged"] and row["passes"] <= quota.retries:
        return
    lost = row["block"] & ~row["received"]
    row["arrived"] += _bits(row["received"])
    row["acknowledged"] += _bits(row["block"] & ~row["unacknowledged"])
    row["dropped"] += _bits(lost)
    row["dropped_as_weak"] += _bits(lost & ~row["strong"])
    if not _left(row, quota) or (quota.gives_up and row["unacknowledged"]):
        row["state"] = SENT
    row["block"] = row["received"] = row["strong"] = row["passes"] = 0


@called
def _next_block(row: Record, quota: Quota) -> None:
    size = min(max(quota.block, 1), _left(row, quota))
    row["block"] = row["unacknowledged"] = row["unsent"] = -1 if size == 64 else (1 << size) - 1


@called
def _left(row: Record, quota: Quota) -> int:
    """The fewest packets that may be enough, or are allowed, from this block on."""
    return min(quota.needed - row["acknowledged"], quota.packets - row["arrived"] - row["dropped"])


@called
def certain(row: Record, quota: Quota) -> int:
    """How many packets a transfer will send, at the least, before it stops."""
    if quota.block:
        return _bits(row["unsent"]) if row["block"] else min(quota.block, _left(row, quota))
    left = _left(row, quota)
    return min(left, quota.retries + 1 - row["passes"]) if quota.gives_up else left


@called
def _bits(bits: int) -> int:
    count = 0
    while bits:
        bits, count = bits & (bits - 1), count + 1
    return count


@called
def _hash(key: int, index: int) -> int:
    return np.int64(mix(key, index) >> np.uint64(1))  # type: ignore[return-value]
