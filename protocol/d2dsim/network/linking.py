"""From users to a Network: find the links, keep those allowed, and weigh them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.errors import InputError
from d2dsim.network.graph import PER_LINK, Network
from d2dsim.network.nearby import pairs_within, rooms, with_rounding
from d2dsim.network.region import Wrap, shortest, wrap_m, wrapped
from d2dsim.network.streams import Streams
from d2dsim.network.weights import drawn_weights
from d2dsim.readers.recording import Snapshot
from d2dsim.scenario.model import Scenario


@dataclass(frozen=True)
class SignalRule:
    """Links by signal strength: how far to look, and which of the pairs found qualify."""

    reach_m: float
    admits: Callable[[Ints, Ints], Flags]


def link_up(
    people: Snapshot,
    scenario: Scenario,
    streams: Streams,
    labels: Sequence[str] | None = None,
    signal: SignalRule | None = None,
) -> Network:
    """The network of one round."""
    range_m, torus_m = scenario.network.range_m, wrap_m(scenario.network)
    u, v, weight, distance_m = people.u, people.v, people.weight, people.distance_m
    if u is None or v is None:
        limits = {"range_m": range_m, "min_rx_power_dbm": signal.reach_m if signal else None}
        reach_m, name = min((m, name) for name, m in limits.items() if m is not None)
        u, v = pairs_within(people, reach_m, f"network.{name}", torus_m)
    if distance_m is None and people.xy_m is not None:
        distance_m = _lengths_m(people.xy_m, u, v, torus_m)

    kept = np.ones(len(u), bool)
    if range_m is not None and people.u is not None:
        if distance_m is None:
            raise InputError(
                "network.range_m is set, but the links have no distances; "
                "remove it, or map network.columns.distance"
            )
        kept &= distance_m <= with_rounding(range_m, people.xy_m)
    if signal:
        kept &= signal.admits(u, v)
    for place in (people.floor, people.building):
        if place is not None:
            kept &= place[u] == place[v]
    if (seller := people.seller) is not None:
        kept &= seller[u] != seller[v]
        if weight is None and people.value is not None and people.cost is not None:
            weight = (
                people.value[np.where(seller[u], v, u)] - people.cost[np.where(seller[u], u, v)]
            )
            kept &= weight > 0

    order: Ints | slice
    if people.u is None:  # they were found in order
        order = slice(None) if kept.all() else np.flatnonzero(kept)
    else:
        order = np.flatnonzero(kept)
        order = order[np.argsort(v[order].astype(np.int64) * len(people.ids) + u[order])]
    u, v = u[order], v[order]
    distance_m = None if distance_m is None else distance_m[order]
    if weight is None:
        weight = drawn_weights(scenario, people.ids, u, v, distance_m, streams)
    else:
        weight = weight[order].astype(float)
    contact_s = None if people.lasts_s is None else people.lasts_s[order]
    no_links: dict[str, Any] = dict.fromkeys(PER_LINK)
    people = replace(people, **no_links)
    return Network(people, u, v, weight, distance_m, labels, torus_m, range_m, contact_s)


def pairs_nearby(network: Network, links: Ints, within_m: float) -> Ints:
    """For each of these links, how many of the others have their midpoint this close to its own."""
    from scipy.spatial import KDTree

    points = floors_apart(network.people, within_m)
    first, second = points[network.u[links]], points[network.v[links]]
    if torus_m := network.wrap_m:
        middle = wrapped(first + shortest(second - first, torus_m) / 2, torus_m)
    else:
        middle = (first + second) / 2
    return (
        KDTree(middle, boxsize=torus_m).query_ball_point(middle, within_m, return_length=True) - 1
    )


def floors_apart(people: Snapshot, reach_m: float) -> Floats:
    """Positions, with a third coordinate that puts other floors and buildings out of reach."""
    assert people.xy_m is not None
    if (room := rooms(people)) is None:
        return people.xy_m
    return np.column_stack([people.xy_m, room * (2 * reach_m + 1)])


def _lengths_m(xy_m: Floats, u: Ints, v: Ints, torus_m: Wrap) -> Floats:
    offset_m = xy_m.take(u, axis=0).astype(float, copy=False)
    offset_m -= xy_m.take(v, axis=0)
    offset_m = shortest(offset_m, torus_m)
    offset_m *= offset_m
    return np.sqrt(offset_m[:, 0] + offset_m[:, 1])
