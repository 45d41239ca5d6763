"""Maximum-weight matching on integer weights: shrink the network, then hand it to rustworkx.

The time of Edmonds' blossom method grows about as users x (users + links), so it pays to remove
whatever can be solved directly and to solve the components apart.
"""

import numpy as np

from d2dsim.arrays import Ints

# Small components are solved together up to this many users, to spread the cost of a call.
_BATCH_USERS = 128
# How many of each user's links a first attempt on a dense network keeps.
_FEW_LINKS = 6


def strip_leaves(users: int, u: Ints, v: Ints, units: Ints) -> tuple[int, Ints, Ints, Ints]:
    """Return the welfare that leaves settle, and the links whose optimum must be added to it.

    A user with a leaf of weight w can always fall back on it. So w is certain, the leaf can go,
    and each other link of that user is worth w less. Trees vanish altogether.
    """
    settled = 0
    while len(u):
        before = len(u)
        credit, degree = _peel(users, u, v, units)
        settled += sum(credit)
        certain = np.array(credit, dtype=np.int64)
        units = units - certain[u] - certain[v]
        inside = np.array(degree) > 0
        kept = inside[u] & inside[v] & (units > 0)
        u, v, units = u[kept], v[kept], units[kept]
        # Links that fell to nothing leave new leaves. Go again only while that repays a pass.
        if before - len(u) <= (users + before) // 200:
            break
    return settled, u, v, units


def _peel(users: int, u: Ints, v: Ints, units: Ints) -> tuple[list[int], list[int]]:
    """Remove leaves until there are none. Return each user's certain welfare and its degree."""
    ends = np.concatenate((u, v))

    # The XOR over a user's remaining links is that of its last link once it is a leaf, which
    # saves building lists of neighbours.
    def folded(first: Ints, second: Ints) -> list[int]:
        total = np.zeros(users, dtype=np.int64)
        np.bitwise_xor.at(total, ends, np.concatenate((first, second)))
        return total.tolist()

    neighbour, worth = folded(v, u), folded(units, units)
    degree: list[int] = np.bincount(ends, minlength=users).tolist()
    credit = [0] * users
    for start in range(users):
        leaf = start
        while degree[leaf] == 1:
            stem = neighbour[leaf]
            credit[stem] = max(credit[stem], worth[leaf] - credit[leaf])
            neighbour[stem] ^= leaf
            worth[stem] ^= worth[leaf]
            degree[stem] -= 1
            degree[leaf] = 0
            leaf = stem
    return credit, degree


def split(users: int, u: Ints, v: Ints) -> tuple[list[Ints], float]:
    """Group the links into batches of whole components, and estimate the work of solving them."""
    if not len(u):
        return [], 0.0
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    adjacency = coo_array((np.ones(len(u), dtype=np.bool_), (u, v)), shape=(users, users))
    count, component = connected_components(adjacency, directed=False)
    links = np.bincount(component[u], minlength=count)
    size = np.bincount(component, minlength=count) * (links > 0)
    batch = ((size.cumsum() - size) // _BATCH_USERS)[component[u]]
    order = np.argsort(batch, kind="stable")
    batches = np.split(order, np.flatnonzero(np.diff(batch[order])) + 1)
    return list(batches), float((size * (size + links).astype(np.float64)).sum())


def solve(u: Ints, v: Ints, units: Ints) -> int:
    """Return the weight of a maximum-weight matching."""
    present, ends = np.unique(np.concatenate((u, v)), return_inverse=True)
    ends = ends.reshape(2, -1)
    heaviest = np.zeros(len(present), dtype=np.int64)
    np.maximum.at(heaviest, ends.ravel(), np.tile(units, 2))
    ideal = np.flatnonzero((units == heaviest[ends]).all(axis=0))
    # With many links and few distinct weights, a sample of the links usually gives everyone their
    # heaviest, bar one user of an odd number. Nothing can beat that, so the draw affects only time.
    if len(ideal) > _FEW_LINKS * len(present):
        ideal = np.random.default_rng(0).permutation(ideal)
        owner = ends[:, ideal].T.ravel()
        order = np.argsort(owner, kind="stable")
        place = np.arange(len(owner)) - np.searchsorted(owner[order], owner[order])
        few = ideal[np.unique(order[place < _FEW_LINKS] // 2)]
        found = _edmonds(len(present), ends[:, few], units[few])
        if 2 * found == sum(heaviest.tolist()) - len(present) % 2 * int(heaviest.min()):
            return found
    return _edmonds(len(present), ends, units)


def _edmonds(users: int, ends: Ints, units: Ints) -> int:
    import rustworkx

    graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph()
    graph.add_nodes_from(range(users))
    graph.add_edges_from(list(zip(*ends.tolist(), units.tolist(), strict=True)))
    pairs = rustworkx.max_weight_matching(graph, weight_fn=int)
    return sum(graph.get_edge_data(a, b) for a, b in pairs)
