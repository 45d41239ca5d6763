"""Every small connected network, under every order of its links and every pattern of ties."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np

from d2dsim.matching.port import Link, Settings
from d2dsim.network.graph import Network
from d2dsim.network.neighbourhood import Neighbourhood
from d2dsim.network.streams import Streams
from d2dsim.readers.recording import Snapshot
from d2dsim.theory.greedy import sequential_greedy

Pair = tuple[int, int]  # the lower ID first
Weights = dict[Pair, float]

# Distinct weights count up from here, so that two links sometimes outweigh a third, sometimes not.
LIGHTEST = 3
TIED_WEIGHTS = (1, 2)


@dataclass(frozen=True)
class Case:
    """One network, as its users are told of it, and the pairs that sequential greedy makes."""

    weights: Weights
    links: tuple[dict[int, Link], ...]  # each user's, best first
    greedy: frozenset[Pair]
    downward: frozenset[Pair] = frozenset()  # the links whose data the higher ID sends

    def welfare(self, pairs: frozenset[Pair]) -> float:
        return math.fsum(self.weights[pair] for pair in pairs)

    def receivers(self, user: int) -> set[int]:
        """The neighbours to whom this user would send the data."""
        own = self.links[user]
        return {other for other in own if (_pair(user, other) in self.downward) == (other < user)}

    def senders(self) -> list[int]:
        """The end that would send the data, for each link."""
        return [pair[pair in self.downward] for pair in self.weights]

    def turned(self, all_directions: bool) -> Iterator["Case"]:
        """The same network with the data going other ways: all, or just the reverse."""
        count = len(self.weights)
        for size in range(1, count + 1) if all_directions else (count,):
            for links in combinations(self.weights, size):
                yield replace(self, downward=frozenset(links))


def weighted_networks(users: int, counts: range, all_ids: bool) -> Iterator[Weights]:
    """With these numbers of links. Without `all_ids`, one of any that differ only in IDs."""
    everyone = range(users)
    pairs = [(u, v) for v in everyone for u in range(v)]
    renamings = list(permutations(everyone)) if not all_ids else [tuple(everyone)]
    for count in counts:
        seen: set[frozenset[Pair]] = set()
        for links in combinations(pairs, count):
            graph = nx.empty_graph(users)
            graph.add_edges_from(links)
            if frozenset(links) in seen or not nx.is_connected(graph):
                continue
            images = [[_pair(name[u], name[v]) for u, v in links] for name in renamings]
            seen.update(map(frozenset, images))
            symmetries = [list(map(links.index, im)) for im in images if set(im) == set(links)]
            for weights in _weightings(count, symmetries):
                yield dict(zip(links, map(float, weights), strict=True))


def build_case(users: int, weights: Weights, settings: Settings, reach_m: float | None) -> Case:
    """Rank the links as the simulator does. Heavier links are shorter, all within `reach_m`."""
    u, v = np.array(list(weights), np.int64).reshape(-1, 2).T
    network = Network(Snapshot(np.arange(users)), u, v, np.array(list(weights.values())), None)
    streams = Streams(0, 0)
    rank = network.rank(settings.tie_break, streams)
    told = network.rank("id", streams) if settings.tie_break == "degree" else rank

    def link(user: int, other: int) -> Link:
        weight = weights[_pair(user, other)]
        return Link(weight, None if reach_m is None else reach_m / math.sqrt(weight))

    links = tuple(
        {other: link(user, other) for other in others}
        for user, others in enumerate(Neighbourhood(network, told).of)
    )
    matched = sequential_greedy(users, u, v, rank, settings.capacity).tolist()
    return Case(weights, links, frozenset(list(weights)[index] for index in matched))


def _weightings(count: int, symmetries: Sequence[Sequence[int]]) -> Iterator[tuple[int, ...]]:
    tied = product(TIED_WEIGHTS, repeat=count) if count > 1 else ()
    for family in (permutations(range(LIGHTEST, LIGHTEST + count)), tied):
        for weights in family:
            if all(weights <= tuple(weights[k] for k in image) for image in symmetries):
                yield weights


def _pair(one: int, other: int) -> Pair:
    return min(one, other), max(one, other)
