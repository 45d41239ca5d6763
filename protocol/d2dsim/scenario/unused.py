"""Keys that were set, but that no part of the run read. It runs, with a warning."""

from collections.abc import Iterator
from typing import Any

from d2dsim.errors import InputError
from d2dsim.scenario.base import Table
from d2dsim.scenario.model import Scenario, was_set
from d2dsim.text import flatten

WITHOUT_EFFECT = "Without effect"

_NOT_OF_THE_RUN = ("format_version", "seed", "sweep")


def unused_keys(scenario: Scenario, used: set[str]) -> Iterator[str]:
    """One warning for each such key, with the key's meaning, which says when it counts."""
    for dotted, meaning in _set_keys(scenario, scenario._given, ""):
        if dotted not in used and was_set(scenario, dotted) and _is_idle(scenario, dotted, used):
            yield f"{WITHOUT_EFFECT} in this run: {dotted}. ({meaning})"


def _set_keys(table: Table, given: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in given.items():
        if prefix + name in _NOT_OF_THE_RUN:
            continue
        if isinstance(inner := getattr(table, name), Table) and isinstance(value, dict):
            yield from _set_keys(inner, value, f"{prefix}{name}.")
        else:
            meaning = type(table).model_fields[name].description or ""
            yield prefix + name, meaning.replace("`", "")


def _is_idle(scenario: Scenario, dotted: str, used: set[str]) -> bool:
    """Whether the key changes some value, and none that was read, as a preset would."""
    try:
        before, after = (flatten(s.to_dict()) for s in (scenario, scenario.replace({dotted: None})))
    except InputError:  # another key needs it, and that one speaks for both
        return False
    changed = {name for name in before | after if before.get(name) != after.get(name)}
    return bool(changed) and changed.isdisjoint(used)
