"""Testing the claims in turn, and writing the findings as one document."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from d2dsim.errors import InputError
from d2dsim.plot.claims import Panel
from d2dsim.stats import Estimate
from d2dsim.validation.catalogue import BEYOND, CLAIMS
from d2dsim.validation.evidence import Measured
from d2dsim.validation.runner import Runner
from d2dsim.version import FORMAT_VERSION, __version__

IDS = (*CLAIMS, *BEYOND)


@dataclass(frozen=True)
class Validation:
    document: dict[str, Any]  # folder.py gives its format
    charts: dict[str, Sequence[Panel]]  # by ID; empty for a claim that was not run


def chosen(only: Sequence[str]) -> list[str]:
    """The IDs to test, in the paper's order: all of them, unless `only` names some."""
    for name in only:
        if name not in IDS:
            guess = "".join(f"did you mean {near}? " for near in get_close_matches(name, IDS, 1))
            raise InputError(f"--only {name!r} is unknown; {guess}IDs: {', '.join(IDS)}")
    return [name for name in IDS if name in only or not only]


def validate(
    runner: Runner, ids: Sequence[str] = IDS, starting: Callable[[str], None] | None = None
) -> Validation:
    """Test the claims with these IDs. `starting` is told each ID as its turn comes."""
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": __version__}
    document |= {"seed": runner.seed, "mode": runner.sample_sizes.name, "claims": [], "beyond": []}
    charts: dict[str, Sequence[Panel]] = {}
    for name in ids:
        if starting:
            starting(name)
        if claim := CLAIMS.get(name):
            finding = claim.test(runner)
            part, measured = "claims", finding.measured
            entry = {"id": name, "claim": claim.says, "measured": measured.summary}
            entry |= {"verdict": finding.verdict, "reason": finding.reason, "rule": claim.rule}
        else:
            part, measured = "beyond", BEYOND[name].measure(runner)
            entry = {"id": name, "question": BEYOND[name].asks, "measured": measured.summary}
        document[part].append(entry | _details(measured))
        charts[name] = measured.charts
    return Validation(document, charts)


def _details(measured: Measured) -> dict[str, Any]:
    rows = []
    for name, number in measured.numbers.items():
        values = number if isinstance(number, Estimate) else (number, math.nan, math.nan)
        known = [float(value) if math.isfinite(value) else None for value in values]
        rows.append({"name": name} | dict(zip(("value", "ci_low", "ci_high"), known, strict=True)))
    return {"measurements": rows, "warnings": list(measured.warnings)}
