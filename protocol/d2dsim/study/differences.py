"""Each point less its baseline, paired by replication."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from d2dsim.stats import difference_of_ratios
from d2dsim.study.grid import Baseline
from d2dsim.study.metrics import fractions
from d2dsim.study.tables import Sample, interval_cells


def differences_table(samples: Sequence[Sample], baseline: Baseline) -> pd.DataFrame:
    """A row for each point but the baselines. Its own is the one alike in every other key."""

    def others(sample: Sample) -> tuple[str, ...]:
        return tuple(repr(cell) for key, cell in sample.point.cells.items() if key != baseline.key)

    bases = {others(s): s for s in samples if baseline.matches(s.point.cells[baseline.key])}
    return pd.DataFrame(
        sample.point.cells | {"baseline": baseline.cell} | _differences(sample, base)
        for sample in samples
        if (base := bases[others(sample)]) is not sample
    )


def _differences(sample: Sample, base: Sample) -> dict[str, Any]:
    ours, theirs = ({r.replication: r.summary for r in s.runs if r.summary} for s in (sample, base))
    paired = [k for k in ours if k in theirs]
    count = len(paired)
    row: dict[str, Any] = {"replications": count}
    # In one go, so that a kind of failure which only one side has counts as 0 at the other.
    both = fractions([side[k] for side in (ours, theirs) for k in paired])
    for name, (top, bottom) in both.items():
        found = difference_of_ratios((top[:count], bottom[:count]), (top[count:], bottom[count:]))
        row |= interval_cells(name, found)
    return row
