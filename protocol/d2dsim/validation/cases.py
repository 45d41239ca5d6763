"""The networks that the claims are about, as changes to the default scenario."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from d2dsim.scenario.model import Scenario

Case = dict[str, Any]

FLAWLESS: Case = {"channel.handshake": "abstract", "channel.sharing": "perfect"}


class Weights(NamedTuple):
    """In the order of the theory's arguments."""

    values: Sequence[float]
    probabilities: Sequence[float]

    @property
    def case(self) -> Case:
        return {"weights.values": self.values, "weights.probabilities": self.probabilities}

    def __str__(self) -> str:
        if self.values == (1, 2):
            return f"P(2) = {self.probabilities[1]:g}"
        values, chances = (", ".join(f"{x:g}" for x in numbers) for numbers in self)
        return f"P({values}) = {chances}"


EVEN = Weights((1, 2), (0.5, 0.5))
SKEWED = Weights((1, 2), (0.3, 0.7))
THREE = Weights((1, 2, 5), (0.6, 0.3, 0.1))

# Ties by a hash of the link do not look at the order of the IDs, so it needs no fourth case.
TIES: dict[str, Case] = {
    "ordered IDs": {},
    "shuffled IDs": {"network.ids": "shuffled"},
    "hash ties": {"protocol.tie_break": "hash"},
}


def line(users: int) -> Case:
    return {"network.kind": "line", "network.users": users}


def grid(users: int) -> Case:
    return {"network.kind": "grid", "network.side": math.isqrt(users)}


def gnp(users: int, mean_degree: float) -> Case:
    return {"network.kind": "gnp", "network.users": users, "network.mean_degree": mean_degree}


def disk(users: int, range_m: float) -> Case:
    """A disk as crowded as the paper's, over a flawless channel."""
    paper = Scenario().network
    radius_m = paper.radius_m * math.sqrt(users / paper.users)
    shape = {"network.users": users, "network.radius_m": radius_m, "network.range_m": range_m}
    return shape | FLAWLESS
