"""A study's answers as sentences that claim no more than the runs show."""

import math
from collections.abc import Iterator
from typing import Any

from d2dsim.results.summary_text import duration
from d2dsim.timing_study.question import MAX_REPLICATIONS

SUBJECTS = {
    "termination_time_s": "The last user's time",
    "decision_time_median_s": "The median user's time",
    "messages_per_user": "The number of messages per user",
}
CAPTIONS = {
    "termination_time_s": "Last user",
    "decision_time_median_s": "Median user",
    "messages_per_user": "Messages",
}


def growth_statement(name: str, found: dict[str, Any]) -> str:
    (fewest, *_, most), (first, *_, last) = found["users"], found["means"]
    subject = SUBJECTS[name]
    if None in found["means"]:
        return f"{subject} is unknown."
    shown = duration if name.endswith("_s") else "{:,.2f}".format
    runs = _counted(found["replications"], "run")
    span = f"{shown(first)} at {fewest:,} users and {shown(last)} at {most:,}, as means of {runs}"
    if found["less_discovery_s"]:
        subject += f", less {duration(found['less_discovery_s'])} of discovery,"
        span += " with discovery"
    if found["exponent"] is None:
        exponent = slope = ""
    else:
        interval = f"(95% interval {found['ci_low']:.2f} to {found['ci_high']:.2f})"
        exponent = f"{round(found['exponent'], 2) + 0:.2f} {interval}"
        slope = f" The slope on log-log axes is {exponent}."
    if found["kind"] == "power law" and exponent:
        law = f"a constant plus n^{exponent}" if found["has_constant"] else f"n^{exponent}"
        return f"{subject} grows as {law}: it is {span}."
    grows = {
        "logarithmic": "grows at most logarithmically",
        "power law": "grows as a power of n",
        "unresolved": "may grow as a logarithm or as a power",
    }
    return f"{subject} {grows[found['kind']]}: it is {span}.{slope}"


def deadline_statement(found: dict[str, Any]) -> str:
    runs, rounds = found["runs"], found["rounds_per_run"]
    within = f"Everyone had decided within {duration(found['deadline_s'])} in"
    if rounds == 1:
        counted = f"{found['runs_met']:,} of {_counted(runs, 'run')}"
    else:
        met = round(found["probability"] * runs * rounds)
        counted = f"{met:,} of {runs * rounds:,} rounds, from {_counted(runs, 'independent run')}"
    # Outwards, and to a digit more than the claim has, so that the verdict can be read off.
    scale = 10 ** max(3, len(f"{found['at_least']:.12f}".rstrip("0")) - 1)
    low = percent(math.floor(found["ci_low"] * scale) / scale)
    high = percent(math.ceil(found["ci_high"] * scale) / scale)
    method = "Clopper-Pearson interval" if found["method"] == "Clopper-Pearson" else found["method"]
    outcome = {"holds": "holds", "fails": "fails", "unresolved": "is unresolved"}[found["verdict"]]
    return (
        f"{within} {counted} (95% {method} {low} to {high}), so the claim of at least "
        f"{percent(found['at_least'])} {outcome}."
    )


def summary_lines(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Pairs of a caption and its text, for the terminal and for notebooks."""
    for name, found in summary.get("growth", {}).items():
        yield CAPTIONS[name], found["kind"].upper()
        yield "", f"{found['statement']} {found['reason']}"
    if found := summary.get("deadline"):
        yield "Deadline", found["verdict"].upper()
        yield "", " ".join([found["statement"], *deadline_notes(found)])
    yield "Welfare", waiting_text(summary["waiting"])
    yield "Slowest run", slowest_text(summary["slowest"])


def deadline_notes(found: dict[str, Any]) -> Iterator[str]:
    """What else the runs say of the deadline, and what would resolve a doubt."""
    if found["cut_off"]:
        yield f"The scenario's own deadline cut off {_counted(found['cut_off'], 'run')}."
    if found["never_ended"]:
        yield f"{_counted(found['never_ended'], 'run')} never ended."
    if found["cut_off"] or found["never_ended"]:
        yield "An unfinished round is a miss."
    if (shortest_s := found["shortest_deadline_s"]) is not None:
        yield (
            f"The shortest deadline that these runs show to hold in {percent(found['at_least'])} "
            f"of rounds is {duration(_rounded_up(shortest_s))}."
        )
    if found["verdict"] == "unresolved":
        if found["method"] != "Clopper-Pearson":
            yield f"The study stopped at its cap of {_counted(found['max_runs'], 'run')}."
        if found["runs_needed"]:
            yield f"At this rate, about {found['runs_needed']:,} runs would resolve it."
        else:
            yield f"At this rate, {MAX_REPLICATIONS:,} runs would not resolve it."


def waiting_text(found: dict[str, Any]) -> str:
    if not found["runs_with_welfare"]:
        return "No run matched any."
    times = [
        f"{percent(each['share'])} by {duration(each['time_s'])}"
        + (f" (±{duration(half_s)})" if (half_s := _half_width(each)) else "")
        for each in found["welfare"]
    ]
    return (
        f"Of the final welfare, {', '.join(times)}: means of "
        f"{_counted(found['runs_with_welfare'], 'run')} of {found['users']:,} users."
    )


def slowest_text(found: dict[str, Any]) -> str:
    time_s = found["termination_time_s"]
    unfinished = "was cut off" if found["outcome"] == "cut off" else "never ends"
    where = "" if found["users"] is None else f" at {found['users']:,} users"
    did = unfinished if time_s is None else f"took {duration(time_s)}"
    return f"Seed {found['seed']}{where} {did}" + (
        f" in round {found['round']}." if found["round"] else "."
    )


def percent(share: float) -> str:
    """
    >>> percent(0.95), percent(0.9999)
    ('95%', '99.99%')
    """
    return f"{100 * share:.12g}%"


def _rounded_up(time_s: float) -> float:
    """To the four digits that are shown, as a deadline rounded down would not hold."""
    unit = 10.0 ** (math.floor(math.log10(time_s)) - 3) if time_s else 1
    return math.ceil(time_s / unit - 1e-9) * unit


def _half_width(found: dict[str, Any]) -> float:
    half_s = 0 if found["ci_high"] is None else found["ci_high"] - found["time_s"]
    return float(f"{half_s:.2g}") if half_s > 1e-12 else 0


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
