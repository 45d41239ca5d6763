"""Turn pydantic's report on a scenario into one sentence that names the key."""

import difflib
import re
import reprlib
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from pydantic import ValidationError

from d2dsim.scenario.base import Table

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def walk(table: type[Table], prefix: str = "") -> Iterator[tuple[str, type[Table], str]]:
    """Every key and sub-table: its dotted name, the table that holds it, and its own name."""
    for name in table.model_fields:
        yield prefix + name, table, name
        if inner := inner_table(table, name):
            yield from walk(inner, f"{prefix}{name}.")


@cache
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
    known = {dotted: inner_table(table, name) for dotted, table, name in walk(root)}
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    first = faults[0]
    name, given = _key_of(first["loc"], known), _SHORT.repr(first["input"])
    bare = _bare(name)
    if first["type"] in ("extra_forbidden", "invalid_key"):
        return _unknown(_key_of(first["loc"][:-1], known), str(first["loc"][-1]), list(known))
    if first["type"] == "value_error":
        return str(first["ctx"]["error"]).replace("{table}", name)
    if first["type"] == "missing" and not isinstance(first["loc"][-1], int):
        return f"{name} is missing"
    if first["type"] == "model_type":
        written = f"[{name}]" if name == bare else f"[[{bare}]]"
        return f"{name} must be a table, written {written}, not {given}"
    if first["type"] in ("tuple_type", "list_type") and known.get(bare):
        return f"{name} must be a list of tables, each written [[{bare}]], not {given}"
    if first["type"] == "tuple_type":
        return f"{name} must be a list, such as [1, 2], not {given}"
    if first["type"] == "too_short" and first["ctx"]["min_length"] == 1:
        return f"{name} must not be empty"
    if first["type"] == "too_long":
        return f"{name} has more entries than the limit of {first['ctx']['max_length']:,}"
    # A key that takes several types has one fault for each of them.
    wanted = dict.fromkeys(
        fault["msg"].removeprefix("Input should be ").split(", unable")[0].split(", got")[0]
        for fault in faults
        if fault["input"] is first["input"] and _key_of(fault["loc"], known) == name
    )
    what = f"a key of {name}" if first["loc"][-1] == "[key]" else name
    text = re.sub(r"less than or equal to (\d+)\b(?!\.)", _as_limit, " or ".join(wanted))
    return f"{what} must be {text}, not {given}"


def _as_limit(match: re.Match[str]) -> str:
    limit = int(match[1])
    return f"at most the limit of {limit:,}" if 1000 <= limit < 10**13 else match[0]


def _key_of(location: tuple[Any, ...], known: dict[str, type[Table] | None]) -> str:
    """The key at a fault's location, with the number of an entry in a list of tables."""
    name = ""
    for part in location:
        if isinstance(part, int) and known.get(_bare(name)):
            name += f"[{part}]"
        elif _bare(longer := f"{name}.{part}".lstrip(".")) in known:
            name = longer
        else:
            break
    return name


def _bare(name: str) -> str:
    return re.sub(r"\[\d+\]", "", name)


def _unknown(table: str, last: str, known: list[str]) -> str:
    siblings = [key.rpartition(".")[2] for key in known if key.rpartition(".")[0] == _bare(table)]
    prefix, last = f"{table}." if table else "", last[:100]
    nearest = (
        [prefix + other for other in siblings if other.startswith(f"{last.lower()}_")]
        or [other for other in known if other.rpartition(".")[2] == last and "[" not in table]
        or [prefix + other for other in difflib.get_close_matches(last.lower(), siblings, 1)]
        or difflib.get_close_matches((prefix + last).lower(), known, 1, 0.7)
    )
    hint = f"did you mean {nearest[0]}?" if nearest else f"the keys here are {', '.join(siblings)}"
    return f"unknown key {prefix}{last}; {hint}"
