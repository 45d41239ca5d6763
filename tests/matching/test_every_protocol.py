from collections import Counter

import pytest

from building import disk, run
from d2dsim import InputError
from matching.networks import LOSSY, PROTOCOLS, keys, pairs_on, random_graph

ABSTRACT = {"channel.handshake": "abstract"}
HARDSHIPS = {
    "radio": {},
    "csma": {"radio.preset": "wifi"},
    "all-lost": ABSTRACT | {"channel.loss": 1},
    "few-retries": LOSSY | ABSTRACT | {"channel.loss": 0.5, "protocol.max_retries": 1},
    "no-retries": LOSSY | ABSTRACT | {"protocol.max_retries": 0},
    "crashes": {"faults.crash_rate_per_s": 1},
    "discovery": ABSTRACT | {"channel.loss": 0.4, "discovery.beacons": 1},
    "latecomers": {"rounds.count": 2, "rounds.mean_stay_s": 1, "rounds.interval_s": 1},
    "late-starts": ABSTRACT | {"protocol.start_window_ms": 50},
}


@pytest.mark.parametrize("hardship", HARDSHIPS)
@pytest.mark.parametrize("name", PROTOCOLS)
def test_it_ends_and_keeps_to_its_capacity(name, hardship):
    protocol = PROTOCOLS[name]
    result = run(disk(40) | {"network.range_m": 25} | keys(protocol) | HARDSHIPS[hardship])
    pairs = result.pairs
    rounds = pairs["round"] if "round" in pairs else [0] * len(pairs)
    ends = Counter([*zip(rounds, pairs.u, strict=True), *zip(rounds, pairs.v, strict=True)])
    assert result.summary["undecided"] == 0
    assert max(ends.values(), default=0) <= protocol.get("capacity", 1)
    assert (len(pairs) == 0) == (hardship == "all-lost")


@pytest.mark.parametrize("name", PROTOCOLS)
def test_a_deadline_cuts_it_off(name):
    summary = run(disk(100) | keys(PROTOCOLS[name]) | {"protocol.deadline_s": 0.03}).summary
    assert summary["undecided"] and summary["termination_time_s"] <= 0.03


@pytest.mark.parametrize("name", [name for name in PROTOCOLS if "augmenting" not in name])
def test_loss_and_delay_change_no_pair(name):
    graph = random_graph(3)
    assert pairs_on(graph, PROTOCOLS[name], LOSSY) == pairs_on(graph, PROTOCOLS[name])


@pytest.mark.parametrize(
    ("protocol", "advice"),
    [
        ({"name": "link_aware"}, "did you mean link-aware"),
        ({"name": "best"}, "greedy, link-aware, augmenting, any-free"),
        ({"name": "augmenting", "capacity": 2}, "protocol.capacity = 1"),
        ({"name": "any-free", "tie_break": "degree"}, "ignores weights"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(protocol, advice):
    with pytest.raises(InputError, match=advice):
        run(keys(protocol), random_graph(0))
