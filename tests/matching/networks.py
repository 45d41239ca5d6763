"""Random networks, and the answers that the protocols are compared with."""

from collections import Counter

import networkx as nx
import numpy as np

from building import pair_set, run

PROTOCOLS = {
    "degree": {"tie_break": "degree"},
    "any-free": {"name": "any-free"},
    "adaptive": {"name": "adaptive"},
    "link-aware": {"name": "link-aware"},
    "augmenting": {"name": "augmenting", "tie_break": "id"},
    "augmenting-degree": {"name": "augmenting", "tie_break": "degree"},
    "several": {"capacity": 3},
    "several-degree": {"capacity": 2, "tie_break": "degree"},
    "several-link-aware": {"name": "link-aware", "capacity": 2, "tie_break": "degree"},
    "several-any-free": {"name": "any-free", "capacity": 2},
}
JITTER = {"channel.jitter_ms": 5, "channel.duplication": 0.2}
LOSSY = JITTER | {"channel.loss": 0.3, "protocol.max_retries": "unlimited"}


def random_graph(seed, values=(1, 2), users=120, mean_degree=4):
    graph = nx.gnp_random_graph(users, mean_degree / users, seed)
    rng = np.random.default_rng(seed)
    for _, _, link in graph.edges(data=True):
        link["weight"] = float(rng.choice(values))
    return graph


def keys(protocol):
    return {f"protocol.{key}": value for key, value in protocol.items()}


def pairs_on(graph, protocol, channel=None):
    """The pairs of a run in which nobody is left half-open."""
    result = run(keys(protocol) | (channel or {}), graph)
    assert result.summary["half_open"] == result.summary["undecided"] == 0
    return {frozenset(map(int, pair)) for pair in pair_set(result)}


def greedy_by(graph, rank, capacity=1):
    """Sequential greedy, with the paper's rule for what `rank(u, v)` leaves tied."""
    taken, pairs = Counter(), set()
    for u, v in sorted(graph.edges, key=lambda e: (rank(*e), max(e), min(e)), reverse=True):
        if max(taken[u], taken[v]) < capacity:
            taken.update((u, v))
            pairs.add(frozenset((u, v)))
    return pairs


def welfare(graph, pairs):
    return sum(graph.edges[tuple(pair)]["weight"] for pair in pairs)
