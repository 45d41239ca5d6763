"""The Network of one round, and the order of its links."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.network.nearby import with_rounding
from d2dsim.network.parting import parting_s
from d2dsim.network.region import Wrap
from d2dsim.network.streams import Streams, keyed_uniform
from d2dsim.readers.recording import Snapshot

_PER_USER = ("ids", "xy_m", "floor", "building", "seller", "value", "cost", "tx_power_dbm", "z_m")
PER_LINK = ("u", "v", "weight", "distance_m", "rx_power_dbm", "delivery", "lasts_s")


@dataclass(frozen=True)
class Network:
    """Users are numbered from 0 in the order of their IDs. Links have u < v, sorted by (v, u)."""

    people: Snapshot
    u: Ints
    v: Ints
    weight: Floats
    distance_m: Floats | None
    labels: Sequence[str] | None = None  # by ID; without them, the ID is the label
    wrap_m: Wrap = None
    range_m: float | None = None
    contact_s: Floats | None = None  # when each link's recorded contact ends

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

    def lasts_s(self, links: Ints) -> Floats | None:
        """From the round's start until each link's contact ends or its users move out of range.

        It is infinite for a link that lasts, and None in a network where all do.
        """
        people, contact_s = self.people, None if self.contact_s is None else self.contact_s[links]
        if people.path is None or self.range_m is None:
            return contact_s
        ends = people.ids[self.u[links]], people.ids[self.v[links]]
        range_m = with_rounding(self.range_m, people.xy_m)
        in_range_s = parting_s(people.path, *ends, range_m, self.wrap_m)
        return in_range_s if contact_s is None else np.minimum(contact_s, in_range_s)

    def rank(self, tie_break: str, streams: Streams) -> Ints:
        """Each link's place in one strict order, the best link highest.

        The links' own order is the paper's rule for ties, so every sort here is stable.
        """
        order = None
        if tie_break == "hash":
            ids = self.people.ids
            order = _ascending(keyed_uniform(streams.key("ranks"), ids[self.u], ids[self.v]))
        elif tie_break == "degree":
            order = _ascending(-self._competition())
        order = _ascending(self.weight) if order is None else order[_ascending(self.weight[order])]
        rank = np.empty(len(self.u), np.int64)
        rank[order] = np.arange(len(rank))
        return rank

    def _competition(self) -> Floats:
        """For each link, the product of its ends' root sums of squared weights, over its square.

        No step overflows in any unit of weight, and the last 17 bits, which depend on the unit,
        are rounded away. The protocol takes the same steps, so that both round alike.
        """
        ends, weight = np.concatenate([self.u, self.v]), np.tile(self.weight, 2)
        heaviest = np.zeros(self.users)
        np.maximum.at(heaviest, ends, weight)
        heaviest[heaviest == 0] = 1.0
        share = weight / heaviest[ends]
        norm = heaviest * np.sqrt(np.bincount(ends, share * share, self.users))
        own = np.where(self.weight == 0, 1.0, self.weight)
        with np.errstate(over="ignore"):
            product = np.minimum((norm[self.u] / own) * (norm[self.v] / own), 1e300)
        split = product * (2**17 + 1)
        return split - (split - product)

    def among(self, kept: Flags) -> Self:
        """The network of some of the users."""
        number = np.cumsum(kept) - 1
        links = kept[self.u] & kept[self.v]
        return replace(
            self,
            people=some_users(self.people, kept),
            u=number[self.u[links]],
            v=number[self.v[links]],
            weight=self.weight[links],
            distance_m=None if self.distance_m is None else self.distance_m[links],
            contact_s=None if self.contact_s is None else self.contact_s[links],
        )


def some_users(people: Snapshot, kept: Flags) -> Snapshot:
    """The snapshot of some of the users, with the links between them."""
    columns = _rows(people, _PER_USER, kept)
    if people.u is not None and people.v is not None:
        columns |= _rows(people, PER_LINK, kept[people.u] & kept[people.v])
        number = np.cumsum(kept) - 1
        columns |= {end: number[columns[end]] for end in "uv"}
    return replace(people, **columns)


def _ascending(keys: Floats) -> Ints:
    """A stable order. Without ties, as among continuous draws, the faster sort gives it too."""
    if np.diff(np.sort(keys[:1000])).all():
        order = np.argsort(keys)
        if np.diff(keys[order]).all():
            return order
    return np.argsort(keys, kind="stable")


def _rows(people: Snapshot, names: Sequence[str], kept: Flags) -> dict[str, Any]:
    return {name: column[kept] for name in names if (column := getattr(people, name)) is not None}
