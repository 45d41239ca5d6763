"""The slowest run of a study, and the commands that replay it."""

import json
import math
import shlex
from collections.abc import Sequence
from typing import Any

from d2dsim.scenario.model import Scenario, given_keys
from d2dsim.scenario.plugins import plugin_name
from d2dsim.study.tables import Sample
from d2dsim.timing_study.measurement import NEVER_ENDS


def slowest_run(
    samples: Sequence[Sample], scenario: Scenario, source: Sequence[str] | None
) -> dict[str, Any]:
    """The `slowest` of timing.json. `source` is how the command line named the scenario."""
    rounds = [
        (math.inf if time_s is None else time_s, number, run.seed, run.summary, sample.point)
        for sample in samples
        for run in sample.runs
        if run.summary
        for number, time_s in enumerate(run.summary["times_s"])
    ]
    time_s, number, seed, record, point = max(rounds, key=lambda found: found[0])
    changes = _scaling(scenario, point.scenario)
    if record["outcome"] == NEVER_ENDS and scenario.protocol.deadline_s is None:
        # Without a deadline the replay would stop with an error, and save nothing.
        changes["protocol.deadline_s"] = record["stopped_s"] or 0.0
    run = ["d2dsim", "run", *(source or _spelled_out(scenario))]
    run += _settings(_without_unsetting(changes, point.scenario))
    folder = f"slowest-{seed}"
    run += ["--seed", str(seed), "--trace", "--out", folder]
    report = f"d2dsim report {folder}" + (f" --round {number}" if record["times_s"][1:] else "")
    return {
        "seed": seed,
        "users": point.cells.get("users"),
        "round": number,
        "termination_time_s": time_s,
        "outcome": record["outcome"],
        "changes": changes | {"seed": seed},
        "command": None if point.stand_in else f"{shlex.join(run)} && {report}",
    }


def _scaling(scenario: Scenario, scaled: Scenario) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for table in ("network", "rounds"):
        before, after = (given_keys(each, table) for each in (scenario, scaled))
        differing = (name for name in before | after if before.get(name) != after.get(name))
        changes |= {f"{table}.{name}": after.get(name) for name in differing}
    return changes


def _without_unsetting(changes: dict[str, Any], scaled: Scenario) -> dict[str, Any]:
    """--set cannot unset a key, but it can replace the key's whole table."""
    tables = {key.partition(".")[0] for key, value in changes.items() if value is None}
    kept = {key: value for key, value in changes.items() if key.partition(".")[0] not in tables}
    return {table: given_keys(scaled, table) for table in sorted(tables)} | kept


def _spelled_out(scenario: Scenario) -> list[str]:
    """A scenario that has no file, as changes to the bundled one that sets no key."""
    tables = [name for name, value in scenario.to_dict().items() if isinstance(value, dict)]
    changes: dict[str, Any] = {}
    for table in tables:
        keys = given_keys(scenario, table)
        changes |= {f"{table}.{name}": value for name, value in keys.items()}
        if not keys and type(scenario).model_fields[table].default is None:
            changes[table] = {}
    return ["disk", *_settings(changes)]


def _settings(changes: dict[str, Any]) -> list[str]:
    return [word for key, value in changes.items() for word in ("--set", f"{key}={_toml(value)}")]


def _toml(value: Any) -> str:
    """Floats keep every digit: a radius that is off in the last one is another network."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(
        plugin_name(value) if callable(value) else value, ensure_ascii=False, default=str
    )
