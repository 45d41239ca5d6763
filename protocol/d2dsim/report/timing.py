"""The report of `d2dsim timing`: each answer beside its figure."""

import math
import shlex
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from d2dsim.report.claims import SIGNS, image
from d2dsim.report.page import render
from d2dsim.report.privacy import without_folders
from d2dsim.results.summary_text import duration
from d2dsim.timing_study import statements
from d2dsim.timing_study.result import Timing

_LOOKS = {"logarithmic": "holds", "power law": "fails", "unresolved": "conditional"}


def timing_page(folder: Path) -> tuple[str, list[str]]:
    """The page, and what it had to leave out."""
    study = Timing.load(folder)
    summary = without_folders(study.summary)
    images = {part: image(folder, f"{part}.png") for part in study.curves}
    notes = [
        f"The figure {part}.png is missing from the folder, or is no PNG."
        for part, content in images.items()
        if not content
    ]
    scenario, deadline = summary["scenario"], summary.get("deadline")
    files = {f"{name}.csv": (folder / f"{name}.csv").read_text("utf-8-sig") for name in images}
    files["runs.csv"] = (folder / "runs.csv").read_text("utf-8-sig")
    files["scenario.toml"] = tomli_w.dumps(scenario)
    page = render(
        "timing",
        {"files": files},
        name=folder.resolve().name,
        about=[
            f"{scenario['network']['kind']} network",
            f"{scenario['protocol']['name']} protocol",
            f"{scenario['channel']['handshake']} handshake",
            f"seed {summary['seed']}",
            f"run by d2dsim {summary['version']}",
        ],
        warnings=summary["warnings"],
        notes=notes,
        leading=_cards(summary),
        signs=SIGNS,
        looks=_LOOKS,
        captions=statements.CAPTIONS,
        images=images,
        growth=summary.get("growth"),
        sizes=_sizes(study.curves["growth"]) if study.growth else [],
        deadline=deadline,
        deadline_notes=list(statements.deadline_notes(deadline)) if deadline else [],
        welfare=statements.waiting_text(summary["waiting"]),
        slowest=statements.slowest_text(summary["slowest"]),
        commands=[_private(command)] if (command := study.summary["slowest"]["command"]) else [],
        scenario=files["scenario.toml"],
    )
    return page, notes


def _cards(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    cards = []
    for name, found in summary.get("growth", {}).items():
        known = found["exponent"] is not None
        detail = f"exponent {found['ci_low']:.2f} to {found['ci_high']:.2f}" if known else ""
        cards.append((statements.CAPTIONS[name], found["kind"], detail))
    if found := summary.get("deadline"):
        claim = f"{duration(found['deadline_s'])} in {statements.percent(found['at_least'])}"
        cards.append(("Deadline", found["verdict"], f"{claim} of rounds"))
    if (most := summary["waiting"]["welfare"][-1])["time_s"] is not None:
        caption = f"{statements.percent(most['share'])} of the welfare"
        cards.append((caption, duration(most["time_s"]), "on average"))
    return cards


def _sizes(table: pd.DataFrame) -> list[list[str]]:
    def with_interval(row: dict[str, float], name: str) -> str:
        unit = 1000 if name.endswith("_s") else 1
        mean, low, high = (unit * row[f"{name}_{end}"] for end in ("mean", "ci_low", "ci_high"))
        if math.isnan(mean):
            return "unknown"
        form = ",.4g" if mean < 1000 else ",.0f"
        return f"{mean:{form}}" + (f" ({low:{form}} to {high:{form}})" if high > low else "")

    return [
        [
            *(f"{row[name]:,}" for name in ("users", "replications", "unfinished")),
            f"{row['mean_degree']:.3g}",
            *(with_interval(row, name) for name in statements.CAPTIONS),
        ]
        for row in table.to_dict("records")
    ]


def _private(command: str) -> str:
    """Word by word, as quotes would hide where a path begins."""
    words = shlex.split(command)
    return " ".join(word if word == "&&" else shlex.quote(without_folders(word)) for word in words)
