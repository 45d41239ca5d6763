"""Figures of the paper's claims: theory as lines, measurements as points with intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from d2dsim.plot.style import error_bars, look, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEGEND: dict[str, Any] = {"fontsize": 8.5, "frameon": False}


@dataclass(frozen=True)
class Points:
    """Measurements. Each y is (value, low, high), and an x that is text names a case."""

    label: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[tuple[float, float, float]]
    series: int = 0
    joined: bool = False


@dataclass(frozen=True)
class Curve:
    """A formula."""

    label: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[float]
    series: int = 0
    dashed: bool = False


@dataclass(frozen=True)
class Level:
    """A figure that the paper states."""

    label: str
    y: float


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    x_label: str
    y_label: str
    marks: Sequence[Points | Curve | Level]
    title: str = ""
    log: Literal["", "x", "xy"] = ""


def draw(charts: Sequence[Panel], columns: int = 3) -> Figure:
    """Lay the panels out row by row."""
    rows = -(-len(charts) // columns)
    figure, axes = panels(rows, -(-len(charts) // rows))
    for ax in axes[len(charts) :]:
        ax.remove()
    handles = [_fill(ax, chart) for chart, ax in zip(charts, axes, strict=False)]
    labels = [[mark.label for mark in chart.marks] for chart in charts]
    # Outside the axes a legend can hide no data, whatever a run measures.
    if len(charts) > 1 and all(each == labels[0] for each in labels):
        across = min(len(labels[0]), len(axes) // rows + 1)
        figure.legend(handles[0], labels[0], loc="outside upper center", ncols=across, **_LEGEND)
        lines = -(-len(labels[0]) // across)
    else:
        top = 1.08 if any(chart.title for chart in charts) else 1
        for ax, drawn, names in zip(axes, handles, labels, strict=False):
            ax.legend(drawn, names, loc="lower left", bbox_to_anchor=(0, top), **_LEGEND)
        lines = max(map(len, labels)) * rows
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + 0.18 * lines)
    return figure


def _fill(ax: Any, chart: Panel) -> list[Any]:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    ax.set_title(chart.title, fontsize=10, parse_math=False)
    ax.set(xlabel=chart.x_label, ylabel=chart.y_label)
    handles = [_plot(ax, mark) for mark in chart.marks]
    for name in chart.log:
        getattr(ax, f"set_{name}scale")("log")
        axis = getattr(ax, f"{name}axis")
        low, high = axis.get_view_interval()
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high / low < (150 if name == "x" else 1000) else (1,))
        )
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axis.set_minor_formatter(NullFormatter())
    if any(_names_cases(mark) for mark in chart.marks):
        for label in ax.get_xticklabels():
            label.set(rotation=30, ha="right", rotation_mode="anchor", fontsize=8)
    return handles


def _plot(ax: Any, mark: Points | Curve | Level) -> Any:
    if isinstance(mark, Level):
        return ax.axhline(mark.y, color="0.35", linestyle=":", linewidth=1.2)
    style = look(mark.series)
    if isinstance(mark, Points):
        line = "-" if mark.joined else "none"
        return error_bars(ax, mark.x, mark.y, mark.series, linestyle=line, linewidth=1)
    if _names_cases(mark):
        return ax.plot(mark.x, mark.y, "_", color=style["color"], markersize=18)[0]
    return ax.plot(mark.x, mark.y, "--" if mark.dashed else "-", color=style["color"], lw=1.2)[0]


def _names_cases(mark: Points | Curve | Level) -> bool:
    return not isinstance(mark, Level) and isinstance(mark.x[0], str)
