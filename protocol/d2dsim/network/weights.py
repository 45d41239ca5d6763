"""What links are worth: draws from a distribution, a user's function, or a market."""

from dataclasses import replace

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.errors import InputError
from d2dsim.network.streams import Streams, keyed_uniform
from d2dsim.readers.recording import Snapshot
from d2dsim.scenario.model import Scenario, plugin
from d2dsim.scenario.weights import Distribution, MarketSettings


def quantile(distribution: Distribution, draw: Floats) -> Floats:
    """Turn uniform draws into draws from the distribution."""
    match distribution.distribution:
        case "uniform":
            return distribution.low + draw * (distribution.high - distribution.low)
        case "exponential":
            return -distribution.mean * np.log1p(-draw)
        case "pareto":
            return distribution.scale * (1 - draw) ** (-1 / distribution.shape)
    steps = np.cumsum(distribution.probabilities)
    return np.array(distribution.values)[np.searchsorted(steps / steps[-1], draw)]


def drawn_weights(
    scenario: Scenario, ids: Ints, u: Ints, v: Ints, distance_m: Floats | None, streams: Streams
) -> Floats:
    """The weights that `[weights]` gives these links."""
    u_ids, v_ids = ids[u], ids[v]
    draw = keyed_uniform(streams.key("weights"), u_ids, v_ids)
    if scenario.weights.distribution != "function":
        return quantile(scenario.weights, draw)
    function = plugin(scenario, "weights.function")
    try:
        given = function(u_ids, v_ids, None if distance_m is None else distance_m.copy(), draw)
        weight = np.broadcast_to(np.asarray(given, float), draw.shape).copy()
    except Exception as error:
        raise InputError(
            "weights.function(u, v, distance_m, draw) gets arrays and must return a weight for "
            f"each link, but: {type(error).__name__}: {error}"
        ) from error
    if len(bad := weight[~np.isfinite(weight) | (weight < 0)]):
        raise InputError(f"weights.function returned {bad[0]}; weights are finite and at least 0")
    return weight


def is_priced(people: Snapshot, market: MarketSettings | None) -> bool:
    """Whether links are worth value less cost: by a [market] table, or by the file's columns."""
    amounts = people.value is not None or people.cost is not None
    return market is not None or (amounts and people.seller is not None)


def with_market(
    people: Snapshot, market: MarketSettings | None, streams: Streams, lasting: Streams
) -> Snapshot:
    """Draw the roles, values and costs that the file does not give. Roles come from `lasting`."""
    if not is_priced(people, market):
        return replace(people, value=None, cost=None)
    market = market or MarketSettings()
    seller, value, cost = people.seller, people.value, people.cost
    if seller is None:
        seller = keyed_uniform(lasting.key("roles"), people.ids) < market.seller_share
    if value is None:
        value = quantile(market.value, keyed_uniform(streams.key("values"), people.ids))
    if cost is None:
        cost = quantile(market.cost, keyed_uniform(streams.key("costs"), people.ids))
    return replace(people, seller=seller, value=value, cost=cost)
