"""Compiled: signal and interference at many listeners, from transmitters that send together.

Summing every transmitter at every listener is quadratic. So a listener opens only the cells of a
k-d tree that are large for their distance, as in Barnes and Hut's method. The transmitters of an
opened leaf count singly, with their own shadowing and fading. All other cells add their mean and
variance to one far field, which is drawn from the log-normal distribution with those two moments.
No transmitter is ever left out.

Listeners who want one frame and stand close together walk the tree as one batch.
"""

import math
from typing import Any

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.compiled import compiled, inline
from d2dsim.channel.propagation.draws import mix, normal, pair_state
from d2dsim.channel.propagation.fading import frame_fade, link_fade
from d2dsim.channel.propagation.gain import locate, modelled_power, node, read, shortest
from d2dsim.channel.propagation.interface import Listeners, Transmissions
from d2dsim.channel.propagation.params import (
    DOPPLER,
    FLOOR,
    MEAN,
    MEAN_SQUARE,
    NO_FADING,
    TAG,
    ChannelParams,
    X,
    Y,
)
from d2dsim.channel.propagation.tree import END, FIRST, GAIN, HAS_TREE, SUBCHANNEL, Forest
from d2dsim.channel.propagation.walls import is_split, through_walls

BATCH = 16
_NEAR_MW, _FAR_MW, _FAR_VARIANCE = range(4, 7)  # a batch's row is one of `nodes`, and then these
_DECORRELATED = 8  # within this many decorrelation lengths, every transmitter counts singly
_SHARED = 0.04  # a batch is one point to cells for which its radius is this share of the distance


@inline
def share_heard(params: ChannelParams, sent_on: int, tuned_to: int) -> float:
    """The share of a transmission's power that falls in a subchannel."""
    if sent_on == tuned_to or sent_on < 0:
        return 1.0
    apart, known = abs(sent_on - tuned_to), len(params.leakage)
    return params.leakage[(apart if apart < known else known) - 1] if known else 0.0


@compiled
def listen(
    params: ChannelParams,
    forest: Forest,
    sent: Transmissions,
    listeners: Listeners,
    visit: Ints,
    start: int,
    end: int,
    opening: float,
    signal_mw: Floats,
    interference_mw: Floats,
) -> None:
    """Fill the powers in for the listeners visit[start:end].

    Both bounds move on to the next change of wanted frame, so that where a call is cut into
    blocks changes no batch.

    A cell is taken in aggregate where its radius is under `opening` times its distance: with 0,
    none is, and the trees need not have grown.
    """
    batch, states = np.zeros((BATCH, 7)), np.zeros(BATCH, np.int64)
    start, end = _next_frame(listeners, visit, start), _next_frame(listeners, visit, end)
    while start < end:
        start = _listen_together(
            params, forest, sent, listeners, visit, start, opening, batch, states,
            signal_mw, interference_mw,
        )  # fmt: skip


@inline
def _next_frame(listeners: Listeners, visit: Ints, at: int) -> int:
    wanted = listeners.wanted
    while 0 < at < len(visit) and 0 <= wanted[visit[at]] == wanted[visit[at - 1]]:
        at += 1
    return at


