"""Reads what happened in a round into its record: the rows of its users and its pairs."""

import numpy as np

from d2dsim.arrays import Array, Floats
from d2dsim.channel.clock import NEVER, NS_PER_S
from d2dsim.channel.interface import OUTCOMES, RECEIVED, SCRIPTED
from d2dsim.channel.transfers import mean_sinr_db
from d2dsim.network.graph import Network
from d2dsim.results import record
from d2dsim.results.record import Cause, RoundRecord, Rows
from d2dsim.scenario.channel import OVER_THE_AIR
from d2dsim.simulation.energy import energy_j
from d2dsim.simulation.round import Round
from d2dsim.simulation.setup import Setup


def read_round(played: Round, setup: Setup, wants_optimum: bool) -> RoundRecord:
    context, presence, traffic = played.context, played.presence, played.delivery.traffic
    network, rank, scenario = context.network, context.rank, setup.scenario
    if not presence.joined.all():
        network = network.among(presence.joined)
        rank = network.rank(scenario.protocol.tie_break, context.streams)
    transfers = _final_transfers(played)
    pairs = _pair_rows(played, transfers)
    return RoundRecord(
        network=network,
        rank=rank,
        capacity=scenario.protocol.capacity,
        users=_user_rows(played, setup, network, transfers, pairs["welfare"]),
        pairs=pairs,
        crashed=int((presence.gone & presence.crashes).sum()),
        left=int((presence.gone & ~presence.crashes).sum()),
        messages=traffic.kinds,
        receptions=traffic.outcomes[RECEIVED],
        lost_receptions={
            OUTCOMES[outcome]: count
            for outcome, count in enumerate(traffic.outcomes)
            if outcome != RECEIVED and (outcome != SCRIPTED or scenario.faults.script)
        },
        possible_causes=_possible_causes(setup, network),
        last_event_s=context.clock.last_ns / NS_PER_S,
        cut_off=played.handshake.cut_off,
        discovery=played.handshake.discovery.numbers(),
        wants_optimum=wants_optimum,
    )


def _final_transfers(played: Round) -> Array:
    """The row of each pair's transfer; the last, for a pair that formed more than once."""
    rows = played.transfers.rows[: played.transfers.count]
    pairs = played.scheduler.commitments.matching().pairs
    if np.array_equal(rows["link"], pairs):
        return rows
    last = np.zeros(len(played.context.network.u), np.int64)
    np.maximum.at(last, rows["link"], np.arange(len(rows)))
    return rows[last[pairs]]


def _pair_rows(played: Round, transfers: Array) -> Rows:
    network, scenario = played.context.network, played.context.scenario
    links, delivered = transfers["link"], transfers["cause"] == Cause.NONE
    welfare, distance_m = network.weight[links] * delivered, network.distance_m
    if (length_ns := played.transfers.limit_ns) != NEVER:
        welfare *= np.maximum(1 - transfers["scaled_from_ns"] / length_ns, 0)
    rows: Rows = {
        "u": network.people.ids[transfers["sender"]],
        "v": network.people.ids[transfers["receiver"]],
        "weight": network.weight[links],
        "delivered": delivered.astype(int),
        "cause": transfers["cause"].copy(),
        "welfare": welfare,
        "distance_m": np.full(len(links), np.nan) if distance_m is None else distance_m[links],
    }
    if scenario.channel.sharing in OVER_THE_AIR:
        rows["sinr_db"] = mean_sinr_db(transfers)
        rows["subchannel"] = transfers["subchannel"].astype(int)
        rows["packets_sent"] = transfers["packets"].astype(int)
    rows["matched_time_s"] = played.scheduler.commitments.matching().matched_ns / NS_PER_S
    rows["start_time_s"] = transfers["start_ns"] / NS_PER_S
    rows["end_time_s"] = transfers["end_ns"] / NS_PER_S
    if size := scenario.sharing.bytes:
        packets = transfers["arrived"] + np.bitwise_count(transfers["received"].view(np.uint64))
        moved = np.where(delivered, size, packets * float(scenario.sharing.packet_bytes))
        turn_ns = np.maximum(transfers["end_ns"] - transfers["start_ns"], 1)
        rows["goodput_bit_per_s"] = 8 * moved / (turn_ns / NS_PER_S)
    return rows


