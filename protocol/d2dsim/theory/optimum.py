"""The best welfare that any matching reaches, or a labelled bound where that would take too long."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from d2dsim.arrays import Floats, Ints


@dataclass(frozen=True)
class Optimum:
    """The optimal welfare, or an upper bound on it. `method` says which."""

    welfare: float
    method: Literal["exact", "lp-bound", "proposition-1-bound"]

    @property
    def exact(self) -> bool:
        return self.method == "exact"


def upper_bound(users: int, u: Ints, v: Ints, weight: Floats, capacity: int = 1) -> float:
    """Half the sum of each user's `capacity` heaviest links: Proposition 1 for known weights.

    >>> upper_bound(3, np.array([0, 1]), np.array([1, 2]), np.array([1.0, 2.0]))
    2.5
    """
    owner = np.concatenate((u, v)).astype(np.int64)
    worth = np.tile(np.maximum(weight, 0.0, dtype=np.float64), 2)
    if capacity == 1:
        heaviest = np.zeros(users)
        np.maximum.at(heaviest, owner, worth)
        return float(heaviest.sum() / 2)
    order = np.lexsort((-worth, owner))
    degree = np.bincount(owner, minlength=users)
    place = np.arange(owner.size) - (degree.cumsum() - degree).repeat(degree)
    return float(worth[order[place < capacity]].sum() / 2)


def optimum(users: int, u: Ints, v: Ints, weight: Floats, capacity: int = 1) -> Optimum:
    """Find the welfare of the best matching."""
    import rustworkx

    if capacity > 1 or users > 20_000 or not np.any(weight > 0):
        return Optimum(upper_bound(users, u, v, weight, capacity), "proposition-1-bound")
    units = np.rint(weight / weight.max() * 2.0**52).astype(np.int64).tolist()
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(users))
    graph.add_edges_from(list(zip(u.tolist(), v.tolist(), range(len(u)), strict=True)))
    pairs = rustworkx.max_weight_matching(graph, weight_fn=units.__getitem__)
    return Optimum(float(weight[sorted(graph.get_edge_data(*p) for p in pairs)].sum()), "exact")
