"""The Result of a run: its summary, its tables, and its folder."""

from __future__ import annotations

import json
import shutil
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from d2dsim import readers
from d2dsim.errors import InputError
from d2dsim.network.region import wrap_m
from d2dsim.plot import run as figures
from d2dsim.plot.notebook import html_table
from d2dsim.readers.recording import Recording
from d2dsim.results.documents import write_json
from d2dsim.results.folder import recover, staged
from d2dsim.results.summary_text import summary_lines
from d2dsim.results.tables import CsvFile, Table
from d2dsim.results.versions import current_versions, read_versions, write_versions
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.writing import saved_text
from d2dsim.version import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TABLES = ("users", "links", "pairs", "rounds", "trace")


class Result:
    """What `simulate` returns, and `Result.load` opens.

    docs/reference/results.md lists every field and column.

    Attributes:
        summary: The run's figures by name, with its `warnings`.
        scenario: The scenario that was run.
        users, links, pairs, rounds, trace: pandas tables, each made when first asked for.
        versions: Of Python and the libraries that computed it.

    Example:
        >>> import d2dsim
        >>> result = d2dsim.simulate(d2dsim.Scenario.load("line", {"network.users": 2}))
        >>> result.summary["pairs"], len(result.users)
        (1, 2)
    """

    summary: dict[str, Any]
    scenario: Scenario

    def __init__(
        self,
        summary: dict[str, Any],
        scenario: Scenario,
        tables: dict[str, Table],
        stand_in: Recording | None = None,
    ) -> None:
        self.summary, self.scenario = summary, scenario
        self._tables, self._stand_in = tables, stand_in

    @cached_property
    def users(self) -> pd.DataFrame:
        """A row for each user."""
        return self._tables["users"].frame()

    @cached_property
    def links(self) -> pd.DataFrame:
        """A row for each link."""
        return self._tables["links"].frame()

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each matched pair, in which u sends to v."""
        return self._tables["pairs"].frame()

    @cached_property
    def rounds(self) -> pd.DataFrame | None:
        """A row for each round, if the scenario has rounds."""
        return self._tables["rounds"].frame() if "rounds" in self._tables else None

    @cached_property
    def trace(self) -> pd.DataFrame | None:
        """A row for each event, if the run was traced."""
        return self._tables["trace"].frame() if "trace" in self._tables else None

    @cached_property
    def versions(self) -> dict[str, str]:
        """The version of Python and of each library, by name. Empty for a result of 0.1.0."""
        return dict(current_versions())

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write the summary, the tables, and the scenario and input that repeat the run.

        It warns if the scenario holds code that a file cannot name, such as a lambda.

        Args:
            folder: Where to write. It is made if need be, and is never left half written.
            overwrite: Whether to replace a run that is already there.

        Returns:
            None.

        Example:
            >>> import d2dsim, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     d2dsim.simulate(d2dsim.Scenario.load("line")).save(folder)
        """
        with staged(Path(folder), overwrite) as fresh:
            for name, table in self._tables.items():
                table.write(fresh / f"{name}.csv")
            copy = self._copy_input(fresh / "input")
            text, warning = saved_text(self.scenario, copy and f"input/{copy}")
            (fresh / "scenario.toml").write_text(text, "utf-8", newline="\n")
            write_versions(fresh, self.versions)
            write_json(fresh / "summary.json", self.summary)
        if warning:
            warnings.warn(warning, stacklevel=2)

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a saved run. None of the code that its scenario names is imported.

        Args:
            folder: What `save` or `d2dsim run --out` wrote, in this release or an earlier one.

        Returns:
            The result. Each table is read from the folder when first asked for.

        Example:
            >>> import d2dsim, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     d2dsim.simulate(d2dsim.Scenario.load("line", {"network.users": 2})).save(folder)
            ...     len(d2dsim.Result.load(folder).pairs)
            1
        """
        recover(folder := Path(folder))
        try:
            summary = json.loads((folder / "summary.json").read_text("utf-8-sig"))
            is_newer = summary["format_version"] > FORMAT_VERSION
        except OSError as error:
            raise InputError(f"{folder} holds no run: summary.json: {error.strerror}") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{folder / 'summary.json'} is not the summary of a run") from None
        if is_newer:
            raise InputError(f"{folder} was written by a newer d2dsim; upgrade to open it")
        for name in ("scenario.toml", *(f"{name}.csv" for name in _TABLES[:3])):
            if not (folder / name).is_file():
                raise InputError(f"{folder} is incomplete: {name} is missing")
        paths = {name: folder.absolute() / f"{name}.csv" for name in _TABLES}
        tables: dict[str, Table] = {name: CsvFile(p) for name, p in paths.items() if p.exists()}
        result = cls(summary, Scenario.load(folder / "scenario.toml"), tables)
        result.versions = read_versions(folder)
        return result

    def plot_map(
        self,
        ax: Axes | None = None,
        *,
        floor: int | str | None = None,
        building: int | str | None = None,
    ) -> Axes:
        """Draw the users, links and pairs of the last round.

        Args:
            ax: Matplotlib's axes to draw on. Unset: new ones.
            floor, building: Draw only this one, named as in `users`. Unset: all.

        Returns:
            The axes.

        Example:
            >>> import d2dsim
            >>> scenario = d2dsim.Scenario(network={"users": 20, "radius_m": 45})
            >>> ax = d2dsim.simulate(scenario).plot_map()
        """
        last_round = None if self.rounds is None else self.rounds.iloc[-1]
        place = {"building": building, "floor": floor}
        torus_m = wrap_m(self.scenario.network)
        return figures.draw_map(self.users, self.links, self.pairs, last_round, place, ax, torus_m)

    def plot_decided(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the share of users who have decided, over time.

        Args:
            ax: Matplotlib's axes to draw on. Unset: new ones.
            **style: For Matplotlib's line, such as `label` or `color`.

        Returns:
            The axes.

        Example:
            >>> import d2dsim
            >>> scenario = d2dsim.Scenario.load("line", {"network.users": 20})
            >>> ax = d2dsim.simulate(scenario).plot_decided(label="a line")
        """
        return figures.draw_decided(self.users, ax, **style)

    def plot_rounds(
        self, ax: Axes | None = None, *, column: str = "delivered_welfare", **style: Any
    ) -> Axes:
        """Draw one figure of each round, for a scenario that has rounds.

        Args:
            ax: Matplotlib's axes to draw on. Unset: new ones.
            column: The column of `rounds` to draw.
            **style: For Matplotlib's line, such as `label` or `color`.

        Returns:
            The axes.

        Example:
            >>> import d2dsim
            >>> scenario = d2dsim.Scenario.load("line", {"network.users": 20, "rounds.count": 3})
            >>> ax = d2dsim.simulate(scenario).plot_rounds(column="pairs")
        """
        return figures.draw_rounds(self.rounds, column, ax, **style)

    def _repr_html_(self) -> str:
        return html_table(summary_lines(self.summary), self.summary["warnings"])

    def __repr__(self) -> str:
        users, pairs, welfare = (
            self.summary[key] for key in ("users", "pairs", "delivered_welfare")
        )
        return f"<Result: {users:,} users, {pairs:,} pairs, delivered welfare {welfare:g}>"

    def _copy_input(self, folder: Path) -> str | None:
        if self._stand_in:
            folder.mkdir()
            readers.write_graph(self._stand_in, folder / "network.graphml")
            return "network.graphml"
        if source := self.scenario.network.file:
            folder.mkdir()
            return Path(shutil.copyfile(source, folder / Path(source).name)).name
        return None
