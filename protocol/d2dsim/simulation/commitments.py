"""The log of who committed, released and decided, and the pairs that it comes to."""

from array import array
from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Flags, Ints
from d2dsim.network.graph import Network

Change = tuple[int, str, int | None]  # user, what, peer


class Matching(NamedTuple):
    pairs: Ints  # the links whose ends are committed to each other
    matched_ns: Ints  # since when each has been so
    half_open: Flags  # for each user, as is the next
    decided_ns: Ints  # its last change; -1 if it has not decided


class Commitments:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._users, self._peers = array("q"), array("q")  # a release is -2 - peer, a decision -1
        self._times_ns, self._lengths = array("q"), array("q")
        self._matching: Matching | None = None

    def add(self, now_ns: int, changes: list[Change]) -> int:
        """Log what happened at an instant. Gives the number of decisions in it."""
        peers = [
            -1 if peer is None else peer if what == "commit" else -2 - peer
            for _, what, peer in changes
        ]
        self._users.extend([change[0] for change in changes])
        self._peers.extend(peers)
        self._times_ns.append(now_ns)
        self._lengths.append(len(changes))
        self._matching = None
        return peers.count(-1)

    def matching(self) -> Matching:
        """As things stand."""
        self._matching = self._matching or self._settle()
        return self._matching

    def _settle(self) -> Matching:
        network = self._network
        user, peer = np.array(self._users), np.array(self._peers)
        time_ns = np.repeat(np.array(self._times_ns), np.array(self._lengths))
        decided_ns, finished = np.zeros(network.users, np.int64), np.zeros(network.users, bool)
        np.maximum.at(decided_ns, user, time_ns)
        finished[user[peer == -1]] = True

        held = np.flatnonzero(peer != -1)
        if (peer < -1).any():  # only a user's last word on a partner stands
            partner = np.where(peer < 0, -2 - peer, peer)
            ends = (user * network.users + partner)[held[::-1]]
            held = held[::-1][np.unique(ends, return_index=True)[1]]
            held = held[peer[held] >= 0]
        link = network.find(user[held], peer[held])
        ends = np.bincount(link, minlength=len(network.u))
        pairs, is_mutual = np.flatnonzero(ends == 2), ends[link] == 2
        matched_ns = np.zeros(len(ends), np.int64)
        np.maximum.at(matched_ns, link, time_ns[held])
        half_open = np.zeros(network.users, bool)
        half_open[user[held[~is_mutual]]] = True
        return Matching(pairs, matched_ns[pairs], half_open, np.where(finished, decided_ns, -1))
