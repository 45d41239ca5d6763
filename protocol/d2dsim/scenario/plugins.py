"""Users' own code, which a scenario names as "module:name"."""

import importlib
import sys
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError


def load_plugin(reference: Any, key: str, folder: Path) -> Any:
    """Import what `key` names. The module may lie in `folder` or in the current directory."""
    if not isinstance(reference, str):
        return reference
    module_name, _, name = reference.partition(":")
    if not all(part.isidentifier() for part in [*module_name.split("."), *name.split(".")]):
        raise InputError(f'{key} must be written "my_module:name", not "{reference}"')
    if module_name.partition(".")[0] in sys.stdlib_module_names:
        raise InputError(f"{key} must name a module of your own, not Python's {module_name}")

    before = list(sys.path)
    sys.path[:0] = [str(folder), str(Path.cwd())]
    try:
        importlib.invalidate_caches()
        found = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(
            f"{key}: cannot import {module_name} ({type(error).__name__}: {error}). It must be "
            "installed, beside the scenario file, or in the current directory"
        ) from error
    finally:
        sys.path[:] = before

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
    return f"{named.__module__}:{named.__qualname__}"
