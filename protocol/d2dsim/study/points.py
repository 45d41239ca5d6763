"""The points of a study: each a checked scenario, with the hashes of all that it reads."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from d2dsim.errors import InputError
from d2dsim.network.population import populations
from d2dsim.network.streams import Streams
from d2dsim.scenario.model import Scenario, given_keys, storable
from d2dsim.scenario.sweep import MAX_POINTS
from d2dsim.scenario.writing import saved_document
from d2dsim.simulation.setup import Setup, prepare
from d2dsim.study.grid import describe, labelled
from d2dsim.study.job import File, Job, Measure, file_digest
from d2dsim.study.own_code import CodeFinder
from d2dsim.study.stand_in import STAND_IN_FILE, StandIn
from d2dsim.study.user_modules import importing_from
from d2dsim.version import __version__


@dataclass(frozen=True)
class Point:
    key: str  # the same for two points only if they give the same runs
    cells: dict[str, Any]  # the varied keys, with their values as a table shows them
    scenario: Scenario
    resolved: dict[str, Any]
    inputs: dict[str, str]  # files and code, each with its SHA-256
    job: Job
    stand_in: StandIn | None

    @property
    def own_metrics(self) -> list[str]:
        return list(self.scenario.extensions.metrics) if self.scenario.extensions else []


def replication_seed(seed: int, replication: int) -> int:
    """The seed of a replication, at every point. Its 48 bits survive a spreadsheet."""
    sequence = np.random.SeedSequence([replication, *divmod(seed, 2**32)])
    return int(sequence.generate_state(1, np.uint64)[0]) >> 16


def count_points(axes: Mapping[str, Sequence[Any]]) -> int:
    """The size of a grid, which must be within the limit."""
    if (count := math.prod(len(labelled(values)) for values in axes.values())) > MAX_POINTS:
        size = f"{count:,}" if count < 10**15 else f"about 1e{math.log10(count):.0f}"
        raise InputError(f"the grid has {size} points, over the limit of {MAX_POINTS:,}")
    return count


class Planner:
    """Makes the points of one study. It reads each file and module once, so that all agree."""

    def __init__(
        self,
        scenario: Scenario,
        optimum: bool,
        measure: Measure | None = None,
        network: Any = None,
    ) -> None:
        self.base, self.optimum = scenario.replace({"sweep": None}), optimum
        self.warnings: list[str] = []
        self._measure, self.network = measure, network
        self._code = CodeFinder(self.base, self._warn)
        self._stand_in: StandIn | None = None
        self._digests: dict[str, str] = {}
        self._widest_m: dict[str, float] = {}

    @property
    def inputs_to_save(self) -> dict[str, bytes]:
        """The files without which the study's scenario could not be run again."""
        return {STAND_IN_FILE: self._stand_in.graphml} if self._stand_in else {}

    def unvaried(self, fixed: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The scenario as a run would save it, with the varied keys that have only one value."""
        scenario, fixed = self.base, fixed or {}
        with suppress(InputError):  # it may be whole only together with a varied key
            scenario = self.base.replace(fixed)
            if self.network is not None or scenario.network.kind == "links":
                scenario = self.set_up(fixed).scenario  # whose channels follow from the input
        name = scenario.network.file and Path(scenario.network.file).name
        document, _ = saved_document(scenario, STAND_IN_FILE if self._stand_in else name)
        return json.loads(json.dumps(document, default=str))

    def grid(self, axes: Mapping[str, Sequence[Any]]) -> list[Point]:
        """Every combination, the last key changing fastest. A bad one is raised here."""
        for key in axes:
            if key.partition(".")[0] in ("seed", "sweep", "format_version"):
                hint = "; each replication has a seed of its own" if key == "seed" else ""
                raise InputError(f"{key} cannot be varied{hint}")
        count_points(axes)
        columns = [labelled(values) for values in axes.values()]
        # A table goes before its keys, which it would otherwise wipe out.
        in_order = sorted(axes, key=lambda key: key.count("."))
        points = []
        # Backwards, as ranges usually rise and only the widest needs its links counted.
        for combination in reversed(list(itertools.product(*columns))):
            chosen = dict(zip(axes, combination, strict=True))
            cells = {key: cell for key, (cell, _) in chosen.items()}
            try:
                changes = {key: chosen[key][1] for key in in_order}
                points.append(self.point(self.base.replace(changes), cells))
            except InputError as error:
                raise InputError(f"{error} (at {describe(cells)})" if cells else error) from None
        return points[::-1]

    def set_up(self, changes: Mapping[str, Any]) -> Setup:
        """Read the input of the scenario, with these changes."""
        code = self._code.find(self.base.replace(changes), {})
        with importing_from(code.sources):
            return prepare(code.scenario, self.network)

    def point(self, scenario: Scenario, cells: dict[str, Any]) -> Point:
        """One scenario, checked and ready to send. `cells` are what its rows are labelled with."""
        code = self._code.find(scenario, cells)
        sent = code.pickled()
        with importing_from(code.sources):
            setup = prepare(code.scenario, self.network)
            self._check_links(setup)
            self._code.check_modules(code)

        resolved, inputs = storable(setup.scenario), code.inputs
        file = None
        if path := setup.scenario.network.file:
            if path not in self._digests:
                self._digests[path] = file_digest(path)
            file = File(path, Path(path).name, self._digests[path])
            # By name and content, so that the study can move to another folder or machine.
            resolved["network"]["file"] = file.name
            name = cells.get("network.file", cells.get("network", file.name))
            inputs[f"the file {name}"] = file.digest
        if self.network is not None:
            inputs["the network"] = self._take_network(setup, cells)
            resolved["network"]["file"] = STAND_IN_FILE
        identity = json.dumps(
            [resolved, code.digests, sorted(inputs.values())], sort_keys=True, default=str
        )
        return Point(
            hashlib.sha256(identity.encode()).hexdigest(),
            cells,
            code.scenario,
            json.loads(json.dumps(resolved, default=str)),
            inputs,
            Job(sent, code.sources, file, self.optimum, __version__, self._measure),
            self._stand_in,
        )

    def _take_network(self, setup: Setup, cells: Mapping[str, Any]) -> str:
        """The digest of the graph or array that stands in."""
        kept = {f"network.{name}" for name in given_keys(setup.scenario, "network")}
        for key, cell in cells.items():
            if (
                key.startswith("network")
                and cell != "default"
                and key not in kept - {"network.kind"}
            ):
                raise InputError(f"{key} cannot be varied: it has no effect on the network given")
        if not self._stand_in:
            assert setup.recording
            self._stand_in = StandIn.of(self.network, setup.recording)
        return self._stand_in.sent.digest

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _check_links(self, setup: Setup) -> None:
        """Lay the network out, unless one like it with a wider range has passed."""
        scenario = setup.scenario
        network = scenario.network.to_dict()
        range_m = network.pop("range_m", None)
        radio = storable(scenario)["radio"] if "min_rx_power_dbm" in network else None
        alike = repr((network, radio, range_m is None))
        if (range_m or 0) > self._widest_m.get(alike, -1):
            _lay_out(setup)
            self._widest_m[alike] = range_m or 0


def _lay_out(setup: Setup) -> None:
    """Find the links of the first round, without calling the user's weight function."""
    scenario = setup.scenario.replace({"weights": None})
    people = next(populations(scenario, setup.recording)).people
    replace(setup, scenario=scenario).lay_out(people, Streams(scenario.seed))
