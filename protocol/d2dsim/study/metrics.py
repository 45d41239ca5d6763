"""The metrics of a point: each a ratio of two means over its runs, or a plain mean."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.stats import Estimate, ratio_interval
from d2dsim.study.points import flattened

Fraction = tuple[Floats, Floats]  # a numerator and a denominator for each run

_NOT_METRICS = ("format_version", "version", "seed", "input", "warnings")
_COUNTED_BY_KIND = ("messages.", "failures.", "lost_receptions.")
_PER_USER = (
    "matched_welfare", "delivered_welfare", "greedy_welfare", "optimal_welfare", "upper_bound",
    "pairs", "messages.total", "retransmissions", "handshake_energy_j", "sharing_energy_j",
)  # fmt: skip
_SHARES = {
    "share_of_greedy": "greedy_welfare",
    "share_of_optimum": "optimal_welfare",
    "share_of_upper_bound": "upper_bound",
}


def fractions(summaries: Sequence[dict[str, Any]]) -> dict[str, Fraction]:
    """Every metric that these runs give."""
    rows = [flattened({k: v for k, v in s.items() if k not in _NOT_METRICS}) for s in summaries]
    if not rows:
        return {}
    columns: dict[str, Floats] = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        absent = 0 if name.startswith(_COUNTED_BY_KIND) else None  # a kind that never occurred
        values = [row.get(name, absent) for row in rows]
        if all(value is None or isinstance(value, int | float) for value in values):
            columns[name] = np.array(values, float)

    users, pairs = columns["users"], columns["pairs"]
    found: dict[str, Fraction] = {name: (c, np.ones(len(rows))) for name, c in columns.items()}
    failures = {name: column for name, column in columns.items() if name.startswith("failures.")}
    found["mean_degree"] = 2 * columns["links"], users
    found["failure_rate"] = sum(failures.values(), np.zeros(len(rows))), pairs
    for name, column in failures.items():
        found[name.replace("failures", "failure_rate", 1)] = column, pairs
    for name in _PER_USER:
        if name in columns:
            found[f"{name.removesuffix('.total')}_per_user"] = columns[name], users
    for name, whole in _SHARES.items():
        if whole in columns:
            found[name] = columns["matched_welfare"], columns[whole]
            found[f"delivered_{name}"] = columns["delivered_welfare"], columns[whole]
    return found


def estimate(summaries: Sequence[dict[str, Any]], metric: str) -> Estimate:
    """One metric of these runs; unknown if they do not have it."""
    return ratio_interval(*fractions(summaries).get(metric, ([], [])))


def of_each_run(fraction: Fraction) -> Floats:
    top, bottom = fraction
    return np.divide(top, bottom, out=np.full(len(top), math.nan), where=bottom != 0)
