"""What a worker does with one scenario. Each measurement returns the numbers of one run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from d2dsim.errors import RunError
from d2dsim.network.population import populations
from d2dsim.network.streams import Streams
from d2dsim.scenario.model import Scenario
from d2dsim.simulation.run import simulate
from d2dsim.simulation.setup import prepare
from d2dsim.theory import gnp_limit, gnp_tree
from d2dsim.theory.greedy import lock_step

Numbers = dict[str, Any]

_MOST_WEIGHTS = 100


def protocol(scenario: Scenario) -> Numbers:
    """Run the event-driven protocol."""
    summary = simulate(scenario).summary
    return summary | {"messages": summary["messages"]["total"]}


def with_optimum(scenario: Scenario, network: Any = None) -> Numbers:
    """Run it, and find the exact optimum of the same network."""
    summary = simulate(scenario, network, optimum=True).summary
    if summary["optimal_welfare"] is None:
        raise RunError(f"{summary['users']:,} users are too many for the exact optimum")
    return summary


def on_path(scenario: Scenario, weights: Sequence[float]) -> Numbers:
    """Do the same on a line whose links have these weights."""
    import networkx as nx

    links = [(user, user + 1, {"weight": weight}) for user, weight in enumerate(weights)]
    return with_optimum(scenario, nx.Graph(links))


def algorithm_1(scenario: Scenario) -> Numbers:
    """Count the iterations of the paper's algorithm, which needs no simulation."""
    setup, streams = prepare(scenario), Streams(scenario.seed)
    network, _ = setup.lay_out(next(populations(scenario, setup.recording)).people, streams)
    rank = network.rank(scenario.protocol.tie_break, streams)
    return {"greedy_rounds": lock_step(network.users, network.u, network.v, rank)[1]}


def against_tree(scenario: Scenario) -> Numbers:
    """Run the protocol, and predict its welfare from each round's mean degree alone.

    The prediction takes the weights that the links have, so a file may bring its own.
    """
    result = simulate(scenario)
    weights = np.sort(result.links["weight"].to_numpy(float))
    if not len(weights):
        return result.summary | {"tree_welfare": 0.0, "limit_welfare": 0.0}
    values, counts = np.unique(weights, return_counts=True)
    if len(values) > _MOST_WEIGHTS:
        classes = np.array_split(weights, _MOST_WEIGHTS)
        values, counts = np.array([(each.mean(), len(each)) for each in classes]).T
    rounds = [result.summary] if result.rounds is None else result.rounds.to_dict("records")
    chances, tree, limit = counts / counts.sum(), 0.0, 0.0
    for each in rounds:
        tree += each["users"] * gnp_tree(each["mean_degree"], values, chances).welfare
        limit += each["users"] * gnp_limit(each["mean_degree"], values, chances)
    return result.summary | {"tree_welfare": tree, "limit_welfare": limit}
