"""Greedy matching computed centrally: the answers that the protocol is checked against.

A network is a count of `users` and arrays `u`, `v` of link ends, with no link from a user to
itself. `rank` is a permutation of 0..links-1, and higher is better. A user may be in up to
`capacity` pairs.
"""

import numpy as np

from d2dsim.arrays import Ints


def sequential_greedy(users: int, u: Ints, v: Ints, rank: Ints, capacity: int = 1) -> Ints:
    """Take links from the best down while both ends have room. Return their indexes, ascending.

    >>> sequential_greedy(4, np.array([0, 1, 2]), np.array([1, 2, 3]), np.array([0, 2, 1]))
    array([1])
    """
    order = np.argsort(rank)[::-1]
    room = [capacity] * users
    matched = []
    for link, a, b in zip(order.tolist(), u[order].tolist(), v[order].tolist(), strict=True):
        if room[a] and room[b]:
            room[a] -= 1
            room[b] -= 1
            matched.append(link)
    return np.sort(np.array(matched, dtype=np.int64))


def lock_step(users: int, u: Ints, v: Ints, rank: Ints, capacity: int = 1) -> tuple[Ints, int]:
    """Run the paper's Algorithm 1. Return the matched links, ascending, and the iterations.

    In an iteration every user proposes to as many of its best available neighbours as it has
    room for, and those who propose to each other are matched. Only iterations that match a pair
    are counted.

    >>> lock_step(4, np.array([0, 1, 2]), np.array([1, 2, 3]), np.array([0, 1, 2]))
    (array([0, 2]), 2)
    """
    # A proposal would be repeated until it is matched or its target is full, so it is left
    # standing, and an iteration touches only the users who have just lost one. The whole run then
    # visits each link a fixed number of times, however many iterations it takes.
    lists = _Preferences(users, u, v, rank)
    room = np.full(users, min(capacity, len(u)), dtype=np.int64)
    unsent = room.copy()
    standing = np.zeros(2 * len(u), dtype=np.bool_)
    matched = np.zeros(len(u), dtype=np.bool_)
    seekers: Ints = np.arange(users)
    iterations = 0
    while True:
        sent = lists.propose(seekers, unsent, room)
        # Of two proposals that cross in this iteration, keep one, so that the pair counts once.
        twin = lists.twin[sent]
        earlier = standing[twin]
        standing[sent] = True
        mutual = sent[earlier | (standing[twin] & (sent < twin))]
        if not mutual.size:
            return np.flatnonzero(matched), iterations
        iterations += 1
        matched[lists.link[mutual]] = True
        ends = np.concatenate((lists.target[mutual], lists.target[lists.twin[mutual]]))
        np.subtract.at(room, ends, 1)
        declined = lists.untried(_distinct(ends[room[ends] == 0]))
        jilted = lists.target[declined[standing[lists.twin[declined]]]]
        np.add.at(unsent, jilted, 1)
        seekers = _distinct(jilted)


def longest_chain(users: int, u: Ints, v: Ints, rank: Ints) -> int:
    """Count the links of the longest chain: the paper's H, at its largest over the users.

    A chain is a walk along which the rank rises strictly. It may pass a user twice, but never a
    link. The paper asks only that weights do not fall, and leaves ties to the users' priorities;
    the rank settles both.

    With one partner a user, Algorithm 1 takes at most H iterations. A link matched in iteration
    i > 1 waited for a better link, which was lost to a still better one matched in iteration
    i - 1. The links waited for, joined where needed by the matched ones, form a chain. On a line
    every matched one is needed, which gives ceil(H / 2). Elsewhere that halving can fail.

    >>> longest_chain(4, np.array([0, 1, 2]), np.array([1, 2, 3]), np.array([0, 1, 2]))
    3
    """
    order = np.argsort(rank)
    ending_at = [0] * users
    for a, b in zip(u[order].tolist(), v[order].tolist(), strict=True):
        at_a, at_b = ending_at[a], ending_at[b]
        ending_at[a], ending_at[b] = max(at_a, at_b + 1), max(at_b, at_a + 1)
    return max(ending_at, default=0)


class _Preferences:
    """Every user's links, best first, laid end to end. An entry is one end's view of one link."""

    def __init__(self, users: int, u: Ints, v: Ints, rank: Ints) -> None:
        entries = 2 * len(u)
        best_first = np.empty(len(u), dtype=np.int64)
        best_first[len(u) - 1 - rank.astype(np.int64)] = np.arange(len(u))
        # Places 2i and 2i + 1 hold the two ends of the i-th best link.
        owner = np.column_stack((u[best_first], v[best_first])).ravel().astype(np.int64)
        # Sorting packed keys is several times as fast as a stable argsort of the owners.
        bits = entries.bit_length()
        place = np.sort(owner << bits | np.arange(entries)) & ((1 << bits) - 1)
        entry_at = np.empty(entries, dtype=np.int64)
        entry_at[place] = np.arange(entries)
        degree = np.bincount(owner, minlength=users)
        self.link = best_first[place >> 1]
        self.target = owner[place ^ 1]
        self.twin = entry_at[place ^ 1]
        self._end = degree.cumsum()
        self._next = self._end - degree

    def propose(self, seekers: Ints, unsent: Ints, room: Ints) -> Ints:
        """Spend the seekers' `unsent` proposals on their next neighbours that have room."""
        sent = [seekers[:0]]
        while (seekers := seekers[self._next[seekers] < self._end[seekers]]).size:
            entry = self._next[seekers]
            self._next[seekers] = entry + 1
            available = room[self.target[entry]] > 0
            sent.append(entry[available])
            left = unsent[seekers] - available
            unsent[seekers] = left
            seekers = seekers[left > 0]
        return np.concatenate(sent)

    def untried(self, owners: Ints) -> Ints:
        """List the entries that these users have not come to."""
        end = self._end[owners]
        count = end - self._next[owners]
        shift = (end - count.cumsum()).repeat(count)
        return shift + np.arange(shift.size)


def _distinct(values: Ints) -> Ints:
    """Do what np.unique does, without the overhead that would be paid twice an iteration."""
    if values.size < 2:
        return values
    values = np.sort(values)
    return np.concatenate((values[:1], values[1:][values[1:] != values[:-1]]))
