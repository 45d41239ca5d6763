"""Whatever rules keep in their attributes, as bytes that can be compared and restored.

Only what was pickled here, in this process, is ever unpickled.
"""

import io
import pickle
from collections.abc import Iterable
from types import MemberDescriptorType
from typing import Any

import cloudpickle

_DRIVERS = {"_port", "_timer", "_backoff", "settings"}


class Freezer:
    """Copies values. Classes, and the objects given as `shared`, are kept by reference."""

    def __init__(self, shared: Iterable[Any] = ()) -> None:
        self._kept = {id(thing): thing for thing in shared}
        self._buffer = io.BytesIO()
        self._pickler = _Pickler(self._buffer, self._kept)

    def freeze(self, value: Any) -> bytes:
        """A faithful copy, in which two names for one list are still that."""
        return self._dump(value, fast=False)

    def fingerprint(self, value: Any) -> bytes:
        """Equal only for equal values, and blind to whether equal parts are one object."""
        try:
            return self._dump(value, fast=True)
        except (ValueError, RecursionError, pickle.PicklingError):  # it holds a cycle
            self._pickler = _Pickler(self._buffer, self._kept)
            return self.freeze(value)

    def thaw(self, frozen: bytes) -> Any:
        unpickler = _Unpickler(io.BytesIO(frozen))
        unpickler.kept = self._kept
        return unpickler.load()

    def _dump(self, value: Any, fast: bool) -> bytes:
        self._buffer.seek(0)
        self._buffer.truncate()
        self._pickler.clear_memo()
        self._pickler.fast = fast
        self._pickler.dump(value)
        return self._buffer.getvalue()


class Attributes:
    """Saves and restores all that one object of rules keeps, in slots or not."""

    def __init__(self, rules: Any, shared: Iterable[Any]) -> None:
        self._rules, self._freezer = rules, Freezer((rules, *shared))
        # As they are stored: a private name is listed with its class's prefix.
        self._slots = [
            name
            for base in type(rules).__mro__
            for name, member in vars(base).items()
            if isinstance(member, MemberDescriptorType) and name not in _DRIVERS
        ]

    def freeze(self) -> bytes:
        return self._freezer.freeze(self._value())

    def fingerprint(self) -> bytes:
        return self._freezer.fingerprint(self._value())

    def copy(self, value: Any) -> Any:
        """What would become of a value that the rules kept."""
        return self._freezer.thaw(self._freezer.freeze(value))

    def restore(self, frozen: bytes) -> None:
        rules = self._rules
        slots, others = self._freezer.thaw(frozen)
        for name in self._slots:
            if name in slots:
                setattr(rules, name, slots[name])
            elif hasattr(rules, name):
                delattr(rules, name)
        if hasattr(rules, "__dict__"):
            vars(rules).clear()
            vars(rules).update(others)

    def _value(self) -> Any:
        rules = self._rules
        slots = {name: getattr(rules, name) for name in self._slots if hasattr(rules, name)}
        return slots, sorted(getattr(rules, "__dict__", {}).items())


def _recall(identity: int) -> Any:
    """Stands for a look-up among the kept objects, which _Unpickler puts in its place."""
    raise NotImplementedError


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, kept: dict[int, Any]) -> None:
        super().__init__(file)
        self._kept = kept

    def reducer_override(self, thing: Any) -> Any:
        if thing is _recall:
            return NotImplemented
        if isinstance(thing, type):
            self._kept[id(thing)] = thing
        if id(thing) in self._kept:
            return _recall, (id(thing),)
        return super().reducer_override(thing)


class _Unpickler(pickle.Unpickler):
    kept: dict[int, Any]

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _recall.__name__):
            return self.kept.__getitem__
        return super().find_class(module, name)
