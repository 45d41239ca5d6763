"""The generated networks that lie in no region: line, grid and G(n, p)."""

import numpy as np

from d2dsim.errors import InputError
from d2dsim.readers.recording import Snapshot
from d2dsim.scenario.limits import MAX_LINKS
from d2dsim.scenario.network import NetworkSettings


def generate(settings: NetworkSettings, rng: np.random.Generator) -> Snapshot:
    """Users with positions, links or both."""
    return _gnp(settings, rng) if settings.kind == "gnp" else _lattice(settings, rng)


def _lattice(settings: NetworkSettings, rng: np.random.Generator) -> Snapshot:
    shape = (1, settings.users) if settings.kind == "line" else (settings.side, settings.side)
    ids = np.arange(shape[0] * shape[1])
    at = (rng.permutation(ids) if settings.ids == "shuffled" else ids).reshape(shape)
    xy_m = None
    if settings.spacing_m is not None:
        row, column = np.indices(shape).reshape(2, -1)
        xy_m = np.empty((len(ids), 2))
        xy_m[at.ravel()] = settings.spacing_m * np.column_stack([column, row])
    if settings.range_m is not None or settings.min_rx_power_dbm is not None:
        return Snapshot(ids, xy_m=xy_m)
    first = np.concatenate([at[:, :-1].ravel(), at[:-1].ravel()])
    second = np.concatenate([at[:, 1:].ravel(), at[1:].ravel()])
    return Snapshot(ids, xy_m=xy_m, u=np.minimum(first, second), v=np.maximum(first, second))


def _gnp(settings: NetworkSettings, rng: np.random.Generator) -> Snapshot:
    users = settings.users
    p = settings.p
    if p is None:
        p = min(1.0, (settings.mean_degree or 0) / max(users, 1))
    pairs = users * (users - 1) // 2
    if pairs * p > MAX_LINKS:
        name = "mean_degree" if settings.p is None else "p"
        raise InputError(
            f"network.{name} would give about {pairs * p:,.0f} links, "
            f"over the limit of {MAX_LINKS:,}"
        )
    # Number the pairs (0,1), (0,2), (1,2), (0,3), ... and draw which of them are links.
    chosen = rng.choice(pairs, rng.binomial(pairs, p), replace=False, shuffle=False)
    chosen = chosen.astype(np.int64)
    v = ((1 + np.sqrt(1 + 8 * chosen)) // 2).astype(np.int64)
    return Snapshot(np.arange(users), u=chosen - v * (v - 1) // 2, v=v)
