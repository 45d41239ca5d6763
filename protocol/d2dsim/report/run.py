"""The report of one run."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from d2dsim.errors import InputError
from d2dsim.network.region import wrap_m
from d2dsim.plot.run import share_decided
from d2dsim.report.page import render
from d2dsim.report.phases import phases
from d2dsim.report.privacy import without_folders
from d2dsim.report.replay import replay_data
from d2dsim.report.scene import read_scene, too_large
from d2dsim.report.stored import read_table, understanding
from d2dsim.results import metrics
from d2dsim.results.result import Result
from d2dsim.results.summary_text import summary_lines
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.reading import read_toml
from d2dsim.text import flatten

_LEADING = (
    "Users",
    "Matched pairs",
    "Delivered welfare",
    "Failure rate",
    "Termination time",
    "Messages",
)


def run_page(folder: Path, number: int | None) -> tuple[str, list[str]]:
    """The page, which shows round `number` or else the last, and what it had to leave out."""
    result = Result.load(folder)
    summary, scenario = result.summary, result.scenario
    with understanding(folder / "summary.json"):
        lines = without_folders(summary_lines(summary))
        counts, total = flatten(summary), summary.get("rounds", 1)
    if number is not None and not 0 <= number < total:
        numbers = f"rounds 0 to {total - 1}" if total > 1 else "only round 0"
        raise InputError(f"--round is {number}, but {folder} holds {numbers}")

    data: dict[str, Any] = {}
    if "rounds" in summary:
        number = total - 1 if number is None else number
        with understanding(folder / "rounds.csv"):
            if (rounds := result.rounds) is None:
                raise InputError(f"{folder} is incomplete: rounds.csv is missing")
            counts = {name: rounds[name].iloc[number] for name in rounds}
            data["curves"] = _round_curves(rounds, number)
    else:
        number = None
    is_last = number in (None, total - 1)

    decided_s = None
    if refusal := too_large(counts):
        notes = [refusal]
        if number is None:
            times = read_table(folder / "users.csv", {"decision_time_s": float})
            decided_s = times["decision_time_s"]
    elif not counts["users"]:
        notes = ["There are no users, so there is nothing to map."]
    else:
        scene = read_scene(folder, scenario, counts, number, is_last)
        notes = scene.notes
        if len(scene.users):
            data["replay"] = replay_data(scene, scenario, counts.get("discovery.time_s", 0.0))
        data["phases"] = phases(scene, scenario, counts)
        if len(scene.users) == counts["users"] and (is_last or scene.events is not None):
            decided_s = scene.users["decision_time_s"]
    if decided_s is not None:
        time_s, share = share_decided(decided_s.to_numpy())
        data["decided"] = {"time_s": time_s, "share": share}

    stored = tomli_w.dumps(without_folders(read_toml(folder / "scenario.toml")))
    data["files"] = {"scenario.toml": stored}
    if "curves" in data:
        data["files"]["rounds.csv"] = (folder / "rounds.csv").read_text("utf-8-sig")
    split = len(lines) - sum(not metrics.is_built_in(name) for name in summary)
    lines, own = lines[:split], lines[split:]
    optimum = " --optimum" if "optimum_bound" in summary else ""
    page = render(
        "run",
        data,
        name=folder.resolve().name,
        about=without_folders(_about(scenario, summary)),
        leading=[_card(caption, dict(lines)[caption]) for caption in _LEADING],
        own=[(name, value, "") for name, value in own],
        lines=[line for line in lines if line[0] not in _LEADING],
        warnings=without_folders(summary["warnings"]),
        notes=notes,
        parts={*data, *(name for name, part in data.get("replay", {}).items() if part)},
        round=number,
        rounds=total,
        follows_ranks=scenario.protocol.name in ("greedy", "augmenting"),
        scenario=stored,
        commands=[f"d2dsim run scenario.toml{optimum} --trace --out again", "d2dsim report again"],
        inputs=scenario.network.file and f"input/{Path(scenario.network.file).name}",
    )
    return page, notes


def _card(caption: str, text: str) -> tuple[str, str, str]:
    """A headline's number, and the words that follow it."""
    value, *detail = re.split(r"  | (?=o[fn] )", text)
    return caption, value, "; ".join(part.strip("()") for part in detail)


def _about(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    network, channel = scenario.network, scenario.channel
    access = f"{scenario.radio.access} radio" if channel.handshake == "radio" else channel.handshake
    early = ", each pair when it forms" * (scenario.sharing.start == "when-paired")
    return [
        f"{'torus' if wrap_m(network) else network.kind} network",
        *([] if network.range_m is None else [f"range {network.range_m:g} m"]),
        f"{scenario.protocol.name} protocol",
        f"{access} handshake",
        f"{channel.sharing} sharing{early}",
        f"seed {summary['seed']}",
        f"run by d2dsim {summary['version']}",
    ]


def _round_curves(rounds: pd.DataFrame, shown: int) -> dict[str, Any]:
    names = metrics.in_order(
        rounds.drop(columns="round").select_dtypes("number").dropna(axis=1, how="all")
    )
    return {
        "keys": [{"name": "round", "caption": "Round", "values": rounds["round"]}],
        "metrics": [
            {"name": name, "caption": metrics.label(name), "mean": rounds[name]} for name in names
        ],
        "marks": [
            {"key": "round", "x": shown, "row": shown, "text": f"round {shown}, shown above"}
        ],
    }
