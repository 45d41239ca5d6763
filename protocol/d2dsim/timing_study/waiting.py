"""What waiting buys: users decided and welfare matched, against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from d2dsim.arrays import Floats
from d2dsim.stats import mean_interval
from d2dsim.study.tables import Sample
from d2dsim.timing_study.measurement import TIMES_S, WELFARE_SHARES, by_time

_BAND = (0.025, 0.975)


def waiting_table(sample: Sample) -> pd.DataFrame:
    """The mean share over the runs at each time, and the band that holds 95% of the runs."""
    records = sample.summaries
    places = [int(k) for record in records for name in ("decided", "welfare") for k in record[name]]
    later = [place for place in places if place] or [1]
    kept = [0, *range(max(min(later) - 1, 1), max(later) + 1)] if any(places) else [0]
    decided, welfare = (
        np.array([by_time(record[name])[kept] for record in records])
        for name in ("decided", "welfare")
    )
    everyone = decided[:, -1] + [record["undecided"] for record in records]
    columns = _shares("decided", decided, everyone) | _shares("welfare", welfare, welfare[:, -1])
    return pd.DataFrame({"time_s": TIMES_S[kept]} | columns)


def waiting_answer(sample: Sample) -> dict[str, Any]:
    """The `waiting` of timing.json."""
    records = sample.summaries
    times_s = [record["welfare_times_s"] for record in records if record["welfare_times_s"]]
    by_share = np.reshape(times_s, (-1, len(WELFARE_SHARES))).T
    return {
        "users": sample.point.cells.get("users", _users_in_a_round(records)),
        "runs": len(records),
        "runs_with_welfare": len(times_s),
        "welfare": [
            dict(zip(("share", "time_s", "ci_low", "ci_high"), row, strict=True))
            for share, times in zip(WELFARE_SHARES, by_share, strict=True)
            for row in [(share, *mean_interval(times))]
        ],
    }


def _users_in_a_round(records: Sequence[dict[str, Any]]) -> int:
    return round(max(record["users"] / len(record["times_s"]) for record in records))


def _shares(name: str, amounts: Floats, wholes: Floats) -> dict[str, Floats]:
    """A run in which the whole is nothing has no shares."""
    shares = amounts[wholes > 0] / wholes[wholes > 0, None]
    if not len(shares):
        shares = np.full((1, amounts.shape[1]), np.nan)
    low, high = np.quantile(shares, _BAND, axis=0)
    return {f"{name}_mean": shares.mean(axis=0), f"{name}_low": low, f"{name}_high": high}
