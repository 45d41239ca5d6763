"""Each user's neighbours, best first, laid out so that users who are near lie near in memory."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.network.graph import Network

_BATCH = 2**14  # users at a time, so that the lists on the way to their tuples stay small


class Neighbourhood:
    """Adjacency lists, as arrays for compiled code and as tuples for the users' processes."""

    def __init__(self, network: Network, rank: Ints) -> None:
        users, links = network.users, len(rank)
        self.order = spatial_order(network)
        self.place = np.empty(users, np.int64)
        self.place[self.order] = np.arange(users)
        self.degree = network.degree

        # An entry is one integer: its owner's place, its link's rank from the top, and which end
        # the owner is. Sorting integers is several times as fast as sorting their indexes.
        bits = (2 * links).bit_length()
        entries = self.place[np.concatenate([network.u, network.v])].reshape(2, links)
        entries <<= bits
        entries += 2 * (links - 1 - rank)
        entries[1] += 1
        entries = entries.ravel()
        entries.sort()
        entries &= (1 << bits) - 1
        others = np.empty((links, 2), np.int32)
        others[::-1][rank, 0], others[::-1][rank, 1] = network.v, network.u
        self.other = others.ravel()[entries]
        self._entries, self._rank = entries.astype(np.int32), rank
        self._bounds = np.concatenate([[0], np.cumsum(self.degree[self.order])])
        self.first = self._bounds[self.place]  # where a user's neighbours start in `other`

    @cached_property
    def numbers(self) -> list[int]:
        """The users in `order`. All lists share these int objects, which saves memory and lets the
        interpreter compare them by identity."""
        return self.order.tolist()

    @cached_property
    def of(self) -> list[tuple[int, ...]]:
        """For each user, its neighbours."""
        numbers, lists = np.array(self.numbers, object), np.empty(len(self.order), object)
        for start in range(0, len(lists), _BATCH):
            bounds = self._bounds[start : start + _BATCH + 1]
            flat = tuple(numbers[self.place[self.other[bounds[0] : bounds[-1]]]].tolist())
            edges = (bounds - bounds[0]).tolist()
            tuples = [flat[first:last] for first, last in pairwise(edges)]
            lists[self.order[start : start + _BATCH]] = np.fromiter(tuples, object, len(tuples))
        return lists.tolist()

    def links_of(self, user: int) -> Ints:
        """The indexes of a user's links, in the order of `of[user]`."""
        start = self.first[user]
        return self._link[start : start + self.degree[user]]

    @cached_property
    def _link(self) -> Ints:
        best_first = np.empty(len(self._rank), np.int32)
        best_first[::-1][self._rank] = np.arange(len(self._rank))
        return best_first[self._entries >> 1]


def spatial_order(network: Network) -> Ints:
    """The users along a Z-order curve, or by ID where they have no positions."""
    xy_m = network.people.xy_m
    if xy_m is None or not len(xy_m):
        return np.arange(network.users)
    offset_m = xy_m - [along_m.min() for along_m in xy_m.T]
    cell = (offset_m * (0xFFFF / (offset_m.max() or 1))).astype(np.uint32)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cell = (cell | cell << shift) & mask
    curve = (cell[:, 0] << 1 | cell[:, 1]).astype(np.int64)
    return np.sort(curve << 24 | np.arange(network.users)) & 0xFFFFFF
