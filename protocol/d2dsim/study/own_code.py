"""The user's code in a scenario: finding it, hashing it, and readying it for a worker."""

import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, get_args, get_origin

from d2dsim.errors import InputError
from d2dsim.scenario.explain import walk
from d2dsim.scenario.model import Scenario, own_code
from d2dsim.study.fingerprint import GENERATORS, Fingerprint, pickled
from d2dsim.study.grid import cell_of, is_data
from d2dsim.study.user_modules import Source, gather, is_installed


@dataclass
class OwnCode:
    scenario: Scenario  # with objects for the names that a worker could not import
    sources: dict[str, Source] = field(default_factory=dict)  # modules that are sent as text
    by_value: set[str] = field(default_factory=set)  # modules whose objects are pickled whole
    inputs: dict[str, str] = field(default_factory=dict)  # each piece of code, with its SHA-256
    digests: dict[str, str] = field(default_factory=dict)  # of the objects, by their keys

    def pickled(self) -> bytes:
        try:
            return pickled(self.scenario, self.by_value)
        except Exception as error:
            raise _cannot_travel("the scenario", error) from None


class CodeFinder:
    """Reads each module and object once, so that all the points of a study agree."""

    def __init__(self, scenario: Scenario, warn: Callable[[str], None]) -> None:
        self._folders, self._warn = [Path(scenario._folder), Path.cwd()], warn
        self._sources: dict[frozenset[str], dict[str, Source]] = {}
        self._prints: dict[int, tuple[Any, Fingerprint]] = {}

    def find(self, scenario: Scenario, cells: Mapping[str, Any]) -> OwnCode:
        code, names = OwnCode(scenario), set[str]()

        def located(reference: Any, key: str) -> Any:
            if isinstance(reference, dict):
                return {name: located(item, f"{key}.{name}") for name, item in reference.items()}
            if isinstance(reference, list):
                return [located(item, key) for item in reference]
            if not (isinstance(reference, str) and ":" in reference):
                return reference
            if (module := reference.partition(":")[0]) in self._gather({module}):
                names.add(module)
                return reference
            found = own_code(scenario, reference, key)  # installed, or in the running script
            path = getattr(sys.modules.get(module), "__file__", None)
            if module == "__main__" or not (path and is_installed(path)):
                return found
            code.inputs[f"the module {module}"] = _sha256(Path(path).read_bytes())
            return reference

        values = scenario.to_dict()
        for key in _code_keys():
            given = _at(values, key)
            if (sendable := located(given, key)) != given:
                code.scenario = code.scenario.replace({key: sendable})

        for key, value in _objects(code.scenario.to_dict(), ""):
            found = self._fingerprint(key, value)
            # The cell tells apart two values of one name in the grid.
            varied = (cell for name, cell in cells.items() if f"{key}.".startswith(f"{name}."))
            name = f"the code or data of {key} = {next(varied, cell_of(value))}"
            code.inputs[name] = code.digests[key] = found.digest
            if found.has_generator:
                self._warn_of_generator(key)
            names |= found.imports
            code.by_value |= found.modules
        code.sources = self._gather(names)
        for name, source in code.sources.items():
            code.inputs[f"the module {name}"] = _sha256(source.text)
        return code

    def check_modules(self, code: OwnCode) -> None:
        """Look at the modules while they are imported."""
        for name in sorted(code.sources.keys() & sys.modules.keys()):
            if any(isinstance(value, GENERATORS) for value in vars(sys.modules[name]).values()):
                self._warn_of_generator(f"The module {name}")

    def _warn_of_generator(self, holder: str) -> None:
        self._warn(
            f"{holder} holds a random generator that does not follow the run's seed. If it is "
            "drawn from, replications may share their draws and intervals be too narrow. Use a "
            "weight function's `draw`, a protocol's `toss`, or the `rng` that your code is given."
        )

    def _gather(self, names: set[str]) -> dict[str, Source]:
        if (asked := frozenset(names)) not in self._sources:
            self._sources[asked] = gather(names, self._folders)
        return self._sources[asked]

    def _fingerprint(self, key: str, value: Any) -> Fingerprint:
        if id(value) not in self._prints:
            try:
                self._prints[id(value)] = value, Fingerprint(value)
            except Exception as error:
                raise _cannot_travel(key, error) from None
        return self._prints[id(value)][1]


@cache
def _code_keys() -> list[str]:
    """The keys that take a class or a function. Only there does "module:name" name one."""

    def takes_code(kind: Any) -> bool:
        return (get_origin(kind) or kind) in (type, Callable) or any(
            map(takes_code, get_args(kind))
        )

    fields = ((dotted, table.model_fields[name]) for dotted, table, name in walk(Scenario))
    return [dotted for dotted, declared in fields if takes_code(declared.annotation)]


def _at(values: Any, dotted: str) -> Any:
    for name in dotted.split("."):
        values = values.get(name) if isinstance(values, dict) else None
    return values


def _objects(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Whatever TOML could not hold, each under a key of its own."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _objects(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _objects(item, f"{key}.{index}")
    elif not is_data(value):
        yield key, value


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _cannot_travel(what: str, error: Exception) -> InputError:
    return InputError(
        f"{what} refers to something that cannot be sent to a worker ({error}); "
        'put that code in a module, and name it as "my_module:name"'
    )
