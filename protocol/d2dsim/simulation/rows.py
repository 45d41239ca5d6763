"""One round as rows of the users, links and pairs tables. People are still IDs here."""

import numpy as np

from d2dsim.arrays import Array
from d2dsim.channel.clock import NS_PER_S
from d2dsim.scenario.model import Scenario
from d2dsim.simulation.measures import energy_j
from d2dsim.simulation.round import Round
from d2dsim.simulation.sharing import DELIVERED

Rows = dict[str, Array]


def user_rows(played: Round, scenario: Scenario) -> Rows:
    people, shake, transfers = played.network.people, played.handshake, played.transfers
    users, traffic = played.network.users, shake.traffic
    xy_m = np.full((users, 2), np.nan) if people.xy_m is None else people.xy_m
    partner = np.full(users, -1)
    if scenario.protocol.capacity == 1:
        partner[transfers.sender] = people.ids[transfers.receiver]
        partner[transfers.receiver] = people.ids[transfers.sender]
    degree = np.zeros(users, int)
    degree[shake.joined] = (
        played.network if shake.joined.all() else played.network.among(shake.joined)
    ).degree
    sent = sum(
        (np.bincount(senders, minlength=users) for senders in traffic.senders.values() if senders),
        np.zeros(users, int),
    )
    handshake_j, sharing_j = energy_j(played, scenario)
    seller = people.seller
    columns = {
        "user": people.ids,
        "x_m": xy_m[:, 0],
        "y_m": xy_m[:, 1],
        "state": played.state.astype(np.int8),
        "floor": people.floor,
        "building": people.building,
        "role": None if seller is None else seller.astype(np.int8),
        "value": None if people.value is None else np.where(seller, np.nan, people.value),  # type: ignore[arg-type]
        "cost": None if people.cost is None else np.where(seller, people.cost, np.nan),  # type: ignore[arg-type]
        "degree": degree,
        "partner": partner if scenario.protocol.capacity == 1 else None,
        "pairs": played.per_user(1.0).astype(int),
        "decision_time_s": np.where(shake.decided_ns < 0, np.nan, shake.decided_ns / NS_PER_S),
        "messages_sent": sent,
        "retransmissions": np.bincount(np.array(traffic.repeaters, int), minlength=users),
        "welfare": played.per_user(played.welfare / 2),
        "handshake_energy_j": handshake_j,
        "sharing_energy_j": sharing_j,
    }
    if scenario.faults.crash_rate_per_s or (scenario.rounds and scenario.rounds.mean_stay_s):
        columns["gone_time_s"] = np.where(played.gone, played.presence.gone_s, np.nan)
    return {name: column[shake.joined] for name, column in columns.items() if column is not None}


def link_rows(played: Round) -> Rows:
    network, joined = played.network, played.handshake.joined
    kept = joined[network.u] & joined[network.v]
    distance_m = network.distance_m
    return {
        "u": network.people.ids[network.u[kept]],
        "v": network.people.ids[network.v[kept]],
        "weight": network.weight[kept],
        "distance_m": np.full(kept.sum(), np.nan) if distance_m is None else distance_m[kept],
        "rank": played.rank[kept],
    }


def pair_rows(played: Round) -> Rows:
    network, pairs, transfers = played.network, played.handshake.pairs, played.transfers
    distance_m = network.distance_m
    rows: Rows = {
        "u": network.people.ids[transfers.sender],
        "v": network.people.ids[transfers.receiver],
        "weight": network.weight[pairs],
        "delivered": (transfers.cause == DELIVERED).astype(int),
        "cause": transfers.cause.astype(np.int8),
        "welfare": played.welfare,
        "distance_m": np.full(len(pairs), np.nan) if distance_m is None else distance_m[pairs],
    }
    if transfers.sinr is not None and transfers.subchannel is not None:
        rows["sinr_db"] = 10 * np.log10(transfers.sinr)
        rows["subchannel"], rows["packets_sent"] = transfers.subchannel, transfers.packets
    return rows
