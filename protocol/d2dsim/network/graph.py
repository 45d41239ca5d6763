"""The Network of one round, and the order of its links."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from d2dsim.arrays import Array, Flags, Floats, Ints
from d2dsim.network.streams import Streams, keyed_uniform
from d2dsim.readers.recording import Snapshot

_PER_USER = ("ids", "xy_m", "floor", "building", "seller", "value", "cost")


@dataclass(frozen=True)
class Network:
    """Users are numbered from 0 in the order of their IDs. Links have u < v, sorted by (v, u)."""

    people: Snapshot
    u: Ints
    v: Ints
    weight: Floats
    distance_m: Floats | None
    labels: Sequence[str] | None = None  # by ID; without them, the ID is the label

    @property
    def users(self) -> int:
        return len(self.people.ids)

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(self.u, minlength=self.users) + np.bincount(self.v, minlength=self.users)

    def label(self, user: int) -> str:
        identity = int(self.people.ids[user])
        return str(identity) if self.labels is None else self.labels[identity]

    def find(self, first: Ints, second: Ints) -> Ints:
        """The indexes of the links between these users, who must be linked."""
        wanted = np.maximum(first, second).astype(np.int64) * self.users + np.minimum(first, second)
        order = np.argsort(wanted)  # a search in order stays in the cache
        found = np.empty_like(order)
        found[order] = np.searchsorted(self.v.astype(np.int64) * self.users + self.u, wanted[order])
        return found

    def rank(self, tie_break: str, streams: Streams) -> Ints:
        """Each link's place in one strict order, the best link highest.

        The links' own order is the paper's rule for ties, so every sort here is stable.
        """
        keys: list[Array] = [self.weight]
        if tie_break == "hash":
            ids = self.people.ids
            keys.insert(0, keyed_uniform(streams.key("ranks"), ids[self.u], ids[self.v]))
        elif tie_break == "degree":
            ends = np.concatenate([self.u, self.v])
            options = np.bincount(ends, np.tile(self.weight**2, 2), self.users)
            keys.insert(0, -options[self.u] * options[self.v])
        rank = np.empty(len(self.u), np.int64)
        rank[np.lexsort(keys)] = np.arange(len(rank))
        return rank

    def among(self, kept: Flags) -> Self:
        """The network of some of the users."""
        number = np.cumsum(kept) - 1
        links = kept[self.u] & kept[self.v]
        columns = {name: getattr(self.people, name) for name in _PER_USER}
        columns = {name: column[kept] for name, column in columns.items() if column is not None}
        return replace(
            self,
            people=replace(self.people, **columns),
            u=number[self.u[links]],
            v=number[self.v[links]],
            weight=self.weight[links],
            distance_m=None if self.distance_m is None else self.distance_m[links],
        )
