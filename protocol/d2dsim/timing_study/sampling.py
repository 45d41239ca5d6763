"""Runs of one scenario at any size, from the store or from the workers."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from d2dsim.errors import InputError, RunError
from d2dsim.network.scaling import scaled, user_count
from d2dsim.scenario.files import FILE_KINDS
from d2dsim.scenario.model import Scenario
from d2dsim.study.points import Planner, Point, replication_seed
from d2dsim.study.runner import Runner
from d2dsim.study.tables import Sample
from d2dsim.timing_study.measurement import measure_run


class Points:
    """The scenario at its own size and at others, each checked and ready to run."""

    def __init__(self, scenario: Scenario, network: Any = None) -> None:
        self.planner = Planner(scenario, False, measure_run, network)
        self.scenario = self.planner.base

    def own(self) -> Point:
        if self.planner.network is not None or self.scenario.network.kind in FILE_KINDS:
            return self.planner.point(self.scenario, {})
        return self._sized(self.scenario)

    def at(self, users: int) -> Point:
        # Each size has seeds of its own, as the test of growth takes them to be independent.
        seed = replication_seed(self.scenario.seed, users)
        try:
            return self._sized(scaled(self.scenario, users).replace({"seed": seed}))
        except InputError as error:
            raise InputError(f"{error} (at {users:,} users)") from None

    def _sized(self, scenario: Scenario) -> Point:
        """The store knows a point as the scenario and a size, so it sees any other change."""
        cells = {"users": user_count(scenario)}
        unscaled = json.loads(json.dumps(self.planner.unvaried(), default=str))
        return replace(self.planner.point(scenario, cells), resolved=unscaled | cells)


class Sampler:
    def __init__(self, runner: Runner, progress: Callable[[float], None] | None) -> None:
        self._runner, self._progress = runner, progress

    def __call__(self, points: Sequence[Point], runs: int) -> list[Sample]:
        """The first `runs` replications of each point. Leaving one out would bias the answer."""
        self._runner.store.admit(points, "timing", False)
        self._runner.complete([(point, runs) for point in points], self._progress)
        samples = [self._runner.sample(point, runs) for point in points]
        for sample in samples:
            for run in sample.runs:
                if run.error is not None:
                    users = sample.point.cells.get("users")
                    where = "" if users is None else f" and {users:,} users"
                    raise RunError(f"the run with seed {run.seed}{where} failed: {run.error}")
        return samples
