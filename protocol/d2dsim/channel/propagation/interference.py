"""Compiled: signal and interference at many listeners, from transmitters that send together.

Summing every transmitter at every listener is quadratic. So a listener opens only the cells of a
k-d tree that are large for their distance, as in Barnes and Hut's method. The transmitters of an
opened leaf count singly, with their own shadowing and fading. All other cells add their mean and
variance to one far field, which is drawn from the log-normal distribution with those two moments.
No transmitter is ever left out.

The walk starts among the wanted transmitter's neighbours. Cells that are faint beside what has been
heard by then may be twice as large. Listeners who want one frame and stand close together walk the
tree as one batch.
"""

import math
from typing import Any

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.channel.compiled import compiled, inline
from d2dsim.channel.propagation.draws import mix, normal, pair_state
from d2dsim.channel.propagation.fading import frame_fade, link_fade
from d2dsim.channel.propagation.far_field import cell_moments, cell_view
from d2dsim.channel.propagation.gain import modelled_power, node
from d2dsim.channel.propagation.interface import Listeners, Transmissions
from d2dsim.channel.propagation.params import DOPPLER, FLOOR, NO_FADING, TAG, ChannelParams, X, Y
from d2dsim.channel.propagation.tree import END, FIRST, GAIN, HAS_TREE, SUBCHANNEL, Forest

_SIGNAL_MW, _NEAR_MW, _FAR_MW, _FAR_VARIANCE = range(4, 8)  # in `rows`, after those of `nodes`
_STATE, _GROUP, _TUNED_TO, _WANTED, _OWN = range(5)  # the columns of `tuning`
_SHARED = 0.04  # a batch is one point to cells for which its radius is this share of the distance
_TOLERANCE = 5e-4  # a cell is faint where its error is this share of the interference so far
_NEIGHBOURS = 16  # the walk starts in a cell with at most this many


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
    start, end = _next_frame(listeners, visit, start), _next_frame(listeners, visit, end)
    # Gathered in a loop of their own, the listeners' scattered rows are fetched many at a time.
    count = end - start
    rows, tuning = np.zeros((count, 8)), np.zeros((count, 5), np.int64)
    for n in range(count):
        k = visit[start + n]
        user, wanted = listeners.user[k], listeners.wanted[k]
        rows[n, X], rows[n, Y], rows[n, FLOOR], rows[n, TAG] = node(params.nodes, user)
        tuning[n, _STATE], tuning[n, _GROUP] = mix(params.frame_key, user), listeners.group[k]
        tuning[n, _TUNED_TO], tuning[n, _WANTED] = listeners.subchannel[k], wanted
        tuning[n, _OWN] = forest.place[wanted] if wanted >= 0 else -1

    head = 0
    while head < count:
        if tuning[head, _GROUP] < len(forest.first_set) - 1:
            head = _listen_together(params, forest, sent, rows, tuning, head, opening)
        else:
            head += 1

    for n in range(count):
        mean, variance = rows[n, _FAR_MW], rows[n, _FAR_VARIANCE]
        if variance > 0 and mean * mean > 0:
            k = tuning[n, _WANTED] if tuning[n, _WANTED] >= 0 else forest.oldest[tuning[n, _GROUP]]
            state = _far_state(
                params, sent, k, rows[n, TAG], tuning[n, _STATE], tuning[n, _TUNED_TO]
            )
            log_variance = math.log1p(variance / (mean * mean))
            mean *= math.exp(math.sqrt(log_variance) * normal(state, 5) - log_variance / 2)
        signal_mw[visit[start + n]] = rows[n, _SIGNAL_MW]
        interference_mw[visit[start + n]] = rows[n, _NEAR_MW] + mean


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
    rows: Floats,
    tuning: Ints,
    head: int,
    opening: float,
) -> int:
    """One batch, from row `head` on. Returns where the next one starts."""
    spots, order, _, sets, first_set, _, cells = forest
    group, tuned_to, own = tuning[head, _GROUP], tuning[head, _TUNED_TO], tuning[head, _OWN]
    tail, x, y, spread_m = _batch(params, forest, rows, tuning, head, opening)
    batch, floor = range(np.uint64(head), np.uint64(tail)), rows[head, FLOOR]

    far_mw = far_variance = 0.0  # what the whole batch shares
    so_far_mw = 0.0  # no member's mean interference is less
    for s in range(first_set[group], first_set[group + 1]):
        heard = share_heard(params, sets[s, SUBCHANNEL], tuned_to)
        if heard == 0:
            continue
        first, end = sets[s, FIRST], sets[s, END]
        has_tree = opening > 0 and sets[s, HAS_TREE] != 0
        root, faint_share = 2 * first, _TOLERANCE / heard
        at = origin = _around(cells, root, own) if has_tree else root
        stop = cells[root]["after"] if has_tree else root + 1
        while True:
            if at == stop:  # on from the origin to the end, and then from the root to the origin
                if stop == origin or origin == root:
                    break
                at, stop = root, origin
            if has_tree:
                cell = cells[np.uint64(at)]
                first, end = cell["first"], cell["end"]
                through, squared_m = cell_view(
                    params, cell, x, y, spread_m, opening, faint_share * so_far_mw
                )
                if through >= 0 and not first <= own < end:
                    is_shared = spread_m * spread_m <= _SHARED * _SHARED * squared_m
                    least_mw = math.inf
                    for n in batch:
                        here = (x, y) if is_shared else (rows[n, X], rows[n, Y])
                        mean, variance = cell_moments(params, cell, here, floor, heard * through)
                        least_mw = mean if mean < least_mw else least_mw
                        if is_shared:
                            far_mw, far_variance = far_mw + mean, far_variance + variance
                            break
                        rows[n, _FAR_MW] += mean
                        rows[n, _FAR_VARIANCE] += variance
                    at, so_far_mw = cell["after"], so_far_mw + least_mw
                    continue
                if cell["after"] != at + 1:
                    at += 1
                    continue
            at += 1
            for j in range(first, end):
                source, k = node(spots, j), np.uint64(order[np.uint64(j)])
                gain, key, time_s = heard * spots[np.uint64(j), GAIN], sent.key[k], sent.time_s[k]
                least_mw = math.inf
                for n in batch:
                    user = node(rows, n)
                    mean = gain * modelled_power(params, source, user)
                    if params.fading == DOPPLER:
                        power = mean * link_fade(params, source[TAG], user[TAG], time_s)
                    else:
                        power = mean * frame_fade(params, tuning[n, _STATE], key)
                    if j == own:
                        rows[n, _SIGNAL_MW], mean = power, 0.0
                    elif source[TAG] == user[TAG]:
                        mean = 0.0
                    else:
                        rows[n, _NEAR_MW] += power
                    least_mw = mean if mean < least_mw else least_mw
                so_far_mw += least_mw

    for n in batch:
        rows[n, _FAR_MW] += far_mw
        rows[n, _FAR_VARIANCE] += far_variance
    return tail


