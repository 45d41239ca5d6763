"""Places for users who have no positions, with about a unit of area for each."""

import math

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from d2dsim.arrays import Floats, Ints

_PIVOTS = 20
_RELAXATIONS = 40
_CROWD = 100
_GAP = 1.5


def lay_out(users: int, u: Ints, v: Ints) -> Floats:
    """Draw each connected part alone, and shelve the parts, largest first."""
    xy = np.zeros((users, 2))
    if not users:
        return xy
    ends = np.array([np.r_[u, v], np.r_[v, u]], np.int32)
    graph = csr_array((np.ones(2 * len(u)), tuple(ends)), shape=(users, users))
    _, part = csgraph.connected_components(graph, directed=False)
    sizes = np.bincount(part)
    order = np.lexsort((part, -sizes[part]))
    graph = graph[order][:, order]

    drawings, first = [], 0
    for size in sorted(sizes.tolist(), reverse=True):
        if size <= 2:
            drawings.append(_folded(np.arange(size)))
        else:
            drawings.append(_draw(graph[first : first + size, first : first + size]))
        first += size
    xy[order] = _shelved(drawings)
    return xy * (1, -1)  # the first shelf is on top


def _draw(graph: csr_array) -> Floats:
    degree = np.diff(graph.indptr)
    if degree.max() == 2 and degree.min() == 1:
        return _folded(_hops(graph, degree.argmin()).astype(int))
    if (xy := _as_grid(graph, degree)) is None:
        xy = _relaxed(graph, _pivot_scaling(graph))
    return xy - xy.min(axis=0)


def _hops(graph: csr_array, source: int | np.integer) -> Floats:
    # Slicing may widen the indexes, and SciPy 1.13 searches only those of 32 bits.
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return csgraph.dijkstra(graph, indices=source, unweighted=True)


def _folded(place: Ints) -> Floats:
    """A path, running to and fro in rows."""
    width = max(math.isqrt(len(place)), min(len(place), 12))
    row, column = np.divmod(place, width)
    return np.column_stack([np.where(row % 2, width - 1 - column, column), row]).astype(float)


def _as_grid(graph: csr_array, degree: Ints) -> Floats | None:
    """A square grid is fixed by the hops from two corners on one side."""
    side, corners = math.isqrt(len(degree)), np.flatnonzero(degree == 2)
    if side * side != len(degree) or len(corners) != 4 or graph.nnz != 4 * side * (side - 1):
        return None
    first = _hops(graph, corners[0])
    second = _hops(graph, corners[1:][first[corners[1:]].argmin()])
    xy = np.column_stack([first - second + side - 1, first + second - side + 1]) / 2
    return xy if len(np.unique(xy, axis=0)) == len(xy) else None


def _pivot_scaling(graph: csr_array) -> Floats:
    """Brandes and Pich's pivot MDS: classical scaling of the hops from a few far-flung users."""
    users, hops = graph.shape[0], [_hops(graph, 0)]
    while len(hops) < min(_PIVOTS, users):
        hops.append(_hops(graph, np.min(hops, axis=0).argmax()))
    squares = np.square(hops).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    xy = np.linalg.svd(squares, full_matrices=False)[0][:, :2]  # each axis has a length of 1
    xy *= 0.3 * users
    if users > _CROWD:  # the core would be a blot, and a few long arms would take all the room
        radius = np.hypot(*xy.T)
        even = 0.7 * np.sqrt(radius.argsort().argsort() + 1)
        xy *= (even / np.maximum(radius, 1e-9))[:, None]
    # Users with the same neighbours land on one spot, and need a nudge to be pushed apart.
    return xy + np.random.default_rng(0).normal(0, 0.05, xy.shape)


def _relaxed(graph: csr_array, xy: Floats) -> Floats:
    """Let links pull a little, and push each user away from those who crowd it."""
    degree, nearest = np.diff(graph.indptr)[:, None], range(2, min(len(xy), 7) + 1)
    for left in np.linspace(1, 0, _RELAXATIONS):
        xy = xy + 0.1 * left**2 * (graph @ xy / degree - xy)
        distance, other = KDTree(xy).query(xy, list(nearest))
        overlap = np.maximum(1.2 - distance, 0) / np.maximum(distance, 1e-9)
        xy = xy + 0.4 * (overlap[..., None] * (xy[:, None] - xy[other])).sum(axis=1)
    return xy


def _shelved(drawings: list[Floats]) -> Floats:
    boxes = np.array([drawing.max(axis=0) + _GAP for drawing in drawings])
    width = max(boxes[:, 0].max(), math.sqrt(1.2 * boxes.prod(axis=1).sum()))
    if boxes[0, 0] > width / 2:
        width = boxes[:, 0].max()  # beside a giant part, a shelf would stay mostly empty
    placed, x, y, height = [], 0.0, 0.0, 0.0
    for drawing, (wide, high) in zip(drawings, boxes.tolist(), strict=True):
        if x + wide > width:
            x, y, height = 0.0, y + height, 0.0
        placed.append(np.add(drawing, (x, y)))
        x, height = x + wide, max(height, high)
    return np.concatenate(placed)
