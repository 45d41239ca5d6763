"""How large the networks are, and how often each is drawn."""

from dataclasses import dataclass
from typing import NamedTuple


class Sample(NamedTuple):
    users: int
    runs: int


class Ladder(NamedTuple):
    """Three sizes or more, rising. Each is a square where grids use it."""

    users: tuple[int, ...]
    runs: int


@dataclass(frozen=True)
class SampleSizes:
    name: str
    welfare: Sample  # the protocol against a formula
    tree: Sample  # the same, for the errors that the paper gives to a fraction of a percent
    optimum: Sample  # the protocol against the exact optimum
    small_graphs: int  # in the search for a worst case
    iterations: Ladder  # of Algorithm 1
    protocol: Ladder  # termination time and messages
    dense: Ladder
    disk: Sample
    data_runs: int
    harsh: Ladder  # jitter, loss and contention


DEFAULT = SampleSizes(
    "default",
    welfare=Sample(3600, 16),
    tree=Sample(10_000, 12),
    optimum=Sample(1600, 14),
    small_graphs=300,
    iterations=Ladder(tuple(4**k for k in range(4, 9)), 8),
    protocol=Ladder((625, 2500, 10_000), 4),
    dense=Ladder((50, 200, 800), 20),
    disk=Sample(2500, 6),
    data_runs=12,
    harsh=Ladder((160, 640, 2560), 6),
)

FULL = SampleSizes(
    "full",
    welfare=Sample(10_000, 16),
    tree=Sample(10_000, 60),
    optimum=Sample(3600, 16),
    small_graphs=2000,
    iterations=Ladder(tuple(4**k for k in range(4, 11)), 5),
    protocol=Ladder((400, 1600, 6400, 25_600, 102_400), 4),
    dense=Ladder((25, 100, 400, 1600), 16),
    disk=Sample(10_000, 8),
    data_runs=60,
    harsh=Ladder((250, 1000, 4000, 16_000), 6),
)
