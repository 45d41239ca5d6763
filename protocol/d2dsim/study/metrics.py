"""The metrics of a point: each a ratio of two means over its runs, or a plain mean."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.results.metrics import METRICS, NOT_METRICS, Ratio, is_by_kind, study_ratios
from d2dsim.stats import Estimate, ratio_interval
from d2dsim.text import flatten

Fraction = tuple[Floats, Floats]  # a numerator and a denominator for each run


def fractions(summaries: Sequence[dict[str, Any]]) -> dict[str, Fraction]:
    """Every metric that these runs give."""
    rows = [flatten({k: v for k, v in s.items() if k not in NOT_METRICS}) for s in summaries]
    columns: dict[str, Floats] = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        absent = 0 if is_by_kind(name) else None
        values = [row.get(name, absent) for row in rows]
        if all(value is None or isinstance(value, int | float) for value in values):
            columns[name] = np.array(values, float)

    found: dict[str, Fraction] = {name: (c, np.ones(len(rows))) for name, c in columns.items()}
    for metric in (*METRICS, *study_ratios()):
        if isinstance(ratio := metric.rule, Ratio) and ratio.bottom in columns:
            for kind, top in _numerators(ratio.top, columns).items():
                found[metric.name + kind] = ratio.factor * top, columns[ratio.bottom]
    return found


def _numerators(name: str, columns: dict[str, Floats]) -> dict[str, Floats]:
    """A column, or the total of counts by kind. Kinds that have no total count singly too."""
    if (whole := columns.get(name, columns.get(f"{name}.total"))) is not None:
        return {"": whole}
    kinds = {key.removeprefix(name): c for key, c in columns.items() if key.startswith(f"{name}.")}
    return {"": np.sum(list(kinds.values()), axis=0)} | kinds if kinds else {}


def estimate(summaries: Sequence[dict[str, Any]], metric: str) -> Estimate:
    """One metric of these runs; unknown if they do not have it."""
    return ratio_interval(*fractions(summaries).get(metric, ([], [])))


def of_each_run(fraction: Fraction) -> Floats:
    top, bottom = fraction
    return np.divide(top, bottom, out=np.full(len(top), math.nan), where=bottom != 0)
