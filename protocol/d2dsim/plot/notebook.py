"""What results need to show themselves in a notebook."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These keep a notebook from reading dollar signs in users' text as mathematics.
NO_MATHS = "tex2jax_ignore mathjax_ignore"


def html_table(lines: Iterable[tuple[str, str]], warnings: Iterable[str]) -> str:
    """A row for each caption and value, and then one for each warning."""
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{html.escape(caption)}</th><td {left}>{html.escape(value)}</td></tr>"
        for caption, value in (*lines, *(("Warning", text) for text in warnings))
    )
    return f'<table class="{NO_MATHS}">{rows}</table>'


def given_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or new ones that a notebook or `pyplot.show` will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]