@inline
def _listen_together(
    params: ChannelParams,
    forest: Forest,
    sent: Transmissions,
    listeners: Listeners,
    visit: Ints,
    start: int,
    opening: float,
    batch: Floats,
    states: Ints,
    signal_mw: Floats,
    interference_mw: Floats,
) -> int:
    """One batch, from visit[start] on. Returns where the next one starts."""
    spots, order, place, sets, first_set, oldest, cells = forest
    head = visit[start]
    group, tuned_to = listeners.group[head], listeners.subchannel[head]
    wanted = listeners.wanted[head]
    if group >= len(first_set) - 1:
        return start + 1
    own = place[wanted] if wanted >= 0 else -1
    size, x, y, spread_m = _gather(params, forest, listeners, visit, start, opening, batch, states)

    far_mw = far_variance = 0.0
    for s in range(first_set[group], first_set[group + 1]):
        heard = share_heard(params, sets[s, SUBCHANNEL], tuned_to)
        if heard == 0:
            continue
        first, end = sets[s, FIRST], sets[s, END]
        has_tree = opening > 0 and sets[s, HAS_TREE] != 0
        at = 2 * first
        stop = cells[at]["after"] if has_tree else at + 1
        while at < stop:
            if has_tree:
                cell = cells[np.uint64(at)]
                first, end = cell["first"], cell["end"]
                through, squared_m = cell_view(params, cell, x, y, spread_m, opening)
                if through >= 0 and not first <= own < end:
                    is_shared = spread_m * spread_m <= _SHARED * _SHARED * squared_m
                    for n in range(1 if is_shared else size):
                        here = (x, y) if is_shared else (batch[n, X], batch[n, Y])
                        mean, variance = cell_moments(
                            params, cell, here, batch[0, FLOOR], heard * through
                        )
                        if is_shared:
                            far_mw, far_variance = far_mw + mean, far_variance + variance
                        else:
                            batch[n, _FAR_MW] += mean
                            batch[n, _FAR_VARIANCE] += variance
                    at = cell["after"]
                    continue
                if cell["after"] != at + 1:
                    at += 1
                    continue
            at += 1
            for j in range(first, end):
                source, k = node(spots, j), np.uint64(order[np.uint64(j)])
                gain, key, time_s = heard * spots[np.uint64(j), GAIN], sent.key[k], sent.time_s[k]
                for n in range(size):
                    user = node(batch, n)
                    power = gain * modelled_power(params, source, user)
                    if params.fading == DOPPLER:
                        power *= link_fade(params, source[TAG], user[TAG], time_s)
                    else:
                        power *= frame_fade(params, states[np.uint64(n)], key)
                    if j == own:
                        signal_mw[visit[start + n]] = power
                    elif source[TAG] != user[TAG]:
                        batch[np.uint64(n), _NEAR_MW] += power

    for n in range(size):
        mean, variance = far_mw + batch[n, _FAR_MW], far_variance + batch[n, _FAR_VARIANCE]
        if variance > 0 and mean * mean > 0:
            k = wanted if wanted >= 0 else oldest[group]
            state = _far_state(params, sent, k, batch[n, TAG], states[n], tuned_to)
            log_variance = math.log1p(variance / (mean * mean))
            mean *= math.exp(math.sqrt(log_variance) * normal(state, 5) - log_variance / 2)
        interference_mw[visit[start + n]] = batch[n, _NEAR_MW] + mean
    return start + size


@inline
def _gather(
    params: ChannelParams,
    forest: Forest,
    listeners: Listeners,
    visit: Ints,
    start: int,
    opening: float,
    batch: Floats,
    states: Ints,
) -> tuple[int, float, float, float]:
    """Fill a batch. Returns its size, and the centre and radius of a disk that holds it."""
    head = visit[start]
    group, tuned_to = listeners.group[head], listeners.subchannel[head]
    limit_sq = math.inf  # about half the spacing of the transmitters, beyond which sharing is slow
    for s in range(forest.first_set[group], forest.first_set[group + 1]):
        if opening > 0 and forest.sets[s, HAS_TREE]:
            root = forest.cells[2 * forest.sets[s, FIRST]]
            spacing_sq = (root["xx"] + root["yy"]) / (root["end"] - root["first"])
            limit_sq = 0.0 if len(params.walls) else spacing_sq
            if forest.sets[s, SUBCHANNEL] >= tuned_to:
                break

    x0, y0, floor, _ = node(params.nodes, listeners.user[head])
    size, x, y = 0, 0.0, 0.0
    while size < BATCH and start + size < len(visit):
        k = visit[start + size]
        user = node(params.nodes, listeners.user[k])
        dx, dy = user[X] - x0, user[Y] - y0
        if size and not (
            0 <= listeners.wanted[k] == listeners.wanted[head]
            and listeners.group[k] == group
            and listeners.subchannel[k] == tuned_to
            and user[FLOOR] == floor
            and dx * dx + dy * dy < limit_sq
        ):
            break
        batch[size, X], batch[size, Y], batch[size, FLOOR], batch[size, TAG] = user
        batch[size, _NEAR_MW] = batch[size, _FAR_MW] = batch[size, _FAR_VARIANCE] = 0.0
        states[size] = mix(params.frame_key, listeners.user[k])
        size, x, y = size + 1, x + dx, y + dy
    x, y, spread_sq = x0 + x / size, y0 + y / size, 0.0
    for n in range(size):
        dx, dy = batch[n, X] - x, batch[n, Y] - y
        spread_sq = dx * dx + dy * dy if dx * dx + dy * dy > spread_sq else spread_sq
    return size, x, y, math.sqrt(spread_sq)


