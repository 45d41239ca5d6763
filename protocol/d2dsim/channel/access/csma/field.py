"""What a frame brings to every station: exactly to those near it, and in aggregate to the rest.

The stations lie in a k-d tree, and are numbered by their place in it. A frame walks the tree as it
starts, and again as it ends. A cell where it is faint, and which is small for its distance, gets
the frame's mean power over its members. A station's far field is the sum over the cells that hold
it. So no frame is ever left out, and the work for one grows with the logarithm of the users.
"""

from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.channel.compiled import called
from d2dsim.channel.propagation.fading import fade
from d2dsim.channel.propagation.far_field import cell_moments, cell_view
from d2dsim.channel.propagation.gain import (
    first_not_below,
    mean_power,
    modelled_power,
    node,
    table_squared_m,
)
from d2dsim.channel.propagation.interface import Transmissions
from d2dsim.channel.propagation.params import MEAN_SQUARE, ChannelParams
from d2dsim.channel.propagation.tree import CELL, grow, plant

_OPENING = 0.5  # a far cell's radius is under this share of its distance
_LEAF_SIZE = 12
# The columns of `far_mw`: a cell's own; in a walk, that of its parents; and its own just before
# the latest instant at which a frame ended, with that instant in nanoseconds.
_OWN, _ABOVE, _BEFORE, _ENDED_AT = range(4)

REACHED = np.dtype([("place", np.int64), ("power_mw", float), ("far_mw", float)])


class Field(NamedTuple):
    user: Ints  # by place
    place: Ints  # by user
    reached: Array  # what `spread` found
    # Modelled powers. Without cells, every station is near.
    spots: Floats = np.empty((0, 5))
    cells: Array = np.empty(0, CELL)
    far_mw: Floats = np.empty((0, 4))
    # A frame with at most faint_up_to[k] as its gain is faint from distance_m[k] on.
    faint_up_to: Floats = np.empty(0)
    distance_m: Floats = np.empty(0)
    # Measured links: user u is heard by hearers[first_hearer[u]:first_hearer[u + 1]].
    first_hearer: Ints = np.empty(0, np.int64)
    hearers: Ints = np.empty(0, np.int64)


def measured_field(params: ChannelParams) -> Field:
    users = len(params.first_heard) - 1
    order = np.argsort(params.heard, kind="stable")
    everyone = np.arange(users)
    return Field(everyone, everyone, np.zeros(users, REACHED))._replace(
        first_hearer=np.searchsorted(params.heard[order], np.arange(users + 1)),
        hearers=np.repeat(everyone, np.diff(params.first_heard))[order],
    )


def modelled_field(params: ChannelParams, users: int, faint_mw: float) -> Field:
    """A frame is faint where the root of its mean square power is under `faint_mw`."""
    everyone, zeros = np.arange(users), np.zeros(users, np.int64)
    field = Field(everyone, everyone, np.zeros(users, REACHED), params.nodes[:users].copy())
    if not faint_mw:
        return field
    sent = Transmissions(everyone, zeros, zeros, np.ones(users), zeros, np.zeros(users))
    forest, trees = plant(params.nodes, users, sent, zeros)
    if not trees:
        return field
    grow(forest, _LEAF_SIZE, 0, 1)
    cells = forest.cells[: forest.cells[0]["after"]].copy()
    loudest_mw = np.sqrt(np.maximum.accumulate(params.table[::-1, MEAN_SQUARE])[::-1])
    distance_m = np.sqrt(table_squared_m(1e30)[: len(loudest_mw)])
    return Field(
        forest.order,
        forest.place,
        field.reached,
        forest.spots,
        cells,
        np.zeros((len(cells), 4)),
        faint_mw / np.maximum(loudest_mw, 1e-200),
        np.append(distance_m, np.inf),
    )


@called
def faded_power(params: ChannelParams, source: int, user: int, key: int, time_s: float) -> float:
    """Milliwatts at a user of the frame with this key, sent at radio.tx_power_dbm."""
    return mean_power(params, source, user) * fade(params, source, user, key, time_s)


@called
def spread(
    params: ChannelParams,
    field: Field,
    source: int,
    gain: float,
    key: int,
    time_s: float,
    now_ns: int,
) -> int:
    """A user's frame starts, or with a negative gain ends. Gives the count of `field.reached`."""
    reached, count = field.reached, 0
    if len(field.first_hearer):
        for entry in range(field.first_hearer[source], field.first_hearer[source + 1]):
            found, user = reached[count], field.hearers[entry]
            found["place"], count = user, count + 1
            found["power_mw"] = gain * faded_power(params, source, user, key, time_s)
        return count

    cells, far_mw, own = field.cells, field.far_mw, field.place[source]
    sender, near_m = node(field.spots, own), 0.0
    x, y, floor, _ = sender
    if len(cells):
        rows = len(field.faint_up_to)
        near_m = field.distance_m[first_not_below(field.faint_up_to, 0, rows, abs(gain))]  # type: ignore[arg-type]
    at, first, end, above_mw = 0, 0, len(field.user), 0.0
    while at < max(len(cells), 1):
        if len(cells):
            cell = cells[at]
            through, squared_m = cell_view(params, cell, x, y, 0.0, _OPENING)
            beyond_m = near_m + cell["radius_m"]
            if through >= 0 and squared_m > beyond_m * beyond_m:
                summed_mw, _ = cell_moments(params, cell, (x, y), floor, through)
                if gain < 0 and far_mw[at, _ENDED_AT] != now_ns:
                    far_mw[at, _BEFORE], far_mw[at, _ENDED_AT] = far_mw[at, _OWN], now_ns
                far_mw[at, _OWN] += gain * summed_mw / cell["gain"]
                at = cell["after"]
                continue
            above_mw = far_mw[at, _ABOVE] + far_mw[at, _OWN]
            if cell["after"] != at + 1:
                at += 1
                far_mw[at, _ABOVE] = far_mw[cells[at]["after"], _ABOVE] = above_mw
                continue
            first, end = cell["first"], cell["end"]
        at += 1
        for place in range(first, end):
            if place != own:
                power_mw = gain * modelled_power(params, sender, node(field.spots, place))
                power_mw *= fade(params, source, field.user[np.uint64(place)], key, time_s)
                found, count = reached[np.uint64(count)], count + 1
                found["place"], found["power_mw"], found["far_mw"] = place, power_mw, above_mw
    return count


@called
def far_field(cells: Array, far_mw: Floats, place: int, ending_ns: int) -> float:
    """Milliwatts at a station from all the frames that are far from it.

    `ending_ns` is the present instant, to count the frames that have ended at it, or else NEVER.
    """
    at, total_mw = 0, 0.0
    while at < len(cells):
        total_mw += far_mw[at, _BEFORE if far_mw[at, _ENDED_AT] == ending_ns else _OWN]
        if cells[at]["after"] == at + 1:
            break
        at = at + 1 if place < cells[at + 1]["end"] else cells[at + 1]["after"]
    return total_mw
