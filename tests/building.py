"""Small scenarios and graphs that tests in several folders build."""

import math

import networkx as nx
import numpy as np

from d2dsim import Scenario, simulate

LOSSLESS = {"channel.handshake": "abstract", "channel.sharing": "perfect"}


def run(keys=None, network=None, **options):
    """Simulate the default scenario with these dotted keys changed."""
    return simulate(Scenario().replace(keys or {}), network, **options)


def disk(users):
    """Keys for a disk at the paper's density."""
    return {"network.users": users, "network.radius_m": 10 * math.sqrt(users)}


def lone_pairs(count, link_m):
    """Pairs too far apart to disturb each other."""
    x_m = np.repeat(np.arange(count) * 1e5, 2) + np.tile([0, link_m], count)
    return np.column_stack([x_m, 0 * x_m])


def weighted(*links):
    graph = nx.Graph()
    graph.add_weighted_edges_from(links)
    return graph


def pair_set(result):
    return {frozenset(pair) for pair in zip(result.pairs.u, result.pairs.v, strict=True)}


def assert_mean(samples, expected, expected_error=0.0):
    """The mean is within four standard errors of an independent answer."""
    samples = np.asarray(samples, float)
    error = math.hypot(samples.std(ddof=1) / math.sqrt(len(samples)), expected_error)
    assert abs(samples.mean() - expected) <= 4 * error, (samples.mean(), expected, error)
