"""A scenario as the document that is saved with a result."""

import datetime
from typing import Any

import tomli_w

from d2dsim.scenario.model import Scenario
from d2dsim.scenario.plugins import can_be_named, plugin_name
from d2dsim.scenario.saved import record, without

_HEADER = """\
# Every value of a run. Those that [saved] does not list as set were defaults, and follow a change
# of the others as they did in the original scenario. Change a key above [saved], or with --set.
"""


def saved_document(scenario: Scenario, file: str | None = None) -> tuple[dict[str, Any], list[str]]:
    """What `Scenario(**document)` reads back, and the keys whose values it cannot hold.

    `file` takes the place of network.file.
    """
    inherited, unnamed = scenario._inherited, list[str]()
    values = _written(scenario.to_dict(), "", unnamed)
    chosen = without(scenario._given, inherited.pinned, Scenario)
    if file:
        values["network"]["file"] = chosen.setdefault("network", {})["file"] = file
    return record(values, chosen, inherited.uncertain, Scenario), unnamed


def saved_text(scenario: Scenario, file: str | None = None) -> tuple[str, str | None]:
    """The text of scenario.toml, and a warning if it cannot repeat the run."""
    document, unnamed = saved_document(scenario, file)
    warning = None
    if unnamed:
        warning = (
            f"The saved scenario cannot name {', '.join(unnamed)}, so it will not repeat the run "
            "as it stands. It can name a function or class at the top level of a module, but no "
            "lambda, nested function or other object, and nothing in the running script."
        )
    note = f"# {ascii(warning)[1:-1]}\n" if warning else ""
    return _HEADER + note + tomli_w.dumps(document), warning


def _written(value: Any, key: str, unnamed: list[str]) -> Any:
    if isinstance(value, dict):
        if not all(isinstance(name, str) for name in value):
            unnamed.append(f"the keys of {key}")
        prefix = f"{key}." if key else ""
        return {str(k): _written(item, f"{prefix}{k}", unnamed) for k, item in value.items()}
    if isinstance(value, list):
        return [_written(item, key, unnamed) for item in value]
    if isinstance(value, str | int | float | datetime.date | datetime.time):
        return value
    name = plugin_name(value)
    # In protocol.options a name would come back as text.
    if not (callable(value) and can_be_named(value)) or key.startswith("protocol.options."):
        unnamed.append(f"{key} ({name})")
    return name
