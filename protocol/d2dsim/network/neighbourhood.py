"""Each user's neighbours, best first, laid out so that users who are near lie near in memory."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.network.graph import Network


class Neighbourhood:
    """Adjacency lists, as arrays for compiled code and as tuples for the users' processes."""

    def __init__(self, network: Network, rank: Ints) -> None:
        users, links = network.users, len(rank)
        self.order = spatial_order(network)
        self.place = np.empty(users, np.int64)
        self.place[self.order] = np.arange(users)
        self.degree = network.degree

        worse = links - 1 - rank
        owner = self.place[np.concatenate([network.u, network.v])]
        entries = np.argsort(owner * links + np.concatenate([worse, worse]))
        self.other = np.concatenate([network.v, network.u]).astype(np.int32)[entries]
        self._entries = entries.astype(np.int32)
        self._bounds = np.concatenate([[0], np.cumsum(self.degree[self.order])])
        self.first = self._bounds[self.place]  # where a user's neighbours start in `other`

        # One int object for each user, shared by all its neighbours: less memory, and the
        # interpreter compares them by identity.
        self.numbers: list[int] = self.order.tolist()
        flat = tuple(np.array(self.numbers, object)[self.place[self.other]].tolist())
        lists = (flat[start:end] for start, end in pairwise(self._bounds.tolist()))
        self.of: list[tuple[int, ...]] = np.fromiter(lists, object, users)[self.place].tolist()

    def links_of(self, user: int) -> Ints:
        """The indexes of a user's links, in the order of `of[user]`."""
        start = self.first[user]
        return self._link[start : start + self.degree[user]]

    @cached_property
    def _link(self) -> Ints:
        return self._entries % max(len(self._entries) // 2, 1)


def spatial_order(network: Network) -> Ints:
    """The users along a Z-order curve, or by ID where they have no positions."""
    xy_m = network.people.xy_m
    if xy_m is None or not len(xy_m):
        return np.arange(network.users)
    offset_m = xy_m - xy_m.min(axis=0)
    cell = (offset_m * (0xFFFF / (offset_m.max() or 1))).astype(np.int64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cell = (cell | cell << shift) & mask
    return np.argsort((cell[:, 0] << 1 | cell[:, 1]) << 24 | np.arange(network.users))
