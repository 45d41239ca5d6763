"""The baseline: take any free neighbour, whatever the link is worth."""

from functools import partial
from hashlib import blake2b

from d2dsim.matching.greedy import Greedy


class AnyFree(Greedy):
    """Greedy in an arbitrary order: the protocol named "any-free".

    The order is a hash of each link's two IDs, which both ends can work out. It reads
    `protocol.capacity` and `max_retries`. Subclass it as you would `Greedy`.

    >>> import d2dsim, networkx as nx
    >>> scenario = d2dsim.Scenario(protocol={"name": d2dsim.protocols.AnyFree})
    >>> d2dsim.simulate(scenario, nx.complete_graph(6)).summary["pairs"]
    3
    """

    __slots__ = ()

    matches_greedy = False

    def start(self) -> None:
        self.options = dict.fromkeys(sorted(self.neighbours, key=partial(lot, self.id)), False)
        self.choose()


def lot(user: int, other: int) -> bytes:
    """A hash of a link, the same from either end."""
    ends = f"{min(user, other)} {max(user, other)}"
    return blake2b(ends.encode(), digest_size=16).digest()