@inline
def _around(cells: Array, root: int, spot: int) -> int:
    """A small cell that holds this spot, or the root if its tree does not."""
    at = root
    if cells[at]["first"] <= spot < cells[at]["end"]:
        while cells[at]["end"] - cells[at]["first"] > _NEIGHBOURS and cells[at]["after"] != at + 1:
            at = at + 1 if spot < cells[at + 1]["end"] else cells[at + 1]["after"]
    return at


@inline
def _batch(
    params: ChannelParams, forest: Forest, rows: Floats, tuning: Ints, head: int, opening: float
) -> tuple[int, float, float, float]:
    """Where the batch that starts at `head` ends, and the centre and radius of a disk about it."""
    group, tuned_to = tuning[head, _GROUP], tuning[head, _TUNED_TO]
    limit_sq = math.inf  # about half the spacing of the transmitters, beyond which sharing is slow
    for s in range(forest.first_set[group], forest.first_set[group + 1]):
        if opening > 0 and forest.sets[s, HAS_TREE]:
            root = forest.cells[2 * forest.sets[s, FIRST]]
            spacing_sq = (root["xx"] + root["yy"]) / (root["end"] - root["first"])
            limit_sq = 0.0 if len(params.walls) else spacing_sq
            if forest.sets[s, SUBCHANNEL] >= tuned_to:
                break

    x0, y0, floor, _ = node(rows, head)
    tail, x, y = head + 1, 0.0, 0.0
    while tail < len(rows):
        dx, dy = rows[tail, X] - x0, rows[tail, Y] - y0
        if not (
            0 <= tuning[tail, _WANTED] == tuning[head, _WANTED]
            and tuning[tail, _GROUP] == group
            and tuning[tail, _TUNED_TO] == tuned_to
            and rows[tail, FLOOR] == floor
            and dx * dx + dy * dy < limit_sq
        ):
            break
        tail, x, y = tail + 1, x + dx, y + dy
    x, y, spread_sq = x0 + x / (tail - head), y0 + y / (tail - head), 0.0
    for n in range(head, tail):
        dx, dy = rows[n, X] - x, rows[n, Y] - y
        spread_sq = dx * dx + dy * dy if dx * dx + dy * dy > spread_sq else spread_sq
    return tail, x, y, math.sqrt(spread_sq)


@inline
def _far_state(
    params: ChannelParams, sent: Transmissions, k: int, tag: float, state: Any, tuned_to: int
) -> Any:
    """The far field is drawn again as often as its members' gains change."""
    if params.fading != DOPPLER and params.fading != NO_FADING:
        return mix(mix(state, sent.key[k]), tuned_to)
    lasting = mix(pair_state(params.lasting_key, tag, params.nodes[sent.source[k], TAG]), tuned_to)
    return mix(lasting, int(sent.time_s[k] * params.doppler_hz / 0.42))  # the coherence time
