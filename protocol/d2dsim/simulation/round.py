"""One round: the network, the handshake, the transfers, and who got what."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.channel.clock import NS_PER_S
from d2dsim.network.graph import Network
from d2dsim.network.population import Population
from d2dsim.network.streams import Streams
from d2dsim.simulation.handshake import Handshake, shake_hands
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.setup import Setup
from d2dsim.simulation.sharing import CAUSES, DELIVERED, Transfers, share
from d2dsim.simulation.trace import Trace

STATES = ("matched", "half-open", "unmatched", "undecided", "crashed", "left")
MATCHED, HALF_OPEN, UNMATCHED, UNDECIDED, CRASHED, LEFT = range(len(STATES))


@dataclass(frozen=True)
class Round:
    """What happened. The network includes latecomers who never joined: see `handshake.joined`."""

    number: int
    streams: Streams
    network: Network
    rank: Ints  # the order that Algorithm 1 is run with, for reference
    presence: Presence
    handshake: Handshake
    transfers: Transfers
    gone: Flags  # crashed or left before the round's last event
    welfare: Floats  # delivered by each pair
    warning: str | None

    @cached_property
    def state(self) -> Ints:
        """Each user's place in STATES."""
        shake = self.handshake
        lost = np.where(self.presence.crashes, CRASHED, LEFT)
        return np.select(
            [self.per_user(1.0) > 0, shake.half_open, shake.decided_ns >= 0, self.gone],
            [MATCHED, HALF_OPEN, UNMATCHED, lost],
            UNDECIDED,
        )

    def per_user(self, of_pair: Floats | float) -> Floats:
        """For each user, the sum of an amount over its pairs."""
        total = np.zeros(self.network.users)
        np.add.at(total, self.transfers.sender, of_pair)
        np.add.at(total, self.transfers.receiver, of_pair)
        return total


def play(
    setup: Setup,
    number: int,
    population: Population,
    trace: Trace | None,
    progress: Callable[[int], None] | None,
) -> Round:
    """Simulate a round."""
    scenario, streams = setup.scenario, Streams(setup.scenario.seed, number)
    network, medium = setup.lay_out(population.people, streams)
    presence = Presence.draw(population, scenario.faults.crash_rate_per_s, streams)
    if trace:
        trace.begin_round(number, network)

    # No phone knows the order by degree at the start: a protocol must work it out by messages.
    tie_break = scenario.protocol.tie_break
    rank = network.rank(tie_break, streams)
    local = network.rank("id", streams) if tie_break == "degree" else rank
    shake = shake_hands(
        scenario, setup.protocol, setup.settings, network, local, presence, medium, streams,
        trace, progress,
    )  # fmt: skip
    transfers = share(scenario, network, shake.pairs, shake.end_ns, presence, medium, streams)

    last_ns = transfers.end_ns.max(initial=shake.end_ns)
    gone = shake.gone | (shake.joined & (presence.gone_s * NS_PER_S < last_ns))
    if trace:
        _trace_sharing(trace, transfers, presence, gone & ~shake.gone)

    length_s = scenario.rounds and scenario.rounds.length_s
    time_left = max(1 - shake.end_ns / NS_PER_S / length_s, 0) if length_s else 1.0
    welfare = network.weight[shake.pairs] * (transfers.cause == DELIVERED) * time_left
    warning = None
    if medium and network.distance_m is not None:
        shortest_m = network.distance_m.min(initial=np.inf)
        warning = medium.model.misuse(shortest_m, medium.farthest_m(), scenario.radio.frequency_hz)
    return Round(number, streams, network, rank, presence, shake, transfers, gone, welfare, warning)


def _trace_sharing(trace: Trace, transfers: Transfers, presence: Presence, gone: Flags) -> None:
    for user in np.flatnonzero(gone).tolist():
        what = "crash" if presence.crashes[user] else "leave"
        trace.event(presence.gone_s[user] * NS_PER_S, user, what)
    for k in np.argsort(transfers.end_ns, kind="stable").tolist():
        sinr = np.nan if transfers.sinr is None else transfers.sinr[k]
        ends = int(transfers.sender[k]), int(transfers.receiver[k])
        trace.transfer(transfers.end_ns[k], *ends, CAUSES[transfers.cause[k]], sinr)
