"""Users' own code, which a scenario names as "module:name"."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import reduce
from importlib.machinery import PathFinder
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

from d2dsim.errors import InputError

# Python keeps one module of a name, but two scenarios' folders may each have a worth.py.
_by_folder: dict[Path, dict[str, ModuleType]] = {}


def load_plugin(reference: Any, key: str, folder: Path) -> Any:
    """Import what `key` names. The module may lie in `folder` or in the current directory."""
    if not isinstance(reference, str):
        return reference
    module_name, _, name = reference.partition(":")
    if "<" in name:
        raise InputError(
            f"{key}: {reference} stands for code that had no name when the run was saved. Put it "
            'at the top level of a module, and write "my_module:name"'
        )
    if not all(part.isidentifier() for part in [*module_name.split("."), *name.split(".")]):
        raise InputError(f'{key} must be written "my_module:name", not "{reference}"')
    if module_name.partition(".")[0] in sys.stdlib_module_names:
        raise InputError(f"{key} must name a module of your own, not Python's {module_name}")

    try:
        found = _import(module_name, [folder.resolve(), Path.cwd().resolve()])
    except Exception as error:
        raise InputError(
            f"{key}: cannot import {module_name} ({type(error).__name__}: {error}). It must be "
            "installed, beside the scenario file, or in the current directory"
        ) from error

    for part in name.split("."):
        if not hasattr(found, part):
            raise InputError(f"{key}: the module {module_name} has no {name}")
        found = getattr(found, part)
    if not callable(found):
        raise InputError(f"{key}: {reference} is neither a class nor a function")
    return found


def plugin_name(plugin: Any) -> str:
    """How a class or function is written in a scenario file."""
    named = plugin if hasattr(plugin, "__qualname__") else type(plugin)
    return f"{getattr(named, '__module__', None)}:{named.__qualname__}"


def can_be_named(plugin: Any) -> bool:
    """Whether `plugin_name` leads another process back to it."""
    module_name, _, name = plugin_name(plugin).partition(":")
    if module_name.partition(".")[0] in ("__main__", *sys.stdlib_module_names):
        return False
    try:
        return bool(reduce(getattr, name.split("."), sys.modules[module_name]) == plugin)
    except (KeyError, AttributeError):
        return False


def _import(name: str, folders: list[Path]) -> ModuleType:
    top, before = name.partition(".")[0], list(sys.path)
    sys.path[:0] = map(str, folders)
    try:
        importlib.invalidate_caches()
        # A study brings the text of its modules through a finder of its own, which then decides.
        ahead = takewhile(lambda finder: finder is not PathFinder, sys.meta_path)
        if any(finder.find_spec(top, None) for finder in ahead):
            return importlib.import_module(name)
        with _modules_of(folders):
            return importlib.import_module(name)
    finally:
        sys.path[:] = before


@contextmanager
def _modules_of(folders: list[Path]) -> Iterator[None]:
    """Let imports see these folders' modules, and no namesakes from elsewhere."""
    homes = {name: folder for folder in reversed(folders) for name in _imported_names(folder)}
    ours = {id(module) for modules in _by_folder.values() for module in modules.values()}
    hidden = {}
    for name, module in list(sys.modules.items()):
        home = homes.get(name.partition(".")[0])
        if (home or id(module) in ours) and (source := _folder_of(name, module)):
            is_reachable = (
                source == home if home else source in map(Path.resolve, map(Path, sys.path))
            )
            if not is_reachable:
                hidden[name] = sys.modules.pop(name)
    for folder in folders:
        for name, module in _by_folder.get(folder, {}).items():
            if homes.get(name.partition(".")[0]) == folder:
                sys.modules.setdefault(name, module)
    known = set(sys.modules)
    try:
        yield
    finally:
        for name in sys.modules.keys() - known:
            if (source := _folder_of(name, sys.modules[name])) and source in folders:
                _by_folder.setdefault(source, {})[name] = sys.modules[name]
        for name, module in hidden.items():
            if id(module) not in ours or name not in sys.modules:
                sys.modules[name] = module


def _imported_names(folder: Path) -> Iterator[str]:
    """The folder's modules and packages whose names have been imported, from it or elsewhere."""
    known = _by_folder.get(folder, {})
    with suppress(OSError):  # a worker may not have the folder
        for path in folder.iterdir():
            if path.stem in known or (
                path.stem in sys.modules
                and (path.suffix == ".py" or (path / "__init__.py").is_file())
            ):
                yield path.stem


def _folder_of(name: str, module: ModuleType) -> Path | None:
    """The folder that a module was imported from. None for Python's own, and for libraries."""
    if name.partition(".")[0] in ("__main__", "d2dsim", *sys.stdlib_module_names):
        return None
    place = next(iter(getattr(module, "__path__", ())), None) or getattr(module, "__file__", None)
    if not isinstance(place, str) or {"site-packages", "dist-packages"} & {*Path(place).parts}:
        return None
    parents = Path(place).absolute().parents
    return parents[min(name.count("."), len(parents) - 1)].resolve()
