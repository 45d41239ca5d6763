"""The optimum and the longest chain of a network that a user gives as a list of links."""

import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.errors import InputError
from d2dsim.theory.arguments import amount, count, listed
from d2dsim.theory.greedy import longest_chain
from d2dsim.theory.optimum import Optimum, optimum

Links = Iterable[tuple[Any, Any, float]]


def optimal_welfare(links: Links, capacity: int = 1) -> Optimum:
    """Solve the paper's problem P1 on (user, user, weight) links, or bound it if it is too large.

    Args:
        links: (user, user, weight) for each link.
        capacity: The most partners that a user can have.

    Returns:
        `.welfare`, and `.method`, which is "exact" unless that welfare is only an upper bound.

    >>> optimal_welfare([("a", "b", 1), ("b", "c", 1.25), ("c", "d", 1)])
    Optimum(welfare=2.0, method='exact')
    """
    return optimum(*_arrays(links), count("capacity", capacity, least=1))


def chain_length(links: Links) -> int:
    """Return H, the links in the longest chain, on which Propositions 3 and 5 rest.

    A chain is a walk along which the rank (weight, higher ID, lower ID) rises strictly.
    Algorithm 1 takes at most H iterations, and on a line at most ceil(H / 2).

    Args:
        links: (user, user, weight) for each link.

    Returns:
        The number of links in that chain.

    >>> chain_length([(0, 1, 1), (1, 2, 1), (2, 3, 2), (3, 4, 1)])
    3
    """
    users, u, v, weight = _arrays(links)
    return longest_chain(users, u, v, np.argsort(np.lexsort((u, v, weight))))


def _arrays(links: Links) -> tuple[int, Ints, Ints, Floats]:
    """Number the users in the order of their IDs, and put the lower end of each link first."""
    ends: list[Any] = []
    weights = []
    for row, link in enumerate(listed("links", links, of="(user, user, weight)")):
        fields = listed(f"links[{row}]", link, of="two users and a weight")
        if len(fields) != 3:
            raise InputError(f"links[{row}] must be (user, user, weight), not {reprlib.repr(link)}")
        ends += fields[:2]
        weights.append(amount(f"the weight of links[{row}]", fields[2]))
    try:
        number = {user: index for index, user in enumerate(sorted(set(ends)))}
    except TypeError:
        raise InputError("the users in links must be all numbers or all text") from None
    if any(user != user for user in number):
        raise InputError("a user in links is NaN; give every link both of its users")
    pairs = np.sort(np.array([number[user] for user in ends], dtype=np.int64).reshape(-1, 2))
    first: dict[tuple[int, int], int] = {}
    for row, (a, b) in enumerate(pairs.tolist()):
        if a == b:
            raise InputError(f"links[{row}] joins a user to itself; remove it")
        if first.setdefault((a, b), row) != row:
            raise InputError(f"links[{first[a, b]}] and links[{row}] join the same users; keep one")
    return len(number), pairs[:, 0], pairs[:, 1], np.array(weights, dtype=np.float64)
