"""Saved scenarios: every value of a run, and which of them were set.

Format 2 writes every value, and then a `[saved]` table with the keys that were set and a checksum.
Reading drops each value that follows from those keys, so that it follows a change of them too.
A value that no longer follows was either edited, and counts as set, or has another default today,
and is pinned. The checksum tells which.

Format 1 has no `[saved]`. All its values count as set, and are marked as uncertain.
"""

import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from d2dsim.errors import InputError
from d2dsim.scenario.base import Table, plain
from d2dsim.scenario.explain import inner_table
from d2dsim.scenario.given import Given, change, default_of, found, parts_of
from d2dsim.version import FORMAT_VERSION

# 0.1.0 saved these with every run. No one writes them all by hand.
_ALWAYS_IN_FORMAT_1 = (
    "protocol.backoff_doublings", "channel.duplication", "radio.rician_k_db", "radio.nakagami_m",
    "sharing.failure_per_pair", "energy.listen_w",
)  # fmt: skip


@dataclass(frozen=True)
class Inherited:
    """Keys that come from a saved run and not from the user, each with its default when read."""

    pinned: dict[str, Any] = field(default_factory=dict)  # derived then, and otherwise today
    uncertain: dict[str, Any] = field(default_factory=dict)  # format 1: set or derived
    outdated: tuple[str, ...] = ()  # the file shows a default from before it was edited

    def after(self, changed: Iterable[str], given: Given, root: type[Table]) -> Self:
        """What is left after changes to `given`. Pinned values that they outdate are removed."""
        paths = [parts_of(dotted) for dotted in changed]

        def untouched(keys: dict[str, Any]) -> dict[str, Any]:
            return {
                dotted: default
                for dotted, default in keys.items()
                if all(any(map(str.__ne__, dotted.split("."), path)) for path in paths)
            }

        pinned = untouched(self.pinned)
        chosen = without(given, pinned, root) if pinned else given
        for dotted, default in list(pinned.items()):
            if _default(chosen, dotted, root) != default:
                change(given, dotted, None, root)
                del pinned[dotted]
        outdated = tuple(untouched(dict.fromkeys(self.outdated)))
        return type(self)(pinned, untouched(self.uncertain), outdated)

    def overriding(self, given: Given, root: type[Table]) -> list[str]:
        """The uncertain keys that hold a value from which a change would have moved them."""
        now = _likely_defaults(given, self.uncertain, root)
        return [k for k, then in self.uncertain.items() if then != now[k] != _value(given, k)]


def record(values: Given, chosen: Given, uncertain: Iterable[str], root: type[Table]) -> Given:
    """The document to save, from every value and the keys that were set."""
    saved: Given = {"checksum": _checksum(values), "set": _picked(values, chosen, root)}
    return values | {"saved": saved | ({"uncertain": names} if (names := [*uncertain]) else {})}


def restore(document: Given, root: type[Table]) -> tuple[Given, Inherited]:
    """The keys that a document of any format sets. A file written by hand stays as it is."""
    values = {name: value for name, value in document.items() if name != "saved"}
    version, given = values.get("format_version"), dict(values)
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"format_version is {version}, but this d2dsim reads up to {FORMAT_VERSION}; "
            "upgrade d2dsim"
        )
    if type(version) is int and version >= 1:
        del given["format_version"]
    if "saved" not in document:
        is_saved = version == 1 and all(_value(given, k) is not None for k in _ALWAYS_IN_FORMAT_1)
        keys = list(_keys(given, given, root)) if is_saved else []
        return given, Inherited({}, _likely_defaults(given, keys, root))

    match document["saved"]:
        case {"set": dict(chosen), "checksum": checksum, **rest} if isinstance(
            uncertain := rest.get("uncertain", []), list
        ):
            is_edited = checksum != _checksum(values)
        case _:
            raise InputError("[saved] is written by d2dsim, and is damaged; remove that table")
    keys = list(_keys(given, chosen, root))
    derived = [k for k in keys if _value(chosen, k) is None]
    chosen = plain(chosen)
    for dotted in [k for k in derived if _is_rows(_value(given, k))]:
        if (rows := _value(given, dotted)) != _default(chosen, dotted, root):
            change(chosen, dotted, rows, root)
            derived.remove(dotted)
    following, basis = derived, chosen
    while True:
        still = [k for k in following if _value(given, k) == _default(basis, k, root)]
        basis = without(given, still, root)
        moved = tuple(k for k in still if _value(given, k) != _default(basis, k, root))
        # A pinned value may in turn move the default of another.
        if is_edited or not moved:
            break
        following = still
    pinned = [] if is_edited else [k for k in derived if k not in still]
    chosen = without(basis, pinned, root)
    return basis, Inherited(
        {k: _default(chosen, k, root) for k in pinned},
        _likely_defaults(basis, [k for k in keys if k in uncertain], root),
        tuple(k for k in moved if _default(basis, k, root) is not None),
    )


def without(given: Given, keys: Iterable[str], root: type[Table]) -> Given:
    """A copy that lacks these keys."""
    rest = plain(given)
    for dotted in keys:
        change(rest, dotted, None, root)
    return rest


def _keys(given: Given, chosen: Any, table: type[Table], prefix: str = "") -> Iterator[str]:
    """The dotted keys. A table that has a default as a whole is one key, unless it was chosen."""
    for name, value in given.items():
        if name not in table.model_fields:
            continue  # it stays, and validation names it
        inner, default = inner_table(table, name), table.model_fields[name].default
        within = chosen.get(name) if isinstance(chosen, dict) else None
        is_whole = within is None and isinstance(default, Table) and default.model_fields_set
        if inner and isinstance(value, dict) and not is_whole:
            yield from _keys(value, within, inner, f"{prefix}{name}.")
        else:
            yield prefix + name


def _likely_defaults(given: Given, uncertain: Iterable[str], root: type[Table]) -> dict[str, Any]:
    """Their defaults, if those of them that have their plain default were never set."""
    if not uncertain:
        return {}
    plainly = [k for k in uncertain if _value(given, k) == _default({}, k, root)]
    chosen = without(given, plainly, root)
    return {k: _default(chosen, k, root) for k in uncertain}


def _default(given: Given, dotted: str, root: type[Table]) -> Any:
    """The default in the types of TOML. None for a key that does not apply to its table's kind."""
    *parents, name = dotted.split(".")
    table = root
    for parent in parents:
        table = inner_table(table, parent) or Table
    if kinds := table.kinds_of(name):
        selector = ".".join([*parents, table.selector or ""])
        if (_value(given, selector) or default_of(given, selector, root)) not in kinds:
            return None
    return plain(default_of(given, dotted, root))


def _value(given: Given, dotted: str) -> Any:
    return next(found(given, dotted.split(".")), None)


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, list | dict) for item in value[:1])


def _picked(values: Given, chosen: Given, table: type[Table]) -> Given:
    """The values of the chosen keys. Walls and other rows can be long, and are not repeated."""
    picked = {}
    for name, value in values.items():
        if name not in chosen or _is_rows(value):
            continue
        inner, default = inner_table(table, name), table.model_fields[name].default
        if inner and isinstance(value, dict):
            value = _picked(value, chosen[name], inner)
        if value != {} or (isinstance(default, Table) and default.model_fields_set):
            picked[name] = value
    return picked


def _checksum(values: Given) -> str:
    return f"{zlib.crc32(json.dumps(values, sort_keys=True, default=str).encode()):08x}"
