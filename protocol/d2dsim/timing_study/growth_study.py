"""The question of growth: runs at several sizes, doubled while a verdict is in doubt."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from d2dsim.arrays import Floats
from d2dsim.scenario.model import Scenario
from d2dsim.stats import mean_interval
from d2dsim.study.points import Point
from d2dsim.study.tables import Sample, interval_cells
from d2dsim.timing_study.growth import MOST_LOOKS, Growth, growth, unresolved
from d2dsim.timing_study.measurement import CUT_OFF, ENDED, Record
from d2dsim.timing_study.question import Question
from d2dsim.timing_study.sampling import Sampler
from d2dsim.timing_study.sizes import BUDGET_S, cost_s, is_mostly_edge, mean_degree

METRICS = ("termination_time_s", "decision_time_median_s", "messages_per_user")

_FIRST_RUNS = 10


def metrics_of(record: Record) -> dict[str, float]:
    """A run's means over its rounds. NaN stands for what an unfinished run does not tell."""
    ended = record["outcome"] == ENDED
    return {
        "termination_time_s": fmean(record["times_s"]) if ended else math.nan,
        "decision_time_median_s": math.nan if record["median_s"] is None else record["median_s"],
        "messages_per_user": record["messages"] / max(record["users"], 1) if ended else math.nan,
    }


def sample_growth(sampler: Sampler, points: Sequence[Point], question: Question) -> list[Sample]:
    """The runs at each size: as many as were asked for, or as the verdicts need."""
    if question.replications:
        return sampler(points, question.replications)
    most = question.max_replications or _FIRST_RUNS * 2 ** (MOST_LOOKS - 1)
    for look in range(1, MOST_LOOKS + 1):
        runs = most if look == MOST_LOOKS else min(_FIRST_RUNS * 2 ** (look - 1), most)
        samples = sampler(points, runs)
        affordable = question.max_replications or 2 * runs * sum(map(cost_s, samples)) <= BUDGET_S
        wanted = any(found.wants_more_runs for found in judge(samples).values())
        if runs == most or not (wanted and affordable):
            break
    return samples


def judge(samples: Sequence[Sample]) -> dict[str, Growth]:
    """The verdict on each metric."""
    sizes = [sample.point.cells["users"] for sample in samples]
    records = [record for sample in samples for record in sample.summaries]
    found = {}
    for name in METRICS:
        values = np.column_stack([_values(sample, name) for sample in samples])
        if np.isnan(values).any():
            found[name] = replace(unresolved(_why_unknown(records)), wants_more_runs=False)
        elif name == "messages_per_user":
            found[name] = growth(sizes, values)
        else:
            # Discovery takes the same time at every size, and would only hide the growth.
            waited_s = np.maximum(values - records[0]["discovery_s"], 0)
            step_s = _step_s(samples[0].point.scenario, records, waited_s)
            found[name] = growth(sizes, waited_s, step_s)
    return found


def growth_table(samples: Sequence[Sample]) -> pd.DataFrame:
    """A row for each size. A mean that would leave out a run is unknown."""
    rows = []
    for sample in samples:
        row = sample.point.cells | {
            "replications": sample.wanted,
            "unfinished": sum(record["outcome"] != ENDED for record in sample.summaries),
            "mean_degree": mean_degree(sample),
        }
        for name in METRICS:
            values = _values(sample, name)
            row |= interval_cells(name, mean_interval([] if np.isnan(values).any() else values))
        rows.append(row)
    return pd.DataFrame(rows)


def growth_answer(samples: Sequence[Sample]) -> dict[str, dict[str, Any]]:
    """The `growth` of timing.json."""
    discovery_s = samples[0].summaries[0]["discovery_s"]
    return {
        name: {
            "kind": found.kind,
            **dict(zip(("exponent", "ci_low", "ci_high"), found.exponent, strict=True)),
            "has_constant": found.has_constant,
            "reason": found.reason,
            "less_discovery_s": discovery_s if name.endswith("_s") else 0.0,
            "users": [sample.point.cells["users"] for sample in samples],
            "means": [fmean(_values(sample, name)) for sample in samples],
            "replications": samples[0].wanted,
        }
        for name, found in judge(samples).items()
    }


def growth_warnings(samples: Sequence[Sample]) -> list[str]:
    """What limits the verdicts, besides the scatter of the runs."""
    small, large = samples[0], samples[-1]
    fewest, most = small.point.cells["users"], large.point.cells["users"]
    warnings = []
    if most < 10 * fewest:
        warnings.append(
            f"The sizes span a factor of only {most / fewest:.3g}. Over less than ten, a verdict "
            "says little about larger networks."
        )
    if is_mostly_edge(small, large):
        warnings.append(
            f"The mean degree rises from {mean_degree(small):.3g} at {fewest:,} users to "
            f"{mean_degree(large):.3g} at {most:,}, as small networks are mostly edge. That can "
            "pass for growth: leave the smallest sizes out."
        )
    return warnings


def _values(sample: Sample, name: str) -> Floats:
    return np.array([metrics_of(record)[name] for record in sample.summaries])


def _step_s(scenario: Scenario, records: Sequence[Record], times_s: Floats) -> float:
    """The channel's latency or slot, if the times come in such steps."""
    by_radio = scenario.channel.handshake == "radio"
    step_s = (scenario.radio.slot_ms if by_radio else scenario.channel.latency_ms) / 1000
    if not (step_s and any(record["messages"] for record in records)):
        return 0.0
    # A median may lie halfway between two steps, and a run's time is the mean of its rounds'.
    halves = 2 * len(records[0]["times_s"]) * times_s / step_s
    return step_s if np.allclose(halves, halves.round(), rtol=0, atol=1e-4) else 0.0


def _why_unknown(records: Sequence[Record]) -> str:
    outcomes = [record["outcome"] for record in records if record["outcome"] != ENDED]
    count = f"{len(outcomes):,} of {len(records):,} runs"
    if set(outcomes) == {CUT_OFF}:
        return (
            f"The scenario's own deadline cut off {count}, which hides their growth. Raise or "
            "remove protocol.deadline_s or rounds.length_s."
        )
    return (
        f"There is no mean, as {count} did not end. Make every user decide, for instance by a "
        "number for protocol.max_retries."
    )
