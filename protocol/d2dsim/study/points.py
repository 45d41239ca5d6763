"""The points of a study: each a checked scenario, with the hashes of all that it reads."""

import hashlib
import itertools
import json
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from d2dsim.errors import InputError
from d2dsim.network.population import count_rounds, populations
from d2dsim.network.streams import Streams
from d2dsim.scenario.model import Scenario, plugin, storable
from d2dsim.scenario.plugins import plugin_name
from d2dsim.scenario.sweep import MAX_POINTS
from d2dsim.simulation.setup import Setup, prepare
from d2dsim.study.fingerprint import GENERATORS, Fingerprint, pickled
from d2dsim.study.job import Job, Measure, file_digest
from d2dsim.study.user_modules import Source, gather, importing_from, is_installed
from d2dsim.version import __version__

_PLUGIN_KEYS = ("protocol.name", "weights.function", "radio.path_loss")


@dataclass(frozen=True)
class Point:
    key: str  # the same for two points only if they give the same runs
    cells: dict[str, Any]  # the varied keys, with their values as a table shows them
    scenario: Scenario
    resolved: dict[str, Any]
    inputs: dict[str, str]  # files and code, each with its SHA-256
    job: Job


def replication_seed(seed: int, replication: int) -> int:
    """The seed of a replication, at every point. Its 48 bits survive a spreadsheet."""
    sequence = np.random.SeedSequence([replication, *divmod(seed, 2**32)])
    return int(sequence.generate_state(1, np.uint64)[0]) >> 16


def describe(cells: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in cells.items())