@inline
def cell_view(
    params: ChannelParams, cell: Any, x: float, y: float, spread_m: float, opening: float
) -> tuple[float, float]:
    """The gain of the walls before a cell, or -1 if it must be opened; and its squared distance."""
    dx, dy, reach_m = cell["x"] - x, cell["y"] - y, cell["reach_m"]
    if params.width_m:
        dx, dy = shortest(dx, params.width_m), shortest(dy, params.height_m)
        radius_m = cell["radius_m"]
        if abs(dx) + radius_m > params.width_m / 2 or abs(dy) + radius_m > params.height_m / 2:
            # Some members are nearer the other way round than the moments say.
            reach_m = math.inf if len(params.walls) else 2 * reach_m
    squared_m, room_m = dx * dx + dy * dy, reach_m + opening * spread_m
    if not room_m * room_m < opening * opening * squared_m:
        return -1.0, squared_m
    alike_m = cell["radius_m"] + _DECORRELATED * params.decorrelation_m
    if squared_m < alike_m * alike_m:
        return -1.0, squared_m
    if not len(params.walls):
        return 1.0, squared_m
    if is_split(params.walls, x, y, dx, dy, cell["radius_m"]):
        return -1.0, squared_m
    return through_walls(params.walls, x, y, dx, dy), squared_m


@inline
def cell_moments(
    params: ChannelParams, cell: Any, here: tuple[float, float], floor: float, through: float
) -> tuple[float, float]:
    """The mean and variance of the power from a far cell.

    Its centre alone would be several per cent too weak, as power is convex in distance. So the
    table is read at two squared distances, which have the mean and the spread of the members'.
    """
    dx, dy, floors = cell["x"] - here[0], cell["y"] - here[1], abs(cell["floor"] - floor)
    if params.width_m:
        dx, dy = shortest(dx, params.width_m), shortest(dy, params.height_m)
    squared_m = dx * dx + dy * dy + cell["xx"] + cell["yy"]
    along = dx * dx * cell["xx"] + 2 * dx * dy * cell["xy"] + dy * dy * cell["yy"]
    spread = 2 * math.sqrt(abs(along))
    if floors:
        through *= params.floor_gain**floors
        squared_m += (floors * params.floor_height_m) * (floors * params.floor_height_m)
    mean = mean_sq = square = 0.0
    for side in (-spread, spread):
        row, share = locate(params.table, squared_m + side)
        one = read(params.table, row, share, MEAN)
        mean, mean_sq = mean + one, mean_sq + one * one
        square += read(params.table, row, share, MEAN_SQUARE)
    variance = cell["gain_sq"] * (params.fading_mean_square * square - mean_sq)
    if params.decorrelation_m:
        # About this share of the pairs of members stand close enough to be shadowed alike.
        length_sq = params.decorrelation_m * params.decorrelation_m
        alike = length_sq / (length_sq + 2 * (cell["xx"] + cell["yy"]))
        variance += alike * (cell["gain"] * cell["gain"] - cell["gain_sq"]) * (square - mean_sq)
    return cell["gain"] / 2 * through * mean, through * through * variance / 2


@inline
def _far_state(
    params: ChannelParams, sent: Transmissions, k: int, tag: float, state: Any, tuned_to: int
) -> Any:
    """The far field is drawn again as often as its members' gains change."""
    if params.fading != DOPPLER and params.fading != NO_FADING:
        return mix(mix(state, sent.key[k]), tuned_to)
    lasting = mix(pair_state(params.lasting_key, tag, params.nodes[sent.source[k], TAG]), tuned_to)
    return mix(lasting, int(sent.time_s[k] * params.doppler_hz / 0.42))  # the coherence time