def _user_rows(
    played: Round, setup: Setup, joined: Network, transfers: Array, welfare: Floats
) -> Rows:
    network, presence, traffic = played.context.network, played.presence, played.delivery.traffic
    people, users, matching = network.people, network.users, played.scheduler.commitments.matching()
    ends = np.concatenate([transfers["sender"], transfers["receiver"]])
    pairs = np.bincount(ends, minlength=users)
    partner = None
    if setup.scenario.protocol.capacity == 1:
        partner = np.full(users, -1)
        partner[ends] = people.ids[np.roll(ends, len(transfers))]
    state = np.select(
        [
            played.handshake.undecided,
            pairs > 0,
            matching.half_open,
            matching.decided_ns >= 0,
            presence.crashes,
        ],
        [record.UNDECIDED, record.MATCHED, record.HALF_OPEN, record.UNMATCHED, record.CRASHED],
        record.LEFT,
    )
    degree, sent = np.zeros((2, users), int)
    degree[presence.joined] = joined.degree
    for senders in traffic.senders.values():
        sent += np.bincount(senders, minlength=users)
    xy_m = np.full((users, 2), np.nan) if people.xy_m is None else people.xy_m
    handshake_j, sharing_j = energy_j(played)
    seller, decided_ns, rounds = people.seller, matching.decided_ns, setup.scenario.rounds
    columns = {
        "user": people.ids,
        "x_m": xy_m[:, 0],
        "y_m": xy_m[:, 1],
        "state": state.astype(np.int8),
        "floor": people.floor,
        "building": people.building,
        "role": None if seller is None else seller.astype(np.int8),
        "value": None if people.value is None else np.where(seller, np.nan, people.value),  # type: ignore[arg-type]
        "cost": None if people.cost is None else np.where(seller, people.cost, np.nan),  # type: ignore[arg-type]
        "degree": degree,
        "partner": partner,
        "pairs": pairs,
        "decision_time_s": np.where(decided_ns < 0, np.nan, decided_ns / NS_PER_S),
        "messages_sent": sent,
        "retransmissions": np.bincount(np.array(traffic.repeaters, int), minlength=users),
        "welfare": np.bincount(ends, np.tile(welfare / 2, 2), users).astype(float),
        "handshake_energy_j": handshake_j,
        "sharing_energy_j": sharing_j,
    }
    if setup.crashes or (rounds and rounds.mean_stay_s):
        columns["gone_time_s"] = np.where(presence.gone, presence.gone_s, np.nan)
    columns["half_open"] = matching.half_open.astype(int)
    if played.radio and (own_dbm := people.tx_power_dbm) is not None:
        standard_dbm = setup.scenario.radio.tx_power_dbm
        columns["tx_power_dbm"] = np.where(np.isnan(own_dbm), standard_dbm, own_dbm)
    kept = slice(None) if joined is network else presence.joined
    return {name: column[kept] for name, column in columns.items() if column is not None}


def _possible_causes(setup: Setup, network: Network) -> list[Cause]:
    """Those that a summary lists even with a count of 0."""
    rounds, script = setup.scenario.rounds, setup.scenario.faults.script
    possible = {
        Cause.PATH_LOSS: True,
        Cause.INTERFERENCE: True,
        Cause.CRASH: setup.crashes,
        Cause.LEFT: rounds and rounds.mean_stay_s,
        Cause.OUT_OF_TIME: rounds and rounds.length_s,
        Cause.OUT_OF_RANGE: network.people.path or network.contact_s is not None,
        Cause.SCRIPTED: any(fault.partition for fault in script),
    }
    return [cause for cause, can_happen in possible.items() if can_happen]
