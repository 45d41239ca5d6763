"""The values of a sweep's grid: how a table shows them, and which of them is the baseline."""

import itertools
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from d2dsim.errors import InputError
from d2dsim.scenario.base import plain
from d2dsim.scenario.plugins import plugin_name
from d2dsim.scenario.reading import parse_value


class Baseline(NamedTuple):
    key: str
    cell: Any

    def matches(self, cell: Any) -> bool:
        return _identity(cell) == _identity(self.cell)


def describe(cells: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in cells.items())


def labelled(values: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Each value with its cell. A repeated value is dropped, and namesakes are numbered."""
    found: dict[tuple[Any, bool], Any] = {}
    for value in values:
        cell = name = cell_of(value)
        for number in itertools.count(2):
            kept = found.setdefault(_identity(cell), value)
            if kept is value or (is_data(value) and kept == value):
                break
            cell = f"{name} #{number}"
    return [(cell, value) for (cell, _), value in found.items()]


def cell_of(value: Any) -> Any:
    if value is None:
        return "default"
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, list | dict):
        return json.dumps(value, default=cell_of, ensure_ascii=False)
    return plugin_name(value) if callable(value) else str(value)


def is_data(value: Any) -> bool:
    """Whether a value holds no class, function or other object."""
    if isinstance(value, dict | list):
        return all(map(is_data, value.values() if isinstance(value, dict) else value))
    return value is None or isinstance(value, str | int | float)


def find_baseline(given: Any, axes: Mapping[str, Sequence[Any]]) -> Baseline:
    """The value of the grid that "KEY=VALUE" or {KEY: VALUE} stands for.

    >>> find_baseline("channel.loss=0", {"channel.loss": [0.0, 0.1]})
    Baseline(key='channel.loss', cell=0.0)
    """
    if isinstance(given, str) and "=" in given:
        key, _, text = map(str.strip, given.partition("="))
        wanted = parse_value(text)
    elif isinstance(given, Mapping) and len(given) == 1:
        [(key, wanted)] = given.items()
        wanted = plain(wanted)
    else:
        raise InputError(
            "the baseline is one varied key and one of its values, as in --baseline "
            f'channel.loss=0 or baseline={{"channel.loss": 0}}, not {given!r}'
        )
    if key not in axes:
        raise InputError(
            f"the baseline's key {key} is not varied; the sweep varies "
            f"{', '.join(axes) or 'nothing'}"
        )
    column = labelled(axes[key])
    if len(column) < 2:
        raise InputError(f"{key} has only one value, so there is nothing to compare with it")
    # By value before by name, as two functions can have one name.
    same = [cell for cell, value in column if _identity(value) == _identity(wanted)]
    named = [cell for cell, _ in column if isinstance(wanted, str) and cell == wanted]
    if not (cells := same or named):
        values = ", ".join(str(cell) for cell, _ in column[:20]) + (", ..." * (len(column) > 20))
        raise InputError(
            f"the baseline {key} = {cell_of(wanted)} is not among its values: {values}"
        )
    return Baseline(key, cells[0])


def _identity(value: Any) -> tuple[Any, bool]:
    """Python takes true for 1, and a scenario does not."""
    return value, isinstance(value, bool)
