"""The figure of a sweep: means against a varied key, with their 95% intervals."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd

from d2dsim.plot.style import error_bars, look, panels, save

Label = Callable[[str], str]  # from the name of a metric to its caption

_MOST_PANELS = 12
_MOST_SERIES = 14
_MOST_TICKS = 30


def draw_sweep(
    summary: pd.DataFrame, varied: Sequence[str], leading: Sequence[str], label: Label, stem: Path
) -> None:
    """Write STEM.png and STEM.pdf. One key runs along the x axis, and the others make series."""
    with _plain_text():
        save(_figure(summary, varied, leading, label)[0], stem)


def draw_metric(
    summary: pd.DataFrame, varied: Sequence[str], metric: str, caption: str, ax: Any
) -> None:
    """One panel of that figure, onto the caller's axes."""
    with _plain_text():
        if hidden := _curves(summary, varied, metric, caption, ax):
            ax.set_title(f"{hidden:,} more series are not shown")
        if ax.get_legend_handles_labels()[1]:
            ax.legend(frameon=False)


def draw_best_range(
    summary: pd.DataFrame,
    answer: Mapping[str, Any],
    leading: Sequence[str],
    label: Label,
    stem: Path,
) -> None:
    """The figure of a search, with its answer and its limits."""
    with _plain_text():
        figure, axes = _figure(summary, ["network.range_m"], leading, label)
        for metric, ax in axes.items():
            if (limit := answer.get(f"max_{metric}")) is not None:
                ax.axhline(limit, color=look(6)["color"], linestyle=":", label="Limit")
                ax.legend(frameon=False)
            if answer["range_m"] is not None:
                colour, best = look(1)["color"], f"Best: {answer['range_m']:.3g} m"
                ends_m = answer["range_m_ci_low"], answer["range_m_ci_high"]
                ax.axvspan(*ends_m, color=colour, alpha=0.2, linewidth=0)
                ax.axvline(answer["range_m"], color=colour, linewidth=1, label=best)
        if answer["range_m"] is not None:
            figure.axes[0].legend(frameon=False)
        save(figure, stem)


@contextmanager
def _plain_text() -> Iterator[None]:
    with mpl.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in another script
        yield


def _figure(
    summary: pd.DataFrame, varied: Sequence[str], leading: Sequence[str], label: Label
) -> tuple[Any, dict[str, Any]]:
    metrics = _metrics(summary, leading)
    figure, grid = panels(len(metrics) // 2, 2)
    axes = dict(zip(metrics, grid, strict=True))
    hidden = max(_curves(summary, varied, name, label(name), ax) for name, ax in axes.items())
    handles, labels = grid[0].get_legend_handles_labels()
    if labels:
        columns_that_fit = max(1, min(4, 110 // (max(map(len, labels)) + 8)))
        figure.legend(
            handles, labels, loc="outside lower center", ncols=columns_that_fit, frameon=False
        )
    figure.suptitle(_title(summary, hidden), fontsize="medium")
    return figure, axes


def _curves(
    summary: pd.DataFrame, varied: Sequence[str], metric: str, caption: str, ax: Any
) -> int:
    """Draw one metric, and return the number of series that there was no room for."""
    numeric = [key for key in varied if summary[key].dtype.kind in "iuf"]
    moving = [key for key in varied if summary[key].nunique() > 1] or varied
    along = max(moving, key=lambda key: (key in numeric, summary[key].nunique()), default=None)
    others = [key for key in moving if key != along and summary[key].nunique() > 1]
    groups = list(summary.groupby(others, sort=False)) if others else [((), summary)]
    shown = groups[:_MOST_SERIES]
    cells = summary[along] if along else pd.Series("all runs", summary.index)
    categories = None if along in numeric else list(dict.fromkeys(cells))

    for number, (values, rows) in enumerate(shown):
        x = cells[rows.index]
        if categories:  # side by side, so that intervals do not hide each other
            x = x.map(categories.index).astype(float)
            x += (number - (len(shown) - 1) / 2) * 0.4 / len(shown)
        x = x.sort_values()
        columns = [f"{metric}_{part}" for part in ("mean", "ci_low", "ci_high")]
        estimates = rows.reindex(x.index, columns=columns).to_numpy(float)
        label = ", ".join(f"{k} = {_short(v)}" for k, v in zip(others, values, strict=True))
        error_bars(ax, x, estimates, number, linestyle="none" if categories else "-", label=label)
    ax.set_xlabel(along or "", parse_math=False)
    ax.set_ylabel(caption, parse_math=False)
    _scale(ax, cells, categories)
    return len(groups) - len(shown)


def _metrics(summary: pd.DataFrame, leading: Sequence[str]) -> list[str]:
    """The leading ones and then the usual ones, in whole rows of two."""

    def shows(name: str) -> bool:
        return f"{name}_mean" in summary and summary[f"{name}_mean"].fillna(0).any()

    second = next(filter(shows, ("share_of_optimum", "failure_rate")), "share_of_greedy")
    usual = [second, "termination_time_s", "messages_per_user", "matched_welfare_per_user"]
    names = list(dict.fromkeys([*leading, *usual]))
    return names[: min(len(names) // 2 * 2, _MOST_PANELS)]


def _scale(ax: Any, cells: pd.Series, categories: list[Any] | None) -> None:
    if categories:
        labels = [_short(category) for category in categories]
        crowded = sum(map(len, labels)) > 40
        slant = {"rotation": 30, "horizontalalignment": "right"} if crowded else {}
        every = -(-len(labels) // _MOST_TICKS)
        ax.set_xticks(range(len(labels))[::every], labels[::every], **slant)
        ax.set_xlim(-0.5, len(labels) - 0.5)
    elif cells.min() > 0 and cells.max() >= 50 * cells.min() and cells.median() < cells.max() / 4:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")  # the default one writes mathtext
        ax.xaxis.set_minor_formatter("")
    elif cells.dtype.kind in "iu":
        ax.xaxis.get_major_locator().set_params(integer=True)


def _title(summary: pd.DataFrame, hidden: int) -> str:
    least, most = summary["replications"].min(), summary["replications"].max()
    count = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    title = f"Means of {count} runs a point, with 95% intervals" if most > 1 else "One run a point"
    if missing := summary["missing"].sum():
        title += f". {missing:,} runs are missing"
    return title + (f". {hidden:,} more series are in summary.csv" if hidden else "")


def _short(value: Any) -> str:
    text = " ".join(str(value).split())
    return text if len(text) <= 32 else f"{text[:12]}\u2026{text[-19:]}"
