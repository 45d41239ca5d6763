"""The Result of a run: its summary, its tables, and its folder."""

from __future__ import annotations

import json
import shutil
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import tomli_w

from d2dsim import readers
from d2dsim.errors import InputError
from d2dsim.plot import run as figures
from d2dsim.plot.notebook import html_table
from d2dsim.readers.recording import Recording
from d2dsim.results.folder import staged
from d2dsim.results.summary_text import summary_lines
from d2dsim.results.tables import CsvFile, Table
from d2dsim.scenario.model import Scenario, storable
from d2dsim.version import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TABLES = ("users", "links", "pairs", "rounds", "trace")


class Result:
    """What `simulate` returns. docs/reference/results.md lists every field and column."""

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

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write the summary, the tables, and the scenario and input that repeat the run."""
        with staged(Path(folder), overwrite) as fresh:
            for name, table in self._tables.items():
                table.write(fresh / f"{name}.csv")
            scenario = storable(self.scenario)
            if copy := self._copy_input(fresh / "input"):
                scenario["network"]["file"] = f"input/{copy}"
            (fresh / "scenario.toml").write_text(tomli_w.dumps(scenario), "utf-8")
            (fresh / "summary.json").write_text(json.dumps(self.summary, indent=2) + "\n", "utf-8")

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a saved result. None of the code that its scenario names is imported."""
        folder = Path(folder)
        try:
            summary = json.loads((folder / "summary.json").read_text("utf-8-sig"))
            is_newer = summary["format_version"] > FORMAT_VERSION
        except OSError as error:
            raise InputError(f"{folder} holds no run: summary.json: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{folder / 'summary.json'} is not the summary of a run") from None
        if is_newer:
            raise InputError(f"{folder} was written by a newer d2dsim; upgrade to open it")
        for name in ("scenario.toml", *(f"{name}.csv" for name in _TABLES[:3])):
            if not (folder / name).is_file():
                raise InputError(f"{folder} is incomplete: {name} is missing")
        paths = {name: folder.absolute() / f"{name}.csv" for name in _TABLES}
        tables: dict[str, Table] = {name: CsvFile(p) for name, p in paths.items() if p.exists()}
        return cls(summary, Scenario.load(folder / "scenario.toml"), tables)

    def plot_map(
        self,
        ax: Axes | None = None,
        *,
        floor: int | str | None = None,
        building: int | str | None = None,
    ) -> Axes:
        """Draw users, links and pairs: on every floor unless one is named, in the last round."""
        last_round = None if self.rounds is None else self.rounds.iloc[-1]
        place = {"building": building, "floor": floor}
        return figures.draw_map(self.users, self.links, self.pairs, last_round, place, ax)

    def plot_decided(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the share of users decided over time. `style` goes to Matplotlib's line."""
        return figures.draw_decided(self.users, ax, **style)

    def plot_rounds(
        self, ax: Axes | None = None, *, column: str = "delivered_welfare", **style: Any
    ) -> Axes:
        """Draw a column of `rounds`. `style` goes to Matplotlib's line."""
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
