"""Users' classes and functions, given as objects: their fingerprint, and their way to a worker.

A pickle is no fingerprint. It holds line numbers, file names and random IDs, so a script could not
resume its own sweep.
"""

import dis
import functools
import hashlib
import io
import random
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from d2dsim.study.user_modules import is_installed

GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)

_NUMPYS_OWN = np.random.mtrand._rand
_CACHED = type(functools.cache(len))
# What Python adds to a class, or what cannot change a result.
_INCIDENTAL = {
    "__module__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl", "__annotations__",
    "__dataclass_fields__", "__dataclass_params__", "__orig_bases__", "__parameters__",
    "__annotate_func__", "__annotations_cache__",
}  # fmt: skip


class Fingerprint:
    """A hash of an object's code, and of the values and the user's other code that it refers to."""

    def __init__(self, value: Any) -> None:
        self.modules: set[str] = set()  # the user's own, which hold parts of it
        self.imports: set[str] = set()  # what its functions import when they are called
        self.has_generator = False
        self._open: list[int] = []
        self._known: dict[int, tuple[Any, str]] = {}
        self._names: set[str] = set()
        self.digest = self._hash(value)

    def _hash(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) in self._open:
            return f"cycle {self._open[::-1].index(id(value))}"
        if id(value) in self._known:
            return self._known[id(value)][1]
        self._open.append(id(value))
        hashes = [self._hash(part) for part in self._parts(value)]
        self._open.pop()
        if isinstance(value, set | frozenset):
            hashes.sort()
        digest = hashlib.sha256(repr((type(value).__name__, hashes)).encode()).hexdigest()
        if isinstance(value, FunctionType | type):
            self._known[id(value)] = value, digest
        return digest

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (list, tuple) or isinstance(value, set | frozenset):
            return value
        if type(value) is dict or type(value) is type(type.__dict__):
            return value.items()
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if isinstance(value, Path):
            return (value.as_posix(),)
        if isinstance(value, ModuleType):
            used = self._names if self._is_own(value.__name__) else set()
            return value.__name__, _among(vars(value), used)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return value.__module__, value.__qualname__
            return value.__name__, value.__bases__, _among(vars(value), vars(value))
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, functools.cached_property):
            return (value.func,)
        if isinstance(value, GetSetDescriptorType | MemberDescriptorType):
            return ()
        if isinstance(value, _CACHED | staticmethod | classmethod):
            return (getattr(value, "__wrapped__", None),)
        if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            return (value.__wrapped__,)  # its pickle holds a random ID
        if isinstance(value, GENERATORS):
            self.has_generator = True
            if value is _NUMPYS_OWN:  # which every SciPy distribution holds, used or not
                return ()
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return (reduced,)
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: FunctionType) -> Iterable[Any]:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        if not self._is_own(function.__globals__.get("__name__", "__main__")):
            made_at_run_time = "<locals>" in function.__code__.co_qualname
            return function.__module__, function.__qualname__, cells if made_at_run_time else None
        steps = list(_instructions(function.__code__))
        self.imports |= {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        self._names |= {step.argval for step in steps if step.opcode in dis.hasname}
        used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        defaults = function.__defaults__, function.__kwdefaults__
        return (
            function.__code__,
            defaults,
            cells,
            vars(function),
            _among(function.__globals__, used),
        )

    def _is_own(self, name: str) -> bool:
        if name == "__main__" or name not in sys.modules:
            return True
        path = getattr(sys.modules[name], "__file__", None)
        if name.partition(".")[0] in sys.stdlib_module_names or (path and is_installed(path)):
            return False
        self.modules.add(name)
        return True


def pickled(value: Any, modules: Iterable[str]) -> bytes:
    """Pickle a value with the code that it has from these modules, as that code is now."""
    added = [sys.modules[name] for name in {*modules} - cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file := io.BytesIO()).dump(value)
        return file.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Path):
            return Path, (value.as_posix(),)  # a WindowsPath cannot be made on Linux
        # These pickle by name, which a worker cannot look up in the user's script.
        if isinstance(value, _CACHED):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _among(namespace: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: namespace[name] for name in sorted({*names} - _INCIDENTAL) if name in namespace}


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
