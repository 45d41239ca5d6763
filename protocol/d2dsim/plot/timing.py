"""The figures of a timing study. Times are in milliseconds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from d2dsim.plot.style import COLOURS, error_bars

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LABELS = {
    "termination_time_s": "Last user's time (ms)",
    "decision_time_median_s": "Median user's time (ms)",
    "messages_per_user": "Messages per user",
}
_LEGEND: dict[str, Any] = {"fontsize": 8.5, "frameon": False}
_MARK: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.2}


def draw_growth(table: pd.DataFrame, metric: str, found: dict[str, Any], ax: Axes) -> None:
    """On axes that make the law a straight line: log-log for a power, else log-linear."""
    unit = 1000 if metric.endswith("_s") else 1
    users = table["users"].to_numpy(float)
    columns = [f"{metric}_{part}" for part in ("mean", "ci_low", "ci_high")]
    estimates = unit * table[columns].to_numpy(float)
    label = f"means of {found['replications']:,} runs, 95% intervals"
    error_bars(ax, users, estimates, linestyle="none", label=label)
    ax.set(xlabel="Users", ylabel=_LABELS[metric], xscale="log")
    ax.set_xlim(users[0] / 1.4, users[-1] * 1.4)
    _plain_ticks(ax.xaxis, users if len(users) <= 6 else None)

    means, power = estimates[:, 0], found["exponent"]
    smooth = np.geomspace(users[0], users[-1], 100)
    line: dict[str, Any] = {"color": COLOURS[1], "linewidth": 1.2, "zorder": 1}
    title = found["kind"].capitalize()
    if found["kind"] == "power law" and power is not None:
        title += f", exponent {power:.2f} ({found['ci_low']:.2f} to {found['ci_high']:.2f})"
        if found["has_constant"] or found["less_discovery_s"]:
            fit = np.polyfit((users / users[-1]) ** power, means, 1, w=1 / means)
            law, name = np.polyval(fit, (smooth / users[-1]) ** power), "a + b"
        else:
            law, name = np.exp(np.log(means / users**power).mean()) * smooth**power, "b"
        ax.plot(smooth, law, label=f"${name}\\,n^{{{power:.2f}}}$", **line)
        ax.set_yscale("log")
        _plain_ticks(ax.yaxis)
    else:
        if found["kind"] == "logarithmic":
            title = "At most logarithmic"
        if not np.isnan(means).any():
            law = np.polyval(np.polyfit(np.log(users), means, 1), np.log(smooth))
            ax.plot(smooth, law, label="$a + b\\,\\log n$", **line)
        else:
            title += ": some runs did not end"
        ax.set_ylim(0, 1.3 * np.fmax.reduce(estimates, axis=None, initial=0) or 1)
    ax.set_title(title, fontsize=10)
    ax.legend(loc="upper left", **_LEGEND)


def draw_deadline(table: pd.DataFrame, found: dict[str, Any], ax: Axes) -> None:
    """The chance of a miss, on a logarithmic axis, as claims are about its tail."""
    time_ms = 1000 * table["deadline_s"].to_numpy(float)
    miss, most, least = 1 - table[["probability", "ci_low", "ci_high"]].to_numpy(float).T
    end_ms = 1.1 * time_ms[-1] or 1
    time_ms, miss, most, least = np.c_[
        [time_ms, miss, most, least], [end_ms, miss[-1], most[-1], least[-1]]
    ]
    allowed = 1 - found["at_least"]
    floor = min(allowed, 1 / (found["runs"] * found["rounds_per_run"])) / 3
    ax.step(time_ms, miss, where="post", color=COLOURS[0], label=f"{found['runs']:,} runs")
    band: dict[str, Any] = {
        "color": COLOURS[0],
        "alpha": 0.2,
        "linewidth": 0,
        "label": "95% interval",
    }
    ax.fill_between(time_ms, np.maximum(least, floor / 10), most, step="post", **band)
    claim_ms = 1000 * found["deadline_s"]
    ax.plot([0, claim_ms, claim_ms], [allowed, allowed, floor], **_MARK)
    ax.plot(claim_ms, allowed, "s", color=COLOURS[1], markersize=5, label="the claim")
    ax.set(xlabel="Deadline (ms)", ylabel="Chance of missing it", xlim=(0, end_ms))
    ax.set_ylim(floor, 1.3)
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.10g}%")
    claim = f"Within {claim_ms:,.6g} ms in {100 * found['at_least']:.10g}% of rounds"
    ax.set_title(f"{claim}: {found['verdict']}", fontsize=10)
    ax.legend(loc="best", **_LEGEND)


def draw_waiting(table: pd.DataFrame, found: dict[str, Any], ax: Axes) -> None:
    """Both shares, with the times at which the welfare reaches its marks."""
    # Time 0 has no place on a logarithmic axis, and the next row repeats its shares.
    rows = table.iloc[1:] if len(table) > 1 else table.assign(time_s=1e-3)
    rows = rows.iloc[[*range(len(rows)), -1]]
    time_ms = 1000 * rows["time_s"].to_numpy(float)
    time_ms[-1] *= 1.2
    curves = {"decided": ("users decided", "-"), "welfare": ("final welfare matched", "--")}
    for colour, (name, (label, dashes)) in zip(COLOURS, curves.items(), strict=False):
        mean, low, high = (100 * rows[f"{name}_{part}"] for part in ("mean", "low", "high"))
        ax.step(time_ms, mean, dashes, where="post", color=colour, label=label, linewidth=1.3)
        ax.fill_between(time_ms, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
    marks = [each for each in found["welfare"] if each["time_s"]]
    if marks:
        shares = [100 * each["share"] for each in marks]
        label = f"mean time to {', '.join(f'{share:g}' for share in shares)}%"
        marks_ms = [1000 * each["time_s"] for each in marks]
        ax.plot(marks_ms, shares, "s", color=COLOURS[1], markersize=4, label=label)
    ax.set(xlabel="Time (ms)", ylabel="Share (%)", xscale="log", ylim=(0, 103))
    ax.set_xlim(time_ms[0], time_ms[-1])
    _plain_ticks(ax.xaxis)
    title = f"{found['users']:,} users; the bands hold 95% of {found['runs']:,} runs"
    ax.set_title(title, fontsize=10)
    ax.legend(loc="best", **_LEGEND)


def _plain_ticks(axis: Any, ticks: Any = None) -> None:
    """Numbers as they are written, on a logarithmic axis."""
    from matplotlib.ticker import FixedLocator, LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    steps = (1,) if high / low > 2000 else (1, 2, 5) if high / low > 6 else range(1, 10)
    axis.set_major_locator(LogLocator(subs=steps) if ticks is None else FixedLocator(ticks))
    axis.set_major_formatter("{x:,.10g}")
    axis.set_minor_formatter(NullFormatter())
