"""From rounds to a summary, by each metric's rule, in memory that does not grow with the rounds."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from d2dsim.results.metrics import METRICS, Ratio
from d2dsim.results.record import RoundRecord

_METHODS = ("exact", "lp-bound", "proposition-1-bound")  # tightest first


class Totals:
    def __init__(self) -> None:
        self._combined: dict[str, Any] = {}
        self._counted: Counter[str] = Counter()  # the rounds in which each mean had a value

    def add(self, record: RoundRecord) -> dict[str, Any]:
        """Take a round in. Gives the summary's numbers for that round alone."""
        values, combined = {}, self._combined
        for metric in METRICS:
            if metric.measure and metric.when(record):
                name = metric.name
                values[name] = value = metric.measure(record)
                self._counted[name] += value is not None
                is_first = name not in combined
                combined[name] = value if is_first else _joined(metric.rule, combined[name], value)
        return _summary(values, of_rounds=False)

    def summary(self, over_users: Mapping[str, Any]) -> dict[str, Any]:
        """The numbers of a run with rounds."""
        values = self._combined | dict(over_users)
        for metric in METRICS:
            if metric.rule == "mean" and self._counted[metric.name]:
                mean = values[metric.name] / self._counted[metric.name]
                values[metric.name] = float(f"{mean:.13g}")  # without the sum's rounding errors
        return _summary(values, of_rounds=True)


def _joined(rule: object, first: Any, second: Any) -> Any:
    if first is None or second is None:
        return (second if first is None else first) if rule == "mean" else None
    if isinstance(first, dict):
        kinds = sorted(first | second, key=lambda kind: kind == "total")
        return {kind: first.get(kind, 0) + second.get(kind, 0) for kind in kinds}
    if rule == "loosest":
        return max(first, second, key=_METHODS.index)
    return max(first, second) if rule == "max" else first + second


def _summary(values: dict[str, Any], of_rounds: bool) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    for metric in (each for each in METRICS if of_rounds or not each.of_rounds):
        table, _, name = metric.name.rpartition(".")
        if isinstance(ratio := metric.rule, Ratio):
            top, bottom = values[ratio.top], values[ratio.bottom]
            top = sum(top.values()) if isinstance(top, dict) else top
            summary[name] = ratio.factor * top / bottom if bottom else ratio.if_empty
        elif metric.name in values:
            (summary.setdefault(table, {}) if table else summary)[name] = values[metric.name]
    return summary
