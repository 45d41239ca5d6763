"""The keys that a user wrote, as nested dicts before validation: found and changed by name."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError
from d2dsim.scenario.base import Table, plain, too_deep
from d2dsim.scenario.explain import inner_table
from d2dsim.scenario.limits import MAX_NESTING

Given = dict[str, Any]


def parts_of(dotted: str) -> list[str]:
    """
    >>> parts_of("radio.interferers[0].x_m") == parts_of("radio.interferers.0.x_m")
    True
    """
    return re.sub(r"\[(\d+)\]", r".\1", dotted).split(".")


def found(given: Any, parts: list[str]) -> Iterator[Any]:
    """The value of a key, if it is there. Under a list of tables, that of each which has it."""
    if not parts:
        yield given
    elif isinstance(given, dict) and parts[0] in given:
        yield from found(given[parts[0]], parts[1:])
    elif isinstance(given, list):
        for number, item in enumerate(given):
            if parts[0] == str(number):
                yield from found(item, parts[1:])
            elif isinstance(item, dict):
                yield from found(item, parts)


def change(given: Given, dotted: str, value: Any, root: type[Table]) -> None:
    """Set a key in place, or remove it for None. Without a number, in each table of a list."""
    if not isinstance(dotted, str):
        raise InputError(f'a key is a dotted name, such as "network.users", not {dotted!r}')
    if len(parts := parts_of(dotted)) > MAX_NESTING:
        raise too_deep(f"the key {dotted[:30]}...")

    def descend(holder: Any, depth: int, table: type[Table] | None) -> None:
        name, above, is_last = parts[depth], ".".join(parts[:depth]), depth == len(parts) - 1
        if isinstance(holder, list) and (table or name.isdecimal()):
            if not holder or (name.isdecimal() and (len(name) > 9 or int(name) >= len(holder))):
                has = f"the entries 0 to {len(holder) - 1}" if holder else "no entries"
                raise InputError(f"cannot set {dotted}: {above} has {has}")
            if not name.isdecimal():
                for item in holder:
                    descend(item, depth, table)
            elif not is_last:
                descend(holder[int(name)], depth + 1, table)
            else:
                holder[int(name) : int(name) + 1] = [] if value is None else [plain(value)]
        elif not isinstance(holder, dict):
            raise InputError(f"cannot set {dotted}: {parts[depth - 1]} is not a table")
        elif is_last and value is None:
            holder.pop(name, None)
        elif is_last:
            holder[name] = plain(value)
        elif name in holder or value is not None:
            field = table.model_fields.get(name) if table else None
            is_list = field is not None and isinstance(field.default, tuple)
            inner = holder.setdefault(name, plain(field.default) if field and is_list else {})
            descend(inner, depth + 1, inner_table(table, name) if table else None)

    descend(given, 0, root)


def default_of(given: Given, dotted: str, root: type[Table]) -> Any:
    """The value that a key takes beside these keys when it is not set itself, or None."""
    parts = dotted.split(".")
    given, table = _without(given, parts), root
    try:
        for depth, name in enumerate(parts[:-1]):
            inner, default = table.filled(given).get(name), table.model_fields[name].default
            if inner is None and isinstance(default, Table) and default.model_fields_set:
                return next(found(plain(default), parts[depth + 1 :]), None)
            given = inner if isinstance(inner, dict) else {}
            table = inner_table(table, name) or Table
        field = table.model_fields[parts[-1]]
        return table.filled(given).get(parts[-1], None if field.is_required() else field.default)
    except (KeyError, TypeError, ValueError):  # no such key, or others that will be refused
        return None


def anchor_files(given: Given, *folders: Path) -> None:
    """Make the names of files absolute, from the first of the folders that holds each."""
    for table, name in (("network", "file"), ("radio", "error_curve")):
        if isinstance(text := next(found(given, [table, name]), None), str):
            spellings = (text, text.replace("\\", "/"))  # as saved on Windows
            try:
                paths = [f / Path(written).expanduser() for f in folders for written in spellings]
                given[table][name] = str(next((path for path in paths if path.exists()), paths[0]))
            except (OSError, RuntimeError, TypeError) as error:
                raise InputError(f"{table}.{name}: {error}") from None


def _without(given: Any, parts: list[str]) -> Any:
    if not isinstance(given, dict) or parts[0] not in given:
        return given
    if len(parts) == 1:
        return {name: value for name, value in given.items() if name != parts[0]}
    return given | {parts[0]: _without(given[parts[0]], parts[1:])}
