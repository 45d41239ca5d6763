"""Turn pydantic's report on a scenario into one sentence that names the key."""

import difflib
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import ValidationError

from d2dsim.scenario.base import Table


def walk(table: type[Table], prefix: str = "") -> Iterator[tuple[str, type[Table], str]]:
    """Every key and sub-table: its dotted name, the table that holds it, and its own name."""
    for name in table.model_fields:
        yield prefix + name, table, name
        if inner := inner_table(table, name):
            yield from walk(inner, f"{prefix}{name}.")


def inner_table(table: type[Table], name: str) -> type[Table] | None:
    """The kind of table that a key holds, alone or in a list."""
    waiting = [table.model_fields[name].annotation] if name in table.model_fields else []
    for option in waiting:
        if isinstance(option, type) and issubclass(option, Table):
            return option
        waiting += get_args(option)
    return None


def explain(error: ValidationError, root: type[Table]) -> str:
    """Describe the first fault. An unknown key goes first, as it often causes the others."""
    known = [dotted for dotted, _, _ in walk(root)]
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    first = faults[0]
    if first["type"] == "extra_forbidden":
        return _unknown(".".join(map(str, first["loc"])), known)

    name = _key_of(first["loc"], known)
    if first["type"] == "value_error":
        return str(first["ctx"]["error"]).replace("{table}", name)
    if first["type"] == "model_type":
        return f"{name} must be a table, written [{name}], not {first['input']!r}"
    if first["type"] == "tuple_type":
        return f"{name} must be a list, such as [1, 2], not {first['input']!r}"
    if first["type"] == "too_short":
        return f"{name} must not be empty"
    # A key that takes several types has one fault for each of them.
    wanted = dict.fromkeys(
        fault["msg"].removeprefix("Input should be ").split(", unable")[0].split(", got")[0]
        for fault in faults
        if _key_of(fault["loc"], known) == name and fault["input"] is first["input"]
    )
    what = f"a key of {name}" if first["loc"][-1] == "[key]" else name
    return f"{what} must be {' or '.join(wanted)}, not {first['input']!r}"


def _key_of(location: tuple[Any, ...], known: list[str]) -> str:
    parts = [str(part) for part in location]
    while parts and ".".join(parts) not in known:
        parts.pop()
    return ".".join(parts)


def _unknown(name: str, known: list[str]) -> str:
    table, _, last = name.rpartition(".")
    siblings = [other.rpartition(".")[2] for other in known if other.rpartition(".")[0] == table]
    prefix = f"{table}." if table else ""
    nearest = (
        [prefix + other for other in siblings if other.startswith(f"{last.lower()}_")]
        or [other for other in known if other.rpartition(".")[2] == last]
        or [prefix + other for other in difflib.get_close_matches(last.lower(), siblings, 1)]
        or difflib.get_close_matches(name.lower(), known, 1, 0.7)
    )
    hint = f"did you mean {nearest[0]}?" if nearest else f"the keys here are {', '.join(siblings)}"
    return f"unknown key {name}; {hint}"
