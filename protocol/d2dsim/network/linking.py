"""From users to a Network: find the links, keep those allowed, and weigh them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.errors import InputError
from d2dsim.network.graph import Network
from d2dsim.network.streams import Streams
from d2dsim.network.weights import drawn_weights
from d2dsim.readers.recording import Snapshot
from d2dsim.scenario.limits import MAX_LINKS
from d2dsim.scenario.model import Scenario

_ROUNDING = 1 + 1e-12  # users exactly one range apart link, whatever the floating point says
_SAMPLE = 2000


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
    range_m = scenario.network.range_m
    u, v, weight, distance_m = people.u, people.v, people.weight, people.distance_m
    if u is None or v is None:
        limits = {"range_m": range_m, "min_rx_power_dbm": signal.reach_m if signal else None}
        reach_m, name = min((m, name) for name, m in limits.items() if m is not None)
        u, v = pairs_within(people, reach_m, f"network.{name}")
    if distance_m is None and people.xy_m is not None:
        x, y = people.xy_m.T
        distance_m = np.sqrt((x[u] - x[v]) ** 2 + (y[u] - y[v]) ** 2)

    kept = np.ones(len(u), bool)
    if range_m is not None:
        if distance_m is None:
            raise InputError(
                "network.range_m is set, but the links have no distances; "
                "remove it, or map network.columns.distance"
            )
        kept &= distance_m <= range_m * _ROUNDING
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

    order = np.flatnonzero(kept)
    order = order[np.argsort(v[order].astype(np.int64) * len(people.ids) + u[order])]
    u, v = u[order], v[order]
    distance_m = None if distance_m is None else distance_m[order]
    if weight is None:
        weight = drawn_weights(scenario, people.ids[u], people.ids[v], distance_m, streams)
    else:
        weight = weight[order].astype(float)
    people = replace(people, u=None, v=None, weight=None, distance_m=None)
    return Network(people, u, v, weight, distance_m, labels)


def pairs_within(people: Snapshot, reach_m: float, key: str) -> tuple[Ints, Ints]:
    """The pairs u < v on one floor of one building that are at most `reach_m` apart."""
    from scipy.spatial import KDTree

    points = floors_apart(people, reach_m)
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    users = len(points)
    if users * (users - 1) // 2 > MAX_LINKS:
        # Estimate from a sample, before any memory is taken for the pairs.
        sample = points[np.random.default_rng(0).integers(users, size=_SAMPLE)]
        links = (tree.count_neighbors(KDTree(sample), reach_m) / _SAMPLE - 1) * users / 2
        if links > MAX_LINKS:
            raise InputError(
                f"{key} would give about {links:,.0f} pairs within {reach_m:g} m, over the limit "
                f"of {MAX_LINKS:,} links; check its unit, and that of the positions"
            )
    pairs = tree.query_pairs(reach_m * _ROUNDING, output_type="ndarray")
    return pairs[:, 0], pairs[:, 1]


def floors_apart(people: Snapshot, reach_m: float) -> Floats:
    """Positions, with a third coordinate that puts other floors and buildings out of reach."""
    assert people.xy_m is not None
    places = [place for place in (people.floor, people.building) if place is not None]
    if not places or not len(people.ids):
        return people.xy_m
    _, room = np.unique(np.column_stack(places), axis=0, return_inverse=True)
    return np.column_stack([people.xy_m, room.ravel() * (2 * reach_m + 1)])
