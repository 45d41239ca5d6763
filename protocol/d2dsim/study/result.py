"""What `sweep` and `best_range` return."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from d2dsim.errors import InputError
from d2dsim.plot.notebook import NO_MATHS, given_or_new, html_table
from d2dsim.results.documents import read_json, understanding, write_json
from d2dsim.results.folder import Layout, staged
from d2dsim.results.metrics import label
from d2dsim.results.versions import read_versions, write_versions
from d2dsim.stats import Estimate
from d2dsim.study.csv_files import read_table, write_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STUDY = Layout(
    "sweep.json",
    ("runs.csv", "summary.csv", "differences.csv", "best-range.json", "sweep.png", "sweep.pdf"),
    has_store=True,
)


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """What `sweep` returns. docs/reference/study-results.md lists the columns.

    Attributes:
        runs: A row for each run.
        summary: A row for each point, with means and their 95% intervals.
        differences: A row for each point less its baseline; None without a baseline.
        warnings: The study's, and its runs'.
        missing: How many runs failed.
        computed: How many runs this call made, as opposed to finding them stored.
        versions: Of d2dsim, Python and the libraries that made the runs.

    >>> import d2dsim
    >>> d2dsim.sweep(d2dsim.Scenario.load("line"), {"network.users": [4, 8]}, 2, workers=1)
    <Sweep: 2 points, 4 runs, 0 missing, 0 warnings>
    """

    runs: pd.DataFrame
    summary: pd.DataFrame
    differences: pd.DataFrame | None
    warnings: list[str]
    missing: int
    computed: int
    versions: dict[str, str]
    _description: dict[str, Any]  # sweep.json

    def estimates(self, metric: str) -> list[Estimate]:
        """A metric's mean and 95% interval at each point.

        Args:
            metric: The NAME of a column NAME_mean of `summary`.

        Returns:
            A `d2dsim.stats.Estimate` for each row of `summary`.

        >>> from d2dsim import Scenario, sweep
        >>> sweep(Scenario.load("line"), {"network.users": [4]}, 2, workers=1).estimates("links")
        [Estimate(value=3.0, low=3.0, high=3.0)]
        """
        columns = _columns([self._known(metric)])
        return [Estimate(*row) for row in self.summary[columns].to_numpy(float).tolist()]

    def plot(self, ax: "Axes | None" = None, *, metric: str | None = None) -> "Axes":
        """Draw a metric's means and intervals against a varied key.

        Args:
            ax: Matplotlib axes to draw on. By default, new ones.
            metric: The NAME of a column NAME_mean of `summary`. By default, the sweep's own.

        Returns:
            The axes.

        >>> from d2dsim import Scenario, plot, sweep
        >>> study = sweep(Scenario.load("line"), {"network.users": [4, 8]}, 2, workers=1)
        >>> study.plot(plot.panels()[1][0], metric="pairs").get_xlabel()
        'network.users'
        """
        from d2dsim.plot.sweep import draw_metric

        metric = self._known(metric or self._description["metric"])
        ax = given_or_new(ax)
        draw_metric(self.summary, self._description["varied"], metric, label(metric), ax)
        return ax

    @property
    def _leading(self) -> list[str]:
        """The metrics to show first: the chosen one, and then the user's own."""
        return [*dict.fromkeys([self._description["metric"], *self._description["own_metrics"]])]

    def _known(self, metric: str) -> str:
        known = [name.removesuffix("_mean") for name in self.summary if name.endswith("_mean")]
        if metric not in known:
            raise InputError(f"the sweep has no metric {metric!r}; it has {', '.join(known)}")
        return metric

    def _repr_html_(self) -> str:
        metrics = dict.fromkeys((*self._leading, "failure_rate", "termination_time_s"))
        shown = [*self._description["varied"], "baseline", "replications", *_columns([*metrics])]
        tables = [
            table.filter(shown).to_html(index=False, max_rows=60, classes=NO_MATHS)
            for table in (self.summary, self.differences)
            if table is not None
        ]
        return "<p>Less the baseline:</p>".join(tables) + html_table((), self.warnings)

    def __repr__(self) -> str:
        return (
            f"<Sweep: {len(self.summary):,} points, {len(self.runs):,} runs, "
            f"{self.missing:,} missing, {len(self.warnings):,} warnings>"
        )


@dataclass(frozen=True, repr=False, eq=False)
class BestRange:
    """What `best_range` returns.

    Attributes:
        summary: The answer, as in best-range.json.
        sweep: Every range that was tried, as `sweep` returns it.

    >>> import d2dsim
    >>> scenario = d2dsim.Scenario(channel={"handshake": "abstract", "sharing": "perfect"})
    >>> best = d2dsim.best_range(scenario, network=[[0, 0], [9, 0]], replications=2, workers=1)
    >>> best.range_m, int(best.sweep.summary["pairs_mean"].max())
    (9.0, 1)
    """

    summary: dict[str, Any]
    sweep: Sweep

    @property
    def range_m(self) -> float | None:
        """The best range, or None if no range keeps to the limits."""
        return self.summary["range_m"]

    @property
    def warnings(self) -> list[str]:
        """The search's, and its runs'."""
        return self.sweep.warnings

    def __repr__(self) -> str:
        if self.range_m is None:
            return "<BestRange: no range keeps to the limits>"
        welfare = self.summary["delivered_welfare_per_user"]
        return f"<BestRange: {self.range_m:g} m, delivering {welfare:.4g} per user>"


def save_sweep(
    sweep: Sweep,
    folder: Path,
    inputs: Mapping[str, bytes],
    draw: Callable[[Path], None] | None,
    answer: Mapping[str, Any] | None = None,
) -> None:
    """Replace what is derived from the store. `inputs` are files that exist nowhere else."""
    with staged(folder, True, STUDY) as fresh:
        for name in ("runs", "summary", "differences"):
            if (table := getattr(sweep, name)) is not None:
                write_table(table, fresh / f"{name}.csv")
        for name, data in inputs.items():
            (fresh / name).parent.mkdir(exist_ok=True)
            (fresh / name).write_bytes(data)
        write_json(fresh / "sweep.json", sweep._description)
        if answer:
            write_json(fresh / "best-range.json", answer)
        write_versions(fresh, sweep.versions)
        if draw:
            draw(fresh / "sweep")


def load_sweep(folder: Path) -> Sweep:
    # Format 1 had neither.
    description: dict[str, Any] = {"baseline": None, "own_metrics": []}
    description |= read_json(folder / "sweep.json")
    with understanding(folder / "sweep.json"):
        varied, warnings, missing = (description[k] for k in ("varied", "warnings", "missing"))
    runs, summary = (read_table(folder / name, varied) for name in ("runs.csv", "summary.csv"))
    differences = None
    if description["baseline"]:
        differences = read_table(folder / "differences.csv", [*varied, "baseline"])
    versions = read_versions(folder)
    return Sweep(runs, summary, differences, warnings, missing, 0, versions, description)


def _columns(metrics: Sequence[str]) -> list[str]:
    return [f"{name}_{part}" for name in metrics for part in ("mean", "ci_low", "ci_high")]
