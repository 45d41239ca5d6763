"""What a sweep returns, and how it is saved."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from d2dsim.errors import InputError
from d2dsim.plot.notebook import NO_MATHS, given_or_new, html_table
from d2dsim.results.folder import staged
from d2dsim.scenario.model import storable
from d2dsim.stats import Estimate
from d2dsim.study.points import Planner
from d2dsim.study.store import STUDY
from d2dsim.study.tables import Sample, runs_table, study_warnings, summary_table
from d2dsim.text import protect
from d2dsim.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """docs/reference/study-results.md lists the columns."""

    runs: pd.DataFrame
    summary: pd.DataFrame
    warnings: list[str]
    missing: int  # runs that failed
    computed: int  # runs that this call made, as opposed to those it found stored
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
        self._check(metric)
        columns = [f"{metric}_{part}" for part in ("mean", "ci_low", "ci_high")]
        return [Estimate(*row) for row in self.summary[columns].to_numpy(float).tolist()]

    def _check(self, metric: str) -> None:
        known = [name.removesuffix("_mean") for name in self.summary if name.endswith("_mean")]
        if metric not in known:
            raise InputError(f"the sweep has no metric {metric!r}; it has {', '.join(known)}")

    def plot(self, ax: "Axes | None" = None, *, metric: str | None = None) -> "Axes":
        """Draw a metric's means and intervals against a varied key, by default the sweep's own."""
        from d2dsim.plot.sweep import draw_metric

        metric = metric or self._description["metric"]
        known = [name.removesuffix("_mean") for name in self.summary if name.endswith("_mean")]
        if metric not in known:
            raise InputError(f"the sweep has no metric {metric!r}; it has {', '.join(known)}")
        ax = given_or_new(ax)
        draw_metric(self.summary, self._description["varied"], metric, ax)
        return ax

    def _repr_html_(self) -> str:
        metrics = dict.fromkeys((self._description["metric"], "failure_rate", "termination_time_s"))
        ends = [f"{name}_{end}" for name in metrics for end in ("mean", "ci_low", "ci_high")]
        shown = self.summary.filter([*self._description["varied"], "replications", *ends])
        table = shown.to_html(index=False, max_rows=60, classes=NO_MATHS)
        return table + html_table((), self.warnings)

    def __repr__(self) -> str:
        return (
            f"<Sweep: {len(self.summary):,} points, {len(self.runs):,} runs, "
            f"{self.missing:,} missing, {len(self.warnings):,} warnings>"
        )


def collect(
    samples: Sequence[Sample], planner: Planner, metric: str, notes: Sequence[str], computed: int
) -> Sweep:
    """The tables of these samples. `notes` are the study's own warnings."""
    warnings = [*notes, *planner.warnings, *study_warnings(samples)]
    missing = sum(sample.missing for sample in samples)
    description = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "varied": list(samples[0].point.cells),
        "metric": metric,
        "points": len(samples),
        "replications": max(sample.wanted for sample in samples),
        "runs": sum(sample.wanted for sample in samples) - missing,
        "missing": missing,
        "optimum": planner.optimum,
        "warnings": warnings,
        "inputs": {name: hashed for s in samples for name, hashed in s.point.inputs.items()},
        "scenario": _shared([sample.point.resolved for sample in samples], storable(planner.base)),
    }
    tables = runs_table(samples), summary_table(samples)
    return Sweep(*tables, warnings, missing, computed, description)


def save(
    sweep: Sweep,
    folder: Path,
    draw: Callable[[Path], None] | None,
    documents: Mapping[str, Any] | None = None,
) -> None:
    tables = {"runs.csv": sweep.runs, "summary.csv": sweep.summary}
    with staged(folder, True, STUDY) as fresh:
        for name, table in tables.items():
            _write_table(table, fresh / name)
        for name, document in {"sweep.json": sweep._description, **(documents or {})}.items():
            (fresh / name).write_text(json.dumps(document, indent=2) + "\n", "utf-8")
        if draw:
            draw(fresh / "sweep")


def _write_table(table: pd.DataFrame, path: Path) -> None:
    safe = table.rename(columns=protect)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        cells = [protect(cell) if isinstance(cell, str) else cell for cell in safe[column]]
        safe[column] = pd.Series(cells, dtype=object)
    safe.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def _shared(scenarios: list[Any], base: Any) -> Any:
    """What the points have in common. Where they differ, the value before any was varied."""
    if not all(isinstance(scenario, dict) for scenario in scenarios):
        return scenarios[0] if all(s == scenarios[0] for s in scenarios) else base
    base = base if isinstance(base, dict) else {}
    merged = {
        key: _shared([scenario.get(key) for scenario in scenarios], base.get(key))
        for key in scenarios[0] | base
    }
    return {key: value for key, value in merged.items() if value is not None}