def flattened(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """
    >>> flattened({"a": {"b": 1}, "c": [2]})
    {'a.b': 1, 'c': [2]}
    """
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        dotted = f"{prefix}{name}"
        flat |= flattened(value, f"{dotted}.") if isinstance(value, dict) else {dotted: value}
    return flat


class Planner:
    """Makes the points of one study. It reads each file and module once, so that all agree."""

    def __init__(self, scenario: Scenario, optimum: bool, measure: Measure | None = None) -> None:
        self._measure = measure
        self.base, self.optimum = scenario.replace({"sweep": None}), optimum
        self.warnings: list[str] = []
        self._files: dict[str, str] = {}
        self._sources: dict[frozenset[str], dict[str, Source]] = {}
        self._prints: dict[int, tuple[Any, Fingerprint]] = {}
        self._widest_m: dict[str, float] = {}

    def grid(self, axes: Mapping[str, Sequence[Any]]) -> list[Point]:
        """Every combination, the last key changing fastest. A bad one is raised here."""
        for key in axes:
            if key.partition(".")[0] in ("seed", "sweep", "format_version"):
                hint = "; each replication has a seed of its own" if key == "seed" else ""
                raise InputError(f"{key} cannot be varied{hint}")
        columns = [_labelled(values) for values in axes.values()]
        if (count := math.prod(map(len, columns))) > MAX_POINTS:
            raise InputError(f"the grid has {count:,} points, over the limit of {MAX_POINTS:,}")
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
        scenario, sources, _, _ = self._with_code(self.base.replace(changes), {})
        with importing_from(sources):
            return prepare(scenario)

    def point(self, scenario: Scenario, cells: dict[str, Any]) -> Point:
        """One scenario, checked and ready to send. `cells` are what its rows are labelled with."""
        scenario, sources, modules, inputs = self._with_code(scenario, cells)
        try:
            parcelled = pickled(scenario, modules)
        except Exception as error:
            raise _cannot_travel("the scenario", error) from None
        with importing_from(sources):
            setup = prepare(scenario)
            self._check_links(setup)
            for name in sorted(sources.keys() & sys.modules.keys()):
                if any(isinstance(value, GENERATORS) for value in vars(sys.modules[name]).values()):
                    self._warn_of_generator(f"The module {name}")

        resolved, digest = storable(setup.scenario), None
        if path := scenario.network.file:
            if path not in self._files:
                self._files[path] = file_digest(path)
            # By name and content, so that the study can move to another folder or machine.
            resolved["network"]["file"] = Path(path).name
            name = cells.get("network.file", cells.get("network", Path(path).name))
            digest = inputs[f"the file {name}"] = self._files[path]
        identity = json.dumps([resolved, sorted(inputs.values())], sort_keys=True, default=str)
        job = Job(parcelled, sources, digest, self.optimum, __version__, self._measure)
        resolved = json.loads(json.dumps(resolved, default=str))
        return Point(_sha256(identity.encode()), cells, scenario, resolved, inputs, job)

    def _with_code(
        self, scenario: Scenario, cells: dict[str, Any]
    ) -> tuple[Scenario, dict[str, Source], set[str], dict[str, str]]:
        """The scenario, the sources to send, the modules to pickle by value, and their hashes."""
        names: set[str] = set()
        modules: set[str] = set()
        inputs: dict[str, str] = {}
        for key, value in flattened(scenario.to_dict()).items():
            if key in _PLUGIN_KEYS and isinstance(value, str) and ":" in value:
                module = value.partition(":")[0]
                if module in self._gather({module}):
                    names.add(module)
                    continue
                value = plugin(scenario, key)  # installed, or in the running script
                path = getattr(sys.modules.get(module), "__file__", None)
                if module != "__main__" and path and is_installed(path):
                    inputs[f"the module {module}"] = file_digest(path)
                    continue
                scenario = scenario.replace({key: value})
            if not _is_data(value):
                found = self._fingerprint(key, value)
                inputs[f"the code or data of {key} = {cells.get(key, _cell(value))}"] = found.digest
                if found.has_generator:
                    self._warn_of_generator(key)
                names |= found.imports
                modules |= found.modules
        sources = self._gather(names)
        inputs |= {f"the module {name}": _sha256(source.text) for name, source in sources.items()}
        return scenario, sources, modules, inputs

    def _warn_of_generator(self, holder: str) -> None:
        warning = (
            f"{holder} holds a random generator that does not follow the run's seed. If it is "
            "drawn from, replications may share their draws and intervals be too narrow. Use a "
            "weight function's `draw`, or a protocol's `toss`."
        )
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _gather(self, names: set[str]) -> dict[str, Source]:
        if (asked := frozenset(names)) not in self._sources:
            self._sources[asked] = gather(names, [self.base._folder, Path.cwd()])
        return self._sources[asked]

    def _fingerprint(self, key: str, value: Any) -> Fingerprint:
        if id(value) not in self._prints:
            try:
                self._prints[id(value)] = value, Fingerprint(value)
            except Exception as error:
                raise _cannot_travel(key, error) from None
        return self._prints[id(value)][1]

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
    if not count_rounds(scenario, setup.recording):
        raise InputError("network.file has no rows, so its trace has no rounds")
    people = next(populations(scenario, setup.recording)).people
    replace(setup, scenario=scenario).lay_out(people, Streams(scenario.seed))


def _labelled(values: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Each value with its cell. A repeated value is dropped, and namesakes are numbered."""
    labelled: dict[tuple[Any, bool], Any] = {}
    for value in values:
        cell = name = _cell(value)
        for number in itertools.count(2):
            kept = labelled.setdefault((cell, isinstance(cell, bool)), value)
            if kept is value or (_is_data(value) and kept == value):
                break
            cell = f"{name} #{number}"
    return [(cell, value) for (cell, _), value in labelled.items()]


def _cell(value: Any) -> Any:
    if value is None:
        return "default"
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, list | dict):
        return json.dumps(value, default=_cell, ensure_ascii=False)
    return plugin_name(value) if callable(value) else str(value)


def _is_data(value: Any) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_data, value.values() if isinstance(value, dict) else value))
    return value is None or isinstance(value, str | int | float)


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _cannot_travel(what: str, error: Exception) -> InputError:
    return InputError(
        f"{what} refers to something that cannot be sent to a worker ({error}); "
        'put that code in a module, and name it as "my_module:name"'
    )
