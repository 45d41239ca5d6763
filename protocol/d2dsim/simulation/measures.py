"""The numbers of one round, counted from its events, and the references beside them."""

from typing import Any

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.channel.clock import NS_PER_S
from d2dsim.matching.greedy import ACCEPT, PROPOSE, REJECT, WAIT
from d2dsim.scenario.model import Scenario
from d2dsim.simulation import sharing
from d2dsim.simulation.round import UNDECIDED, Round
from d2dsim.theory.greedy import lock_step
from d2dsim.theory.optimum import optimum, upper_bound


def measure(played: Round, scenario: Scenario, with_optimum: bool) -> dict[str, Any]:
    """The summary's numbers for this round alone."""
    network, rank, shake = played.network, played.rank, played.handshake
    matched_welfare = float(network.weight[shake.pairs].sum())
    if not shake.joined.all():
        network = network.among(shake.joined)
        rank = network.rank(scenario.protocol.tie_break, played.streams)
    capacity = scenario.protocol.capacity
    greedy_pairs, iterations = lock_step(network.users, network.u, network.v, rank, capacity)
    weighted = (network.users, network.u, network.v, network.weight, capacity)

    messages = dict.fromkeys((PROPOSE, ACCEPT, WAIT, REJECT), 0)
    for kind, count in sorted(shake.traffic.kinds.items(), key=lambda item: str(item[0])):
        name = str(kind).lower()
        name = "total_" if name == "total" else name
        messages[name] = messages.get(name, 0) + count
    causes = np.bincount(played.transfers.cause, minlength=len(sharing.CAUSES)).tolist()
    handshake_j, sharing_j = energy_j(played, scenario)
    numbers: dict[str, Any] = {
        "users": network.users,
        "links": len(network.u),
        "mean_degree": None,
        "pairs": len(shake.pairs),
        "half_open": int(shake.half_open.sum()),
        "undecided": int(((played.state == UNDECIDED) & shake.joined).sum()),
        "crashed": int((played.gone & played.presence.crashes).sum()),
        "left": int((played.gone & ~played.presence.crashes).sum()),
        "termination_time_s": int(shake.decided_ns.max(initial=0)) / NS_PER_S,
        "messages": messages | {"total": sum(messages.values())},
        "retransmissions": len(shake.traffic.repeaters),
        "receptions": shake.traffic.outcomes[0],
        "lost_receptions": shake.traffic.lost(),
        "matched_welfare": matched_welfare,
        "delivered_welfare": float(played.welfare.sum()),
        "failure_rate": None,
        "failures": {sharing.CAUSES[cause]: causes[cause] for cause in _possible_causes(scenario)},
        "handshake_energy_j": None if handshake_j is None else float(handshake_j.sum()),
        "sharing_energy_j": None if sharing_j is None else float(sharing_j.sum()),
        "greedy_welfare": float(network.weight[greedy_pairs].sum()),
        "greedy_rounds": iterations,
        "upper_bound": upper_bound(*weighted),
    }
    if shake.discovery:
        numbers["discovery"] = dict(shake.discovery)
    if with_optimum:
        best = optimum(*weighted)
        numbers["optimal_welfare"] = best.welfare if best.exact else None
        numbers["optimum_bound"], numbers["optimum_method"] = best.welfare, best.method
    return with_ratios(numbers)


def with_ratios(numbers: dict[str, Any]) -> dict[str, Any]:
    """Fill in the numbers that follow from the counts."""
    users, pairs = numbers["users"], numbers["pairs"]
    return numbers | {
        "mean_degree": 2 * numbers["links"] / users if users else 0.0,
        "failure_rate": sum(numbers["failures"].values()) / pairs if pairs else None,
    }


def energy_j(played: Round, scenario: Scenario) -> tuple[Floats | None, Floats | None]:
    """What each user spent on the handshake and on sharing; None for a phase without a radio.

    A user listens whenever it does not send, until the handshake ends, as it must keep answering.
    """
    power, shake, users = scenario.energy, played.handshake, played.network.users
    handshake_j = sharing_j = None
    if scenario.channel.handshake == "radio":
        sending_s = np.zeros(users)
        for airtime_ns, senders in shake.traffic.senders.items():
            sending_s += np.bincount(senders, minlength=users) * (airtime_ns / NS_PER_S)
        on_s = (
            np.minimum(played.presence.gone_s, shake.end_ns / NS_PER_S) - played.presence.arrives_s
        )
        listening_s = np.maximum(on_s - sending_s, 0) * shake.joined
        handshake_j = power.transmit_w * sending_s + power.listen_w * listening_s
    if scenario.channel.sharing == "radio":
        transfers = played.transfers
        airtime_s = transfers.packets * (scenario.sharing.packet_ms / 1000)
        sharing_j = np.zeros(users)
        np.add.at(sharing_j, transfers.sender, power.transmit_w * airtime_s)
        np.add.at(sharing_j, transfers.receiver, power.listen_w * airtime_s)
    return handshake_j, sharing_j


def _possible_causes(scenario: Scenario) -> list[int]:
    rounds = scenario.rounds
    possible = {
        sharing.PATH_LOSS: True,
        sharing.INTERFERENCE: True,
        sharing.CRASH: scenario.faults.crash_rate_per_s,
        sharing.LEFT: rounds and rounds.mean_stay_s,
        sharing.OUT_OF_TIME: rounds and rounds.length_s,
    }
    return [cause for cause, can_happen in possible.items() if can_happen]
