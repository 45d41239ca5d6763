"""What `timing` returns, and its folder."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from d2dsim.errors import InputError
from d2dsim.plot import timing as figures
from d2dsim.plot.notebook import given_or_new, html_table
from d2dsim.plot.style import panels, save
from d2dsim.results.documents import read_json, understanding, write_json
from d2dsim.results.folder import Layout, recover, staged
from d2dsim.results.versions import read_versions, write_versions
from d2dsim.study.csv_files import read_table, write_table
from d2dsim.timing_study.statements import summary_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PARTS = ("growth", "deadline", "waiting")
LAYOUT = Layout(
    "timing.json",
    ("runs.csv", *(f"{part}.{kind}" for part in PARTS for kind in ("csv", "png", "pdf"))),
    has_store=True,
)


@dataclass(frozen=True, repr=False, eq=False)
class Timing:
    """What `timing` returns. docs/reference/timing-results.md lists every key and column.

    Attributes:
        summary: The answers, as in timing.json.
        runs: A row for each run.
        curves: The tables behind the figures, by name: "growth", "deadline" and "waiting".
        computed: How many runs this call made, as opposed to finding them stored.
        versions: Of d2dsim, Python and the libraries that made the runs.

    >>> from d2dsim import Scenario, timing
    >>> line = Scenario(network={"kind": "line", "users": 9})
    >>> timing(line, deadline_s=0.001, replications=5, workers=1)
    <Timing: deadline fails, 5 runs>
    """

    summary: dict[str, Any]
    runs: pd.DataFrame
    curves: dict[str, pd.DataFrame]
    computed: int
    versions: dict[str, str]

    @property
    def growth(self) -> dict[str, dict[str, Any]] | None:
        """The `kind` and `exponent` of each metric, or None if growth was not asked about."""
        return self.summary.get("growth")

    @property
    def deadline(self) -> dict[str, Any] | None:
        """The `probability` and `verdict`, or None if no deadline was given."""
        return self.summary.get("deadline")

    @property
    def warnings(self) -> list[str]:
        """The study's, and its runs'."""
        return self.summary["warnings"]

    def plot_growth(
        self, ax: "Axes | None" = None, *, metric: str = "termination_time_s"
    ) -> "Axes":
        """Draw a metric against the number of users, with the law that it was found to follow.

        Args:
            ax: Matplotlib axes to draw on. By default, new ones.
            metric: A key of `growth`.

        Returns:
            The axes.

        >>> from d2dsim import Scenario, plot, timing
        >>> study = timing(Scenario.load("line"), users=[4, 16, 64], replications=2, workers=1)
        >>> study.plot_growth(plot.panels()[1][0]).get_xlabel()
        'Users'
        """
        if self.growth is None:
            raise InputError("this study did not measure growth; give users=")
        if metric not in self.growth:
            raise InputError(f"growth has no metric {metric!r}; it has {', '.join(self.growth)}")
        ax = given_or_new(ax)
        figures.draw_growth(self.curves["growth"], metric, self.growth[metric], ax)
        return ax

    def plot_deadline(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chance of missing a deadline against that deadline, and mark the claim.

        Args:
            ax: Matplotlib axes to draw on. By default, new ones.

        Returns:
            The axes.

        >>> from d2dsim import Scenario, plot, timing
        >>> line = Scenario(network={"kind": "line", "users": 9})
        >>> study = timing(line, deadline_s=0.004, replications=5, workers=1)
        >>> study.plot_deadline(plot.panels()[1][0]).get_xlabel()
        'Deadline (ms)'
        """
        if self.deadline is None:
            raise InputError("this study has no deadline; give deadline_s=")
        ax = given_or_new(ax)
        figures.draw_deadline(self.curves["deadline"], self.deadline, ax)
        return ax

    def plot_waiting(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the shares of users decided and of welfare matched against time, with bands.

        Args:
            ax: Matplotlib axes to draw on. By default, new ones.

        Returns:
            The axes.

        >>> from d2dsim import Scenario, plot, timing
        >>> line = Scenario(network={"kind": "line", "users": 9})
        >>> study = timing(line, deadline_s=0.004, replications=5, workers=1)
        >>> study.plot_waiting(plot.panels()[1][0]).get_xlabel()
        'Time (ms)'
        """
        ax = given_or_new(ax)
        figures.draw_waiting(self.curves["waiting"], self.summary["waiting"], ax)
        return ax

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a study's folder, as `d2dsim.load` does. Nothing is run or imported."""
        recover(folder := Path(folder))
        summary = read_json(folder / LAYOUT.marker)
        with understanding(folder / LAYOUT.marker):
            list(summary_lines(summary)), summary["warnings"]
        curves = {part: read_table(folder / f"{part}.csv", ()) for part in PARTS if part in summary}
        return cls(summary, read_table(folder / "runs.csv", ()), curves, 0, read_versions(folder))

    def _repr_html_(self) -> str:
        return html_table(summary_lines(self.summary), self.warnings)

    def __repr__(self) -> str:
        said = [f"growth {self.growth['termination_time_s']['kind']}"] if self.growth else []
        said += [f"deadline {self.deadline['verdict']}"] if self.deadline else []
        return f"<Timing: {', '.join(said)}, {len(self.runs):,} runs>"


def save_timing(timing: Timing, folder: Path) -> None:
    """Replace what is derived from the store."""
    with staged(folder, True, LAYOUT) as fresh:
        for name, table in (timing.curves | {"runs": timing.runs}).items():
            write_table(table, fresh / f"{name}.csv")
        _draw(timing, fresh)
        write_versions(fresh, timing.versions)
        write_json(fresh / LAYOUT.marker, timing.summary)


def _draw(timing: Timing, folder: Path) -> None:
    if timing.growth:
        figure, axes = panels(1, len(timing.growth))
        for ax, metric in zip(axes, timing.growth, strict=True):
            timing.plot_growth(ax, metric=metric)
        save(figure, folder / "growth")
    single: dict[str, Callable[[Axes], Axes]] = {
        "deadline": timing.plot_deadline,
        "waiting": timing.plot_waiting,
    }
    for part, draw in single.items():
        if part in timing.curves:
            figure, (ax,) = panels()
            draw(ax)
            save(figure, folder / part)
