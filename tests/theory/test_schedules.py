import math
from itertools import product

import numpy as np
import pytest

from building import assert_mean, disk, run
from d2dsim import InputError, theory

THRESHOLD = 10**0.5
ROW = [(0, 0), (10, 0), (20, 0), (30, 0)]


def snr(first, second):
    return 10**8.495 * max(math.dist(first, second), 1) ** -3.5


def by_hand(xy, made):
    """The welfare of (sender, receiver, weight, subchannel) transfers, by the product form."""
    total = 0
    for sender, receiver, weight, subchannel in made:
        signal = snr(xy[sender], xy[receiver])
        others = (
            snr(xy[s], xy[receiver]) for s, _, _, k in made if k == subchannel and s != sender
        )
        total += (
            weight
            * math.exp(-THRESHOLD / signal)
            / math.prod(1 + THRESHOLD * other / signal for other in others)
        )
    return total


def greedy_pairs(seed, range_m, users=1000):
    keys = {"network.range_m": range_m, "channel.handshake": "abstract", "seed": seed}
    result = run(disk(users) | keys)
    pairs = result.pairs[["u", "v", "weight"]].astype(float).to_numpy()
    return result, result.users[["x_m", "y_m"]].to_numpy(), pairs


def test_a_schedule_on_random_subchannels_scores_what_the_simulator_delivers():
    gaps = []
    for seed in range(12):
        result, xy, pairs = greedy_pairs(seed, 25, users=500)
        # With this margin everybody is admitted, each to a random subchannel.
        anywhere = theory.flashlinq_schedule(xy, pairs, margin_db=-300, seed=seed)
        gaps.append(anywhere.welfare - result.summary["delivered_welfare"])
    assert_mean(gaps, 0)


def test_flashlinq_keeps_its_margins_and_turns_pairs_away():
    _, xy, pairs = greedy_pairs(1, 30, users=300)
    found = theory.flashlinq_schedule(xy, pairs, subchannels=3)
    made = [(int(s), int(r), w, k) for (s, r, w), k in zip(pairs, found.subchannel, strict=True)]
    made = [transfer for transfer in made if transfer[3] >= 0]
    assert 0 < len(made) < len(pairs)
    assert found.welfare == pytest.approx(by_hand(xy, made))
    for (sender, receiver, _, own), (other, _, _, theirs) in product(made, made):
        if own == theirs and other != sender:
            assert snr(xy[sender], xy[receiver]) >= 10**0.9 * snr(xy[other], xy[receiver])


def test_flashlinq_sums_the_interference_that_a_pair_hears():
    # Either outer sender alone leaves the middle pair 10.5 dB, and both together 7.5 dB.
    xy = [(0, 10), (0, 0), (20, 0), (21, 0), (-20, 0), (-21, 0)]
    pairs = [(0, 1, 1), (2, 3, 1), (4, 5, 1)]
    yields = [
        theory.flashlinq_schedule(xy, pairs, subchannels=1, seed=seed).subchannel[0] < 0
        for seed in range(150)
    ]
    assert_mean(yields, 1 / 3)  # when it comes last


@pytest.mark.parametrize("seed", range(4))
def test_the_central_search_finds_the_best_schedule_of_a_tiny_network(seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 40, (6, 2))
    links = [(u, v, int(rng.integers(1, 3))) for u in range(6) for v in range(u)]

    def schedules(free):
        if len(free) < 2:
            yield []
            return
        yield from schedules(free[1:])
        for (u, v, weight), subchannel in product(links, range(2)):
            if v == free[0] and u in free:
                for rest in schedules([user for user in free if user not in (u, v)]):
                    yield [(u, v, weight, subchannel), *rest]

    best = max(by_hand(xy, made) for made in schedules(list(range(6))))
    found = [theory.central_schedule(xy, links, subchannels=2, seed=k).welfare for k in range(8)]
    assert max(found) == pytest.approx(best)


def test_the_central_schedule_is_a_matching_and_beats_flashlinq_in_any_unit():
    result, xy, pairs = greedy_pairs(2, 30, users=300)
    links = result.links[["u", "v", "weight"]].astype(float).to_numpy()
    found = theory.central_schedule(xy, links, sweeps=50)
    ends = links[found.subchannel >= 0, :2].ravel()
    assert len(set(ends)) == len(ends)
    assert found.welfare > 1.1 * theory.flashlinq_schedule(xy, pairs).welfare
    scaled = theory.central_schedule(xy, links * (1, 1, 1e200), sweeps=50)
    assert scaled.welfare == pytest.approx(1e200 * found.welfare)


def test_lower_power_and_another_radio_enter_the_chance():
    found = theory.flashlinq_schedule(
        ROW, [(0, 1, 3)], snr_db=lambda d: 40 - d, power_db=[-10], sinr_threshold_db=17
    )
    assert found.welfare == pytest.approx(3 * math.exp(-(10**-0.3)))


@pytest.mark.parametrize("schedule", [theory.flashlinq_schedule, theory.central_schedule])
class TestArguments:
    def test_nothing_to_send_delivers_nothing(self, schedule):
        assert schedule([], []).welfare == schedule(ROW, [(0, 1, 0)]).welfare == 0

    @pytest.mark.parametrize(
        ("given", "cause"),
        [
            ({"xy_m": [1, 2, 3]}, "xy_m must be rows"),
            ({"xy_m": [(0, math.nan)] * 4}, "xy_m must be rows"),
            ({"transfers": [(0, 1)]}, "transfers must be rows"),
            ({"transfers": [("a", "b", 1)]}, "transfers must be rows"),
            ({"transfers": [(0, 1, 1), (2, 4, 1)]}, r"transfers\[1\] names a user"),
            ({"transfers": [(0.5, 1, 1)]}, "no row number"),
            ({"transfers": [(1, 1, 1)]}, "to itself"),
            ({"transfers": [(0, 1, -1)]}, "negative weight"),
            ({"subchannels": 0}, "subchannels"),
            ({"subchannels": 10**9}, "subchannels must be at most"),
            ({"sinr_threshold_db": "5"}, "sinr_threshold_db"),
            ({"snr_db": 30}, "snr_db must be a function"),
            ({"snr_db": lambda distance_m: "loud"}, "snr_db must return"),
            ({"power_db": [0, 0]}, "power_db"),
            ({"seed": -1}, "seed"),
        ],
    )
    def test_bad_input_names_its_cause(self, schedule, given, cause):
        with pytest.raises(InputError, match=cause):
            schedule(**{"xy_m": ROW, "transfers": [(0, 1, 1)]} | given)


def test_flashlinq_refuses_links_that_are_no_matching():
    with pytest.raises(InputError, match="user 1 is in two transfers"):
        theory.flashlinq_schedule(ROW, [(0, 1, 1), (1, 2, 1)])
