"""From the stored runs of a study to its Sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

from d2dsim.results.versions import merged_versions
from d2dsim.study.differences import differences_table
from d2dsim.study.grid import Baseline
from d2dsim.study.points import Planner
from d2dsim.study.result import Sweep
from d2dsim.study.tables import Sample, runs_table, study_warnings, summary_table
from d2dsim.version import FORMAT_VERSION, __version__


def collect(
    samples: Sequence[Sample],
    planner: Planner,
    metric: str,
    notes: Sequence[str],
    computed: int,
    baseline: Baseline | None = None,
    fixed: Mapping[str, Any] | None = None,
) -> Sweep:
    """The tables of these samples.

    `notes` are the study's own warnings, and `fixed` the varied keys that have only one value.
    """
    warnings = [*notes, *planner.warnings, *study_warnings(samples)]
    missing = sum(sample.missing for sample in samples)
    points = [sample.point for sample in samples]
    description = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "varied": list(points[0].cells),
        "baseline": baseline and {baseline.key: baseline.cell},
        "metric": metric,
        "own_metrics": list(dict.fromkeys(name for point in points for name in point.own_metrics)),
        "points": len(samples),
        "replications": max(sample.wanted for sample in samples),
        "runs": sum(sample.wanted for sample in samples) - missing,
        "missing": missing,
        "optimum": planner.optimum,
        "warnings": warnings,
        "inputs": {name: hashed for point in points for name, hashed in point.inputs.items()},
        "scenario": planner.unvaried(fixed),
    }
    tables = runs_table(samples), summary_table(samples)
    differences = differences_table(samples, baseline) if baseline else None
    versions = merged_versions(run.versions or {} for sample in samples for run in sample.runs)
    return Sweep(*tables, differences, warnings, missing, computed, versions, description)
