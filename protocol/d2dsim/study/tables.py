"""From stored runs to tables and warnings. Nothing here depends on the order in which runs end."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from d2dsim.results.metrics import P95
from d2dsim.results.versions import merged_versions
from d2dsim.scenario.unused import WITHOUT_EFFECT
from d2dsim.stats import Estimate, quantile_interval, ratio_interval
from d2dsim.study.grid import describe
from d2dsim.study.metrics import fractions, of_each_run
from d2dsim.study.points import Point
from d2dsim.study.store import Run
from d2dsim.text import flatten

_FIGURES = re.compile(r"\d[\d,.]*")
_SEPARATOR = " | "


@dataclass(frozen=True)
class Sample:
    """A point, how many replications it should have, and those that have ended."""

    point: Point
    wanted: int
    runs: list[Run]

    @property
    def summaries(self) -> list[dict[str, Any]]:
        return [run.summary for run in self.runs if run.summary]

    @property
    def missing(self) -> int:
        return self.wanted - len(self.summaries)


def runs_table(samples: Sequence[Sample]) -> pd.DataFrame:
    """A row for each run that ended, well or not."""
    rows = []
    for sample in samples:
        found = fractions([run.numbers for run in sample.runs if run.numbers])
        ratios = {name: iter(of_each_run(fraction)) for name, fraction in found.items()}
        for run in sample.runs:
            fields = flatten(run.numbers or {})
            fields = {name: math.nan if value is None else value for name, value in fields.items()}
            warnings = _SEPARATOR.join(fields.pop("warnings", ()))
            if run.numbers:
                own = {name: next(values) for name, values in ratios.items()}
                fields |= {name: value for name, value in own.items() if name not in fields}
            rows.append(
                sample.point.cells
                | {"replication": run.replication, "seed": run.seed}
                | {f"result.{k}" if k in sample.point.cells else k: v for k, v in fields.items()}
                | {"warnings": warnings, "error": run.error or ""}
            )
    return _table(rows, [*samples[0].point.cells, "replication", "seed"], ["warnings", "error"])


def summary_table(samples: Sequence[Sample]) -> pd.DataFrame:
    """A row for each point."""
    rows = []
    for sample in samples:
        summaries = sample.summaries
        row = sample.point.cells | {"replications": len(summaries), "missing": sample.missing}
        for name, fraction in fractions(summaries).items():
            row |= interval_cells(name, ratio_interval(*fraction))
        times_s = [summary["termination_time_s"] for summary in summaries]
        columns = (P95, f"{P95}_ci_low", f"{P95}_ci_high")
        row |= zip(columns, quantile_interval(times_s, 0.95), strict=True)
        rows.append(row | {"warnings": _SEPARATOR.join(_grouped(_said([sample]), [sample], False))})
    return _table(rows, [*samples[0].point.cells, "replications", "missing"], ["warnings"])


def interval_cells(name: str, found: Estimate) -> dict[str, float]:
    return {f"{name}_mean": found.value, f"{name}_ci_low": found.low, f"{name}_ci_high": found.high}


def study_warnings(samples: Sequence[Sample]) -> list[str]:
    """What is missing and why, then what the runs warned of."""
    warnings = []
    if missing := sum(sample.missing for sample in samples):
        wanted = sum(sample.wanted for sample in samples)
        warnings.append(f"{missing:,} of {wanted:,} runs are missing; the means leave them out.")
    errors = (
        (sample, run, f"Failed with seed {run.seed}: {run.error}")
        for sample in samples
        for run in sample.runs
        if run.error is not None
    )
    used = _used_somewhere(samples)
    said = (entry for entry in _said(samples) if entry[2] not in used)
    warnings += [*_grouped(errors, samples, True), *_grouped(said, samples, True)]
    versions = merged_versions(run.versions or {} for sample in samples for run in sample.runs)
    for library, numbers in sorted(versions.items()):
        if "," in numbers:
            warnings.append(f"The runs used different versions of {library}: {numbers}.")
    return warnings


def _said(samples: Sequence[Sample]) -> Iterator[tuple[Sample, Run, str]]:
    for sample in samples:
        for run in sample.runs:
            yield from ((sample, run, text) for text in (run.summary or {}).get("warnings", ()))


def _used_somewhere(samples: Sequence[Sample]) -> set[str]:
    """The warnings about a key without effect that do not hold for the study as a whole."""
    used = set()
    for text in {text for _, _, text in _said(samples) if text.startswith(WITHOUT_EFFECT)}:
        silent = [
            sample.point.cells
            for sample in samples
            if any(text not in summary["warnings"] for summary in sample.summaries)
        ]
        # One value of a varied key may be its default, of which no run warns.
        idle = re.findall(r"\w+(?:\.\w+)+", text.partition(": ")[2])[:1]
        named = [key for key in idle if key in samples[0].point.cells]
        if silent and not any(len({repr(cells[key]) for cells in silent}) == 1 for key in named):
            used.add(text)
    return used


def _grouped(
    said: Iterable[tuple[Sample, Run, str]], samples: Sequence[Sample], say_where: bool
) -> Iterator[str]:
    """One line for all the messages that differ only in their figures."""
    groups = defaultdict(list)
    for sample, run, text in said:
        groups[_FIGURES.sub("", text)].append((describe(sample.point.cells), run.replication, text))
    total = sum(len(sample.runs) for sample in samples)
    for group in groups.values():
        places = list(dict.fromkeys(place for place, _, _ in group))
        count, texts = len({entry[:2] for entry in group}), [text for _, _, text in group]
        if count == total and len(set(texts)) == 1:
            yield texts[0]
        elif count == total and len(group) == total * len(set(texts)):
            yield from dict.fromkeys(texts)  # every run gave each of them
        else:
            scope = f"{count:,} of {total:,} runs"
            if say_where and len(places) < len(samples):
                more = f" and {len(places) - 3} more points" if len(places) > 3 else ""
                scope += f", at {'; '.join(places[:3])}{more}"
            yield f"{texts[0]} ({'In' if len(set(texts)) == 1 else 'This or the like in'} {scope}.)"


def _table(rows: list[dict[str, Any]], first: list[str], last: list[str]) -> pd.DataFrame:
    names = dict.fromkeys([*first, *(name for row in rows for name in row if name not in last)])
    return pd.DataFrame(rows, columns=[*names, *last])
