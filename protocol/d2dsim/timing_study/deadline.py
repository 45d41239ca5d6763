"""The question of a deadline: the chance that a round is over by then.

Runs are independent, but the rounds of one run need not be. So a run counts once, as the share of
its rounds that met the deadline.
"""

import math
from bisect import bisect_left
from typing import Any

import numpy as np
import pandas as pd

from d2dsim.stats import Estimate
from d2dsim.study.points import Point
from d2dsim.study.tables import Sample
from d2dsim.timing_study.chance import (
    ERROR,
    ClopperPearson,
    ConfidenceSequence,
    Method,
    looks,
    runs_needed,
    verdict,
)
from d2dsim.timing_study.measurement import CUT_OFF, NEVER_ENDS
from d2dsim.timing_study.question import MAX_REPLICATIONS, Question
from d2dsim.timing_study.sampling import Sampler

_CURVE_POINTS = 200


class RoundTimes:
    """When each round of each run was over. One that never was has an infinite time."""

    def __init__(self, sample: Sample, question: Question) -> None:
        self.sample, self._question = sample, question
        times_s = np.array([record["times_s"] for record in sample.summaries], float)
        self._times_s = np.where(np.isnan(times_s), math.inf, times_s)
        self._runs, self._rounds = self._times_s.shape
        self._in_order_s = np.sort(self._times_s[np.isfinite(self._times_s)])
        is_binomial = question.replications and self._rounds == 1
        self._method: Method = (
            ClopperPearson() if is_binomial else ConfidenceSequence(question.probability)
        )

    def chance(self, deadline_s: float) -> Estimate:
        met = int(np.searchsorted(self._in_order_s, deadline_s, "right"))
        return self._method.interval(met / self._rounds, self._runs)

    def answer(self, deadline_s: float) -> dict[str, Any]:
        """The `deadline` of timing.json."""
        claimed, chance = self._question.probability, self.chance(deadline_s)
        records, said = self.sample.summaries, verdict(chance, claimed)
        outcomes = [record["outcome"] for record in records]
        needed = None
        if said == "unresolved":
            needed = runs_needed(self._method, chance.value, claimed, MAX_REPLICATIONS)
        return {
            "probability": chance.value,
            "ci_low": chance.low,
            "ci_high": chance.high,
            "runs": self._runs,
            "verdict": said,
            "deadline_s": deadline_s,
            "at_least": claimed,
            "method": self._method.name,
            "error": ERROR,
            "max_runs": self._question.cap,
            "runs_needed": needed,
            "rounds_per_run": self._rounds,
            "runs_met": int((self._times_s <= deadline_s).all(axis=1).sum()),
            "cut_off": outcomes.count(CUT_OFF),
            "never_ended": outcomes.count(NEVER_ENDS),
            "shortest_deadline_s": self._shortest_deadline_s(),
        }

    def table(self, deadline_s: float) -> pd.DataFrame:
        """The chance against the deadline, in most detail for the slowest rounds."""
        times_s = self._in_order_s
        if len(times_s) > _CURVE_POINTS:
            evenly = np.linspace(1, len(times_s), _CURVE_POINTS // 2)
            from_last = np.r_[evenly, np.geomspace(1, len(times_s), _CURVE_POINTS // 2)]
            times_s = times_s[-from_last.round().astype(int)]
        rows = [(each, *self.chance(each)) for each in np.unique(np.r_[0, times_s, deadline_s])]
        return pd.DataFrame(rows, columns=["deadline_s", "probability", "ci_low", "ci_high"])

    def _shortest_deadline_s(self) -> float | None:
        """The first that would hold. It is too short only if the true quantile's interval errs."""
        times_s, claimed = self._in_order_s.tolist(), self._question.probability
        first = bisect_left(times_s, True, key=lambda time_s: self.chance(time_s).low >= claimed)
        return times_s[first] if first < len(times_s) else None


def sample_deadline(
    sampler: Sampler, point: Point, deadline_s: float, question: Question
) -> RoundTimes:
    """As many runs as were asked for, or else up to the first look that gives a verdict."""
    for runs in [question.replications] if question.replications else looks(question.cap):
        times = RoundTimes(sampler([point], runs)[0], question)
        if verdict(times.chance(deadline_s), question.probability) != "unresolved":
            break
    return times
