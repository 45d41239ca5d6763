"""The commented scenario that `d2dsim new` writes, made from the schema so that it stays true."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic_core import PydanticUndefined

from d2dsim.scenario.base import Table, plain
from d2dsim.scenario.explain import walk
from d2dsim.scenario.model import Scenario
from d2dsim.version import FORMAT_VERSION

_EXAMPLES = {
    "network.range_m": "20",
    "network.side": "100",
    "network.spacing_m": "10",
    "network.mean_degree": "2.0",
    "network.file": '"people.csv"',
    "network.columns": '{ id = "Name", x = "Longitude", y = "Latitude" }',
    "network.crs": '"EPSG:3857"',
    "protocol.deadline_s": "1.0",
    "network.density_per_km2": "3183",
    "radio.preset": '"wifi"',
}
_SHOWN = {
    "network": "kind users density_per_km2 radius_m width_m height_m wrap placement range_m side "
    "ids spacing_m mean_degree file columns crs",
    "weights": "values probabilities",
    "protocol": "name tie_break max_retries deadline_s",
    "channel": "handshake sharing latency_ms jitter_ms loss duplication",
    "radio": "preset path_loss exponent tx_power_dbm sinr_threshold_db fading subchannels access",
    "faults": "crash_rate_per_s",
}
_LISTS: dict[str, tuple[str, dict[str, Any]]] = {
    "radio.interferers": ("An outside transmitter.", {"x_m": 0, "y_m": 0, "power_dbm": 23}),
    "faults.script": ("A fault at a given time.", {"at_s": 0.005, "crash": "7"}),
}


def starter_text() -> str:
    """The paper's disk, with the most used keys commented out."""
    lines = [
        "# A d2dsim scenario. As it stands it is the paper's disk: remove a # to change a key.",
        "# docs/reference/scenario.md lists every key, with [market], [rounds] and [sweep].",
        f"format_version = {FORMAT_VERSION}",
        "seed = 1",
    ]
    holders = {dotted: table for dotted, table, _ in walk(Scenario)}
    for table, names in _SHOWN.items():
        lines += ["", f"[{table}]"]
        for name in names.split():
            lines += _entry(f"{table}.{name}", holders[f"{table}.{name}"], name)
    for dotted, (note, example) in _LISTS.items():
        if dotted in holders:
            lines += ["", f"# {note} Repeat the table for each.", f"# [[{dotted}]]"]
            lines += [f"# {name} = {as_toml(value)}" for name, value in example.items()]
    return "\n".join(lines) + "\n"


def meaning(table: type[Table], name: str) -> str:
    """A key's description, with its choices and the kinds that it applies to."""
    field = table.model_fields[name]
    text = field.description or ""
    for option in (field.annotation, *get_args(field.annotation)):
        if get_origin(option) is Literal and len(get_args(option)) > 1:
            text += f" One of {', '.join(f'`{item}`' for item in get_args(option))}."
    if kinds := table.kinds_of(name):
        text += f" Only for {', '.join(f'`{kind}`' for kind in kinds)}."
    return text


def as_toml(value: Any) -> str:
    """A default, as it is written in a file."""
    if value is PydanticUndefined:
        return "required"
    if isinstance(value, float):
        return f"{value:g}".replace("e+0", "e")
    if isinstance(value := plain(value), list):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {as_toml(item)}" for name, item in value.items()) + "}"
    return json.dumps(value)


def _entry(dotted: str, table: type[Table], name: str) -> Iterator[str]:
    setting = f"# {name} = {_EXAMPLES.get(dotted) or as_toml(table.model_fields[name].default)}"
    notes = textwrap.wrap(meaning(table, name).replace("`", ""), 66)
    if len(setting) > 30:
        yield setting
        setting = ""
    for note in notes:
        yield f"{setting:<31} # {note}"
        setting = ""
