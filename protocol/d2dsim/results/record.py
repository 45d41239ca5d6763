"""What is left of one round when it is over. Every metric is measured from this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from d2dsim.arrays import Array, Ints
from d2dsim.network.graph import Network
from d2dsim.theory.greedy import lock_step
from d2dsim.theory.optimum import Optimum, optimum, upper_bound

Rows = dict[str, Array]  # a table by columns, in which people are still IDs

STATES = ("matched", "half-open", "unmatched", "undecided", "crashed", "left")
MATCHED, HALF_OPEN, UNMATCHED, UNDECIDED, CRASHED, LEFT = range(len(STATES))


class Cause(IntEnum):
    """Why a transfer failed."""

    NONE = 0
    PATH_LOSS = 1
    INTERFERENCE = 2
    CRASH = 3
    LEFT = 4
    OUT_OF_TIME = 5
    OUT_OF_RANGE = 6
    HALF_DUPLEX = 7
    SCRIPTED = 8
    HALF_OPEN = 9  # the receiver had decided for someone else
    RELEASED = 10  # the sender took its commitment back


CAUSES = ("", *(cause.name.lower() for cause in Cause if cause))


@dataclass(frozen=True)
class RoundRecord:
    """Users who never joined the round are no part of it."""

    network: Network
    rank: Ints  # of each link, in Algorithm 1's order
    capacity: int
    users: Rows
    pairs: Rows
    crashed: int
    left: int
    messages: Mapping[str, int]  # by kind
    receptions: int
    lost_receptions: Mapping[str, int]  # by cause
    possible_causes: Sequence[Cause]
    last_event_s: float
    cut_off: bool  # the deadline stopped something
    discovery: Mapping[str, float] | None
    wants_optimum: bool

    @property
    def links(self) -> Rows:
        network, ids = self.network, self.network.people.ids
        distance_m = network.distance_m
        return {
            "u": ids[network.u],
            "v": ids[network.v],
            "weight": network.weight,
            "distance_m": np.full(len(network.u), np.nan) if distance_m is None else distance_m,
            "rank": self.rank,
        }

    # The references. They are computed from the network alone, and never from the events.

    @cached_property
    def greedy(self) -> tuple[float, int]:
        """The welfare and the iterations of Algorithm 1."""
        network = self.network
        pairs, iterations = lock_step(network.users, network.u, network.v, self.rank, self.capacity)
        return float(network.weight[pairs].sum()), iterations

    @property
    def upper_bound(self) -> float:
        network = self.network
        return upper_bound(network.users, network.u, network.v, network.weight, self.capacity)

    @cached_property
    def optimum(self) -> Optimum:
        network = self.network
        return optimum(network.users, network.u, network.v, network.weight, self.capacity)
