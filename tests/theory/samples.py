"""Networks to test the theory on, built without the simulator."""

from itertools import combinations

import numpy as np
from hypothesis import strategies as st

from d2dsim.theory.greedy import lock_step

THREE_WEIGHTS = ((1, 2, 5), (0.6, 0.3, 0.1))


def line(users):
    return users, np.arange(users - 1), np.arange(1, users)


def grid(side):
    at = np.arange(side * side).reshape(side, side)
    u = np.concatenate((at[:, :-1].ravel(), at[:-1].ravel()))
    return at.size, u, np.concatenate((at[:, 1:].ravel(), at[1:].ravel()))


def gnp(users, mean_degree, rng):
    links = rng.binomial(users * (users - 1) // 2, mean_degree / (users - 1))
    index = rng.choice(users * (users - 1) // 2, links, replace=False)
    v = ((1 + np.sqrt(1 + 8 * index)) // 2).astype(int)
    return users, index - v * (v - 1) // 2, v


def id_rank(u, v, weight):
    return np.argsort(np.lexsort((np.minimum(u, v), np.maximum(u, v), weight)))


def greedy_welfare(network, weight, rank=None):
    users, u, v = network
    rank = id_rank(u, v, weight) if rank is None else rank
    return weight[lock_step(users, u, v, rank)[0]].sum()


def draw(network, values, probabilities, rng):
    return rng.choice(np.array(values, dtype=float), len(network[1]), p=probabilities)


def errors_above(runs, expected):
    """By how many standard errors the mean of the runs exceeds the expected value."""
    return (np.mean(runs) - expected) / (np.std(runs, ddof=1) / np.sqrt(len(runs)))


@st.composite
def small_networks(draw, most_users=9, most_links=36):
    users = draw(st.integers(2, most_users))
    pairs = draw(st.permutations(list(combinations(range(users), 2))))
    pairs = pairs[: draw(st.integers(0, min(most_links, len(pairs))))]
    pairs = [pair[::-1] if draw(st.booleans()) else pair for pair in pairs]
    u, v = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    return users, u, v
