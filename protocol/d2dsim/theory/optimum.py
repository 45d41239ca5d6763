"""The welfare of the best matching, or a labelled bound where that would take too long."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.theory import blossom, programs

# Sizes, never a clock, decide what is attempted, so that one seed always gives one answer.
MAX_BLOSSOM_WORK = 6e9
MAX_LP_LINKS = 200_000
MAX_MILP_LINKS = 3_000

# Weights are counted in units of a power of two, the finest at which two still add up in 64 bits.
_BITS = 62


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
    """Find the welfare of the best matching in which no user has more than `capacity` partners.

    No two links may join the same users. The blossom method, for one partner a user, rounds each
    weight by at most 2^-62 of the largest and then works in integers. With more partners, or too
    large a network for that method, "exact" is to a relative 1e-12 or so.

    >>> optimum(4, np.array([0, 1, 2]), np.array([1, 2, 3]), np.array([1.0, 1.25, 1.0]))
    Optimum(welfare=2.0, method='exact')
    """
    useful = weight > 0
    if not useful.any():
        return Optimum(0.0, "exact")
    u, v = u[useful].astype(np.int64), v[useful].astype(np.int64)
    weight = weight[useful].astype(np.float64)
    if capacity == 1:
        found = _one_partner(users, u, v, weight)
    else:
        found = _many_partners(users, u, v, weight, capacity)
    return found or Optimum(upper_bound(users, u, v, weight, capacity), "proposition-1-bound")


def _one_partner(users: int, u: Ints, v: Ints, weight: Floats) -> Optimum | None:
    shift = _BITS - math.frexp(weight.max())[1]
    units: Ints = np.rint(np.ldexp(weight, shift)).astype(np.int64)
    settled, u, v, units = blossom.strip_leaves(users, u, v, units)
    batches, work = blossom.split(users, u, v)
    if work <= MAX_BLOSSOM_WORK:
        settled += sum(blossom.solve(u[links], v[links], units[links]) for links in batches)
        return Optimum(math.ldexp(settled, -shift), "exact")
    rest = np.ldexp(units.astype(np.float64), -shift)
    return _by_programs(math.ldexp(settled, -shift), users, u, v, rest, 1)


def _many_partners(users: int, u: Ints, v: Ints, weight: Floats, capacity: int) -> Optimum | None:
    # A link between two users who have room for all their links competes with nothing.
    crowded = np.bincount(np.concatenate((u, v)), minlength=users) > capacity
    contested = crowded[u] | crowded[v]
    settled = math.fsum(weight[~contested])
    if not contested.any():
        return Optimum(settled, "exact")
    return _by_programs(settled, users, u[contested], v[contested], weight[contested], capacity)


def _by_programs(
    settled: float, users: int, u: Ints, v: Ints, weight: Floats, capacity: int
) -> Optimum | None:
    if len(u) > MAX_LP_LINKS:
        return None
    program = programs.MatchingProgram(users, u, v, weight, capacity)
    bound, best = program.relax()
    if best is None and len(u) <= MAX_MILP_LINKS:
        best = program.search()
    if best is not None:
        return Optimum(settled + math.fsum(weight[best]), "exact")
    return None if bound is None else Optimum(settled + bound, "lp-bound")
