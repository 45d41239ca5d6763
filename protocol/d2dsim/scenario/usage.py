"""Which keys a run used. A part says that it uses a key by reading it, so no list is kept by hand.

That puts one duty on every part: read a key only on the path where its value matters.
"""

from collections.abc import Iterator
from typing import Any, TypeVar, cast

from d2dsim.scenario.base import Table

AnyTable = TypeVar("AnyTable", bound=Table)


class _Recorded:
    """Stands in for a table, and notes the dotted name of each key that is read."""

    def __init__(self, table: Table, prefix: str, used: set[str]) -> None:
        self._table, self._prefix, self._used = table, prefix, used

    def __getattr__(self, name: str) -> Any:
        if "_table" not in vars(self):  # while it is being copied
            raise AttributeError(name)
        kind = type(self._table)
        if name not in kind.model_fields:
            derived = getattr(kind, name, None)
            is_ours = isinstance(derived, property) and not name.startswith("model_")
            return cast(Any, derived).fget(self) if is_ours else getattr(self._table, name)
        self._used.add(self._prefix + name)
        value = getattr(self._table, name)
        if isinstance(value, Table):
            value = _Recorded(value, f"{self._prefix}{name}.", self._used)
        vars(self)[name] = value  # later reads are plain and fast
        return value

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return ((name, getattr(self, name)) for name in type(self._table).model_fields)

    def __eq__(self, other: object) -> bool:
        return self._table == (other._table if isinstance(other, _Recorded) else other)

    def __hash__(self) -> int:
        return hash(self._table)

    def __repr__(self) -> str:
        return repr(self._table)


def view_of(table: AnyTable, used: set[str]) -> AnyTable:
    """A view of a scenario that adds to `used` each key that is read through it."""
    return cast(AnyTable, _Recorded(table, "", used))


def unrecorded(table: AnyTable) -> AnyTable:
    """The table behind a view, for a look that is no use: a check, or the text of a message."""
    return cast(AnyTable, table._table) if isinstance(table, _Recorded) else table


def use(table: Table, *names: str) -> None:
    """Say that these keys had an effect, where their values were taken earlier or unrecorded."""
    for name in names:
        getattr(table, name)
