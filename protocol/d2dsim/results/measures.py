"""The measures of `metrics.METRICS` that take more than a line."""

from collections.abc import Callable

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.matching.greedy import ACCEPT, PROPOSE, REJECT, WAIT
from d2dsim.results.record import CAUSES, Cause, RoundRecord

Measure = Callable[[RoundRecord], float | None]


def termination_time_s(record: RoundRecord) -> float:
    return float(_decision_times_s(record).max(initial=0))


def decided_by(share: float) -> Measure:
    """A quantile of the decision times, among the users who decided."""

    def measure(record: RoundRecord) -> float | None:
        times_s = _decision_times_s(record)
        return float(np.quantile(times_s, share)) if len(times_s) else None

    return measure


def total(table: str, column: str) -> Measure:
    """The sum of a column; None where the round has no such column."""

    def measure(record: RoundRecord) -> float | None:
        values = getattr(record, table).get(column)
        return None if values is None else float(values.sum())

    return measure


def messages(record: RoundRecord) -> dict[str, int]:
    counts = dict.fromkeys((PROPOSE, ACCEPT, WAIT, REJECT), 0)
    for kind, count in sorted(record.messages.items(), key=lambda item: str(item[0])):
        name = "total_" if str(kind).lower() == "total" else str(kind).lower()
        counts[name] = counts.get(name, 0) + count
    return counts | {"total": sum(counts.values())}


def failures(record: RoundRecord) -> dict[str, int]:
    counts = np.bincount(record.pairs["cause"], minlength=len(Cause)).tolist()
    listed = (c for c in Cause if c and (counts[c] or c in record.possible_causes))
    return {CAUSES[cause]: counts[cause] for cause in listed}


def _decision_times_s(record: RoundRecord) -> Floats:
    times_s = record.users["decision_time_s"]
    return times_s[~np.isnan(times_s)]
