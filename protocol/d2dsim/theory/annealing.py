"""Simulated annealing over pairs and subchannels together.

A step takes one user out of its pair, and draws what it does next: nothing, or a transfer with a
free neighbour on some subchannel, each with odds exp(gain in welfare / temperature). Gains count
nearby users singly, and the rest as a steady background. That only guides the search: what it
finds is scored exactly.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from d2dsim.arrays import Floats, Ints
from d2dsim.theory.reception import Field

_NEAR_A_SUBCHANNEL, _NEAR = 12, (48, 240)  # users counted singly, and the least and most of them
_BACKGROUND_SAMPLE = 500
_CANDIDATES = 24  # links tried for each user
_HOT, _COLD = 0.25, 0.025  # in mean weights


class _Lists(NamedTuple):
    """A list for each user, laid end to end."""

    first: Ints
    item: Ints
    gain: Floats


class _Transfers(NamedTuple):
    sender: Ints
    receiver: Ints
    weight: Floats
    power: Floats
    need: Floats  # the threshold over the signal
    alone: Floats  # the chance against noise and the background
    subchannel: Ints  # -1 while it is not made
    chance: Floats


def anneal(field: Field, sweeps: int, rng: np.random.Generator) -> Ints:
    """The subchannel of each transfer, or -1."""
    count, users = len(field.sender), len(field.xy_m)
    subchannel = np.full(count, -1, np.int64)
    if not field.weight.any():
        return subchannel
    near = _near(field)
    need = field.threshold / field.signal()
    alone = np.exp(-need * (1 + _background(field, near, rng)[field.receiver]))
    weight = field.weight / field.weight.max()
    weight /= weight.mean()
    transfers = _Transfers(
        field.sender, field.receiver, weight, field.power, need, alone, subchannel, np.zeros(count)
    )
    candidates = _candidates(field, weight * alone)
    held = np.full(users, -1, np.int64)
    for temperature in (*np.geomspace(_HOT, _COLD, sweeps), 0.0):
        _sweep(transfers, near, candidates, held, min(field.subchannels, users), temperature, rng)
    return subchannel


def _near(field: Field) -> _Lists:
    """Each user's nearest others, and those to whom it is one of the nearest."""
    users = len(field.xy_m)
    count = min(int(np.clip(_NEAR_A_SUBCHANNEL * field.subchannels, *_NEAR)), users)
    others = KDTree(field.xy_m).query(field.xy_m, count)[1].ravel()
    owners = np.arange(users).repeat(count)
    one_way = csr_array((np.ones(len(owners), bool), (owners, others)), shape=(users, users))
    both = one_way + one_way.T
    first, item = both.indptr.astype(np.int64), both.indices.astype(np.int64)
    return _Lists(first, item, field.gain(np.arange(users).repeat(np.diff(first)), item))


def _background(field: Field, near: _Lists, rng: np.random.Generator) -> Floats:
    """The interference at each user from those who are not near, if half of all users send."""
    users = len(field.xy_m)
    sample, total = rng.permutation(users)[:_BACKGROUND_SAMPLE], np.zeros(users)
    for user in sample:
        heard = field.gain(user, np.arange(users))
        heard[near.item[near.first[user] : near.first[user + 1]]] = 0
        total += heard
    # The links that end up chosen are mostly the strong ones, whose power is the lowest.
    power = np.quantile(field.power, min(users / len(field.power), 0.5))
    return total * power * users / (2 * field.subchannels * len(sample))


def _candidates(field: Field, promise: Floats) -> _Lists:
    """Each user's most promising transfers."""
    owner = np.concatenate((field.sender, field.receiver))
    order = np.lexsort((-np.tile(promise, 2), owner))
    degree = np.bincount(owner, minlength=len(field.xy_m))
    kept = order[np.arange(len(owner)) - (degree.cumsum() - degree).repeat(degree) < _CANDIDATES]
    first = np.concatenate(([0], np.minimum(degree, _CANDIDATES).cumsum()))
    return _Lists(first, kept % len(promise), np.zeros(0))


@njit(error_model="numpy")
def _sweep(
    transfers: _Transfers,
    near: _Lists,
    candidates: _Lists,
    held: Ints,
    subchannels: int,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    """One step for each user. Adding Gumbel noise and taking the best draws with the right odds."""
    own, harm = np.empty(subchannels), np.empty(subchannels)
    for user in range(len(held)):
        if held[user] >= 0:
            _switch(transfers, near, held, held[user], -1)
        best, chosen, where, chance = -temperature * np.log(rng.standard_exponential()), -1, -1, 0.0
        for place in range(candidates.first[user], candidates.first[user + 1]):
            link = candidates.item[place]
            if held[transfers.sender[link]] >= 0 or held[transfers.receiver[link]] >= 0:
                continue
            _weigh(transfers, near, held, link, own, harm)
            for k in range(subchannels):
                gain = transfers.weight[link] * own[k] - harm[k]
                gain -= temperature * np.log(rng.standard_exponential())
                if gain > best:
                    best, chosen, where, chance = gain, link, k, own[k]
        if chosen >= 0:
            transfers.chance[chosen] = chance
            _switch(transfers, near, held, chosen, where)


@njit(inline="always")
def _weigh(t: _Transfers, near: _Lists, held: Ints, link: int, own: Floats, harm: Floats) -> None:
    """For each subchannel, this transfer's chance there and the welfare that it would spoil."""
    own[:], harm[:] = t.alone[link], 0.0
    sender, receiver = t.sender[link], t.receiver[link]
    for place in range(near.first[receiver], near.first[receiver + 1]):
        other = held[near.item[place]]
        if other >= 0 and t.sender[other] == near.item[place]:
            own[t.subchannel[other]] /= 1 + t.need[link] * t.power[other] * near.gain[place]
    for place in range(near.first[sender], near.first[sender + 1]):
        other = held[near.item[place]]
        if other >= 0 and t.receiver[other] == near.item[place]:
            ratio = t.need[other] * t.power[link] * near.gain[place]
            harm[t.subchannel[other]] += t.weight[other] * t.chance[other] * ratio / (1 + ratio)


@njit(inline="always")
def _switch(t: _Transfers, near: _Lists, held: Ints, link: int, subchannel: int) -> None:
    """Start a transfer on a subchannel, or stop it with -1, and update its neighbours' chances."""
    sender, on = t.sender[link], subchannel >= 0
    shared = subchannel if on else t.subchannel[link]
    for place in range(near.first[sender], near.first[sender + 1]):
        other = held[near.item[place]]
        if other < 0 or other == link or t.subchannel[other] != shared:
            continue
        if t.receiver[other] == near.item[place]:
            factor = 1 + t.need[other] * t.power[link] * near.gain[place]
            t.chance[other] *= 1 / factor if on else factor
    t.subchannel[link] = subchannel
    held[sender] = held[t.receiver[link]] = link if on else -1
