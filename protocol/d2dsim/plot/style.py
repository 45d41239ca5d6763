"""One look for every figure."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers back it up.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")


def look(series: int) -> dict[str, Any]:
    """The colour and marker of a series, as arguments for `plot` or `errorbar`."""
    return {
        "color": COLOURS[series % len(COLOURS)],
        "marker": MARKERS[(series + series // len(MARKERS)) % len(MARKERS)],
        "markersize": 4,
    }


def panels(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Any]]:
    """A figure that needs no screen, and its axes row by row."""
    figure = Figure(figsize=(4.8 * columns, 3.5 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        ax.grid(alpha=0.25)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, stem: Path) -> None:
    """Write STEM.png and STEM.pdf. The same figure gives the same bytes."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(f"{stem}.png", dpi=150)
    with mpl.rc_context({"pdf.fonttype": 42}):  # journals refuse the default Type 3 fonts
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
