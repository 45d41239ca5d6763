import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dsim.theory.greedy import lock_step, longest_chain, sequential_greedy
from theory.samples import draw, gnp, grid, id_rank, line, small_networks


def algorithm_1(users, u, v, rank, capacity):
    """The paper's steps as written: everyone proposes afresh in every iteration."""
    room, matched, iterations = [capacity] * users, set(), 0
    while True:
        live = [i for i in np.argsort(-rank) if i not in matched and room[u[i]] and room[v[i]]]
        wants = [[i for i in live if user in (u[i], v[i])][: room[user]] for user in range(users)]
        mutual = [i for i in live if i in wants[u[i]] and i in wants[v[i]]]
        if not mutual:
            return sorted(matched), iterations
        iterations += 1
        for i in mutual:
            matched.add(i)
            room[u[i]] -= 1
            room[v[i]] -= 1


@given(small_networks(), st.integers(1, 4))
def test_both_matchings_follow_algorithm_1(network, capacity):
    rank = np.arange(len(network[1]))[::-1]
    expected, iterations = algorithm_1(*network, rank, capacity)
    matched, counted = lock_step(*network, rank, capacity)
    assert (matched.tolist(), counted) == (expected, iterations)
    assert sequential_greedy(*network, rank, capacity).tolist() == expected


@pytest.mark.parametrize("capacity", [1, 2, 3])
def test_iterations_follow_algorithm_1_through_long_waits(capacity):
    rng = np.random.default_rng(capacity)
    for network in (grid(9), gnp(60, 12, rng)):
        rank = id_rank(*network[1:], draw(network, (1, 2), (0.2, 0.8), rng))
        matched, iterations = lock_step(*network, rank, capacity)
        assert (matched.tolist(), iterations) == algorithm_1(*network, rank, capacity)


@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.int64])
def test_lock_step_equals_sequential_greedy_on_a_large_network(dtype):
    rng = np.random.default_rng(0)
    users, u, v = gnp(50_000, 4, rng)
    arrays = [array.astype(dtype) for array in (u, v, rng.permutation(len(u)))]
    assert np.array_equal(lock_step(users, *arrays)[0], sequential_greedy(users, *arrays))


@pytest.mark.parametrize("users", [0, 1, 5])
def test_no_links_take_no_iterations(users):
    none = np.array([], dtype=int)
    matched, iterations = lock_step(users, none, none, none)
    assert (matched.tolist(), iterations) == ([], 0)
    assert longest_chain(users, none, none, none) == 0


@pytest.mark.parametrize("users", [2, 3, 1000, 1001])
def test_an_ordered_line_of_one_weight_meets_the_chain_bound(users):
    rank = np.arange(users - 1)
    assert longest_chain(*line(users), rank) == users - 1
    assert lock_step(*line(users), rank)[1] == users // 2


@given(small_networks(most_links=14))
def test_longest_chain_equals_a_search_of_every_rising_walk(network):
    users, u, v = network

    def onward(user, after):
        steps = (i for i in range(after + 1, len(u)) if user in (u[i], v[i]))
        return max((1 + onward(u[i] + v[i] - user, i) for i in steps), default=0)

    expected = max(onward(user, -1) for user in range(users))
    assert longest_chain(*network, np.arange(len(u))) == expected


def test_iterations_never_exceed_the_longest_chain_or_half_of_it_on_a_line():
    rng = np.random.default_rng(0)
    for _ in range(100):
        for network, share in ((line(40), 0.5), (grid(7), 1), (gnp(40, 2.5, rng), 1)):
            rank = id_rank(*network[1:], draw(network, (1, 2), (0.3, 0.7), rng))
            assert lock_step(*network, rank)[1] <= math.ceil(longest_chain(*network, rank) * share)


def test_a_comb_takes_more_iterations_than_half_its_longest_chain():
    teeth, spine = np.arange(20), np.arange(19)
    u, v = np.concatenate((teeth, spine)), np.concatenate((teeth + 20, spine + 1))
    rank = np.concatenate((2 * teeth, 2 * spine + 1))
    assert lock_step(40, u, v, rank)[1] == 20
    assert longest_chain(40, u, v, rank) == 21


def test_importing_the_matchings_loads_no_heavy_library():
    heavy = {"scipy", "networkx", "rustworkx", "numba"}
    code = f"import sys, d2dsim.theory.greedy; print(sorted({heavy} & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
