"""Figures of one run, drawn from its tables onto Matplotlib axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.errors import InputError
from d2dsim.plot.notebook import given_or_new
from d2dsim.plot.style import COLOURS, look

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_STEPS = 2000
_DASHES = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3)))


def share_decided(decision_time_s: Floats) -> tuple[Floats, Floats]:
    """Times from 0, and the share of users decided by each. NaN is a user who never decided.

    >>> [column.tolist() for column in share_decided(np.array([0.2, np.nan, 0.1, 0.2]))]
    [[0.0, 0.1, 0.2], [0.0, 0.25, 0.75]]
    """
    decided_s = np.sort(decision_time_s[~np.isnan(decision_time_s)])
    time_s = np.unique(np.append(decided_s, 0.0))
    if len(time_s) > _MOST_STEPS:  # keep steps that are evenly spread in height
        kept = np.linspace(0, len(decided_s) - 1, _MOST_STEPS).round().astype(int)
        time_s = np.unique(np.append(decided_s[kept], 0.0))
    return time_s, np.searchsorted(decided_s, time_s, "right") / max(len(decision_time_s), 1)


def draw_decided(users: pd.DataFrame, ax: Axes | None, **style: Any) -> Axes:
    """The share of users who have decided, over simulated time."""
    ax = given_or_new(ax)
    time_s, share = share_decided(users["decision_time_s"].to_numpy(float))
    ax.step(1000 * time_s, share, where="post", **style)
    whose = " in each user's last round" if "rounds" in users else ""
    ax.set(xlabel=f"Simulated time{whose} (ms)", ylabel="Share of users decided", ylim=(0, 1.02))
    return ax


def draw_rounds(rounds: pd.DataFrame | None, column: str, ax: Axes | None, **style: Any) -> Axes:
    """A column of the rounds table, round by round."""
    if rounds is None:
        raise InputError("this run has one round; set rounds.count for more")
    if column not in (numbers := list(rounds.select_dtypes("number"))):
        raise InputError(f"rounds has no numbers named {column!r}; it has {', '.join(numbers)}")
    ax = given_or_new(ax)
    style.setdefault("marker", ".")
    ax.plot(rounds["round"], rounds[column], **style)
    ax.set_xlabel("Round")
    ax.set_ylabel(column, parse_math=False)
    ax.locator_params(axis="x", integer=True)
    return ax


def draw_map(
    users: pd.DataFrame,
    links: pd.DataFrame,
    pairs: pd.DataFrame,
    last_round: pd.Series | None,
    place: dict[str, Any],
    ax: Axes | None,
    wrap_m: tuple[float, float] | None,
) -> Axes:
    """Users, links and pairs in the `place` named, if any. `wrap_m` is the size of a torus."""
    from matplotlib.collections import LineCollection

    if users[["x_m", "y_m"]].isna().any(axis=None):
        raise InputError("these users have no positions; `d2dsim report` lays them out as a graph")
    # Whether labels are numbers is settled table by table, so they are compared as text.
    users = users.set_index(users["user"].astype(str))
    links, pairs = (table.astype({"u": str, "v": str}) for table in (links, pairs))
    title = [f"{name} {value}" for name, value in place.items() if value is not None]
    shown = _in_place(users, place)
    if last_round is not None:
        links, pairs = (table[table["round"] == last_round["round"]] for table in (links, pairs))
        title.append(f"round {int(last_round['round'])}")
        if len(users) != last_round["users"]:  # nothing says which of the others were there
            shown = shown[shown.index.isin(links["u"]) | shown.index.isin(links["v"])]
            title.append("users with links")
    xy_m = shown[["x_m", "y_m"]]

    def segments(table: pd.DataFrame) -> Any:
        table = table[table["u"].isin(xy_m.index) & table["v"].isin(xy_m.index)]
        ends = np.stack([xy_m.loc[table[end]].to_numpy() for end in "uv"], axis=1)
        return ends if wrap_m is None else _the_short_way(ends, wrap_m)

    ax, size = given_or_new(ax), float(np.clip(40 / np.sqrt(len(xy_m) + 1), 0.6, 4))
    ax.add_collection(LineCollection(segments(links), color="0.8", linewidth=0.5, label="link"))
    delivered = segments(pairs[pairs["delivered"] == 1])
    ax.add_collection(LineCollection(delivered, color=COLOURS[0], label="delivered"))
    for k, (cause, failed) in enumerate(pairs[pairs["delivered"] == 0].groupby("cause"), 1):
        ends, label = segments(failed), f"failed: {cause.replace('_', ' ')}"
        style, dashes = look(k), _DASHES[(k - 1) % len(_DASHES)]
        style["markersize"] = 1.5 * size
        ax.add_collection(LineCollection(ends, color=style["color"], linestyle=dashes))
        ax.plot(*ends.mean(axis=1).T, linestyle="none", label=label, **style)
    ax.plot(xy_m["x_m"], xy_m["y_m"], ".", color="0.2", markersize=size, label="user")
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    if wrap_m:
        ax.set(xlim=(0, wrap_m[0]), ylim=(0, wrap_m[1]))
    ax.set_title(", ".join(title), parse_math=False)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=4 / size)
    return ax


def _the_short_way(ends: Floats, wrap_m: tuple[float, float]) -> Floats:
    """A link across an edge of a torus becomes two segments, one from each of its ends.

    >>> _the_short_way(np.array([[[1.0, 5], [9, 5]]]), (10, 10))[:, :, 0].tolist()
    [[1.0, -1.0], [11.0, 9.0]]
    """
    jump = np.round((ends[:, 1] - ends[:, 0]) / wrap_m)[:, None] * wrap_m
    back = (ends + jump * [[1], [0]])[jump.any(axis=(1, 2))]
    return np.concatenate([ends - jump * [[0], [1]], back])


def _in_place(users: pd.DataFrame, place: dict[str, Any]) -> pd.DataFrame:
    for name, wanted in place.items():
        found = sorted(users[name].astype(str).unique()) if name in users else []
        if wanted is not None:
            if str(wanted) not in found:
                there = f"choose from {', '.join(found)}" if found else "these users have none"
                raise InputError(f"there is no {name} {wanted}; {there}")
            users = users[users[name].astype(str) == str(wanted)]
    return users
