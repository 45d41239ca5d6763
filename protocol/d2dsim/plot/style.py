"""One look for every figure. Every run imports this file, so Matplotlib is imported late."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.container import ErrorbarContainer
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers back it up.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")


def look(series: int) -> dict[str, Any]:
    """The colour and marker of a series. Colour-blind readers can tell them apart.

    Args:
        series: Its number, from 0.

    Returns:
        Keyword arguments for Matplotlib's `plot` or `errorbar`.

    >>> look(1)
    {'color': '#D55E00', 'marker': 's', 'markersize': 4}
    """
    return {
        "color": COLOURS[series % len(COLOURS)],
        "marker": MARKERS[(series + series // len(MARKERS)) % len(MARKERS)],
        "markersize": 4,
    }


def panels(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Any]]:
    """Make a figure that needs no screen.

    Args:
        rows, columns: How many panels it has, down and across.

    Returns:
        The Matplotlib figure, and a list of its axes, row by row.

    >>> figure, (left, right) = panels(1, 2)
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.8 * columns, 3.5 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        ax.grid(alpha=0.25)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def error_bars(
    ax: Axes, x: Iterable[Any], estimates: Iterable[Sequence[float]], series: int = 0, **style: Any
) -> ErrorbarContainer:
    """Draw values with their intervals, joined by a line.

    Args:
        ax: The axes to draw on.
        x: A number, or a name, for each value.
        estimates: Each (value, low, high), as `d2dsim.stats` and a sweep's `estimates` give them.
            An end that is NaN gets no bar.
        series: Chooses the colour and marker, as in `look`.
        style: For Matplotlib's `errorbar`, such as `label="greedy"` or `linestyle="none"`.

    Returns:
        What `errorbar` returns.

    >>> figure, (ax,) = panels()
    >>> bars = error_bars(ax, [10, 20], [(0.4, 0.3, 0.5), (0.6, 0.5, 0.8)], label="greedy")
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    value, low, high = np.array(list(estimates), float).reshape(-1, 3).T
    bars = np.fmax([value - low, high - value], 0)
    chosen: dict[str, Any] = {**look(series), "capsize": 2, "linewidth": 1.2}
    chosen |= normalize_kwargs(style, Line2D)  # so that `lw` replaces `linewidth`
    return ax.errorbar(list(x), value, bars, **chosen)


def save(figure: Figure, stem: str | Path) -> None:
    """Write a figure as PNG and as PDF. The same figure gives the same bytes.

    Args:
        figure: A Matplotlib figure.
        stem: The path of both files; ".png" and ".pdf" are added. Missing folders are made.

    Returns:
        None.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(panels()[0], f"{folder}/empty")
    """
    from matplotlib import rc_context

    if (stem := Path(stem)).suffix in (".png", ".pdf"):
        stem = stem.with_suffix("")
    stem.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(f"{stem}.png", dpi=150)
    with rc_context({"pdf.fonttype": 42}):  # journals refuse the default Type 3 fonts
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
