"""The Runner: makes the runs that the claims ask for, each of them once."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.executors.choice import Executor
from d2dsim.scenario.model import Scenario
from d2dsim.stats import Estimate, ratio_interval
from d2dsim.validation.cases import Case
from d2dsim.validation.measurements import Numbers
from d2dsim.validation.sample_sizes import DEFAULT, SampleSizes
from d2dsim.validation.survey import Survey

Name = TypeVar("Name")


@dataclass(frozen=True)
class Runs:
    """Independent runs of one case."""

    rows: Sequence[Numbers]

    def __getitem__(self, name: str) -> Floats:
        return np.array([row[name] for row in self.rows], float)

    def ratio(self, numerator: str, denominator: str) -> Estimate:
        """A ratio of means, as the paper defines its performance ratio."""
        return ratio_interval(self[numerator], self[denominator])

    def per_user(self, name: str = "matched_welfare") -> Estimate:
        return self.ratio(name, "users")


@dataclass
class Runner:
    executor: Executor
    sample_sizes: SampleSizes = DEFAULT
    seed: int = 1
    data: Survey | None = None  # real users, for the claim about them
    protocol: Any = "greedy"  # the rules on trial; the tests put faulty ones here
    progress: Callable[[float], None] | None = None  # hears the share done of each batch of runs
    _done: dict[tuple[Any, str], Numbers] = field(default_factory=dict)

    def repeat(
        self,
        measurement: Callable[[Scenario], Numbers],
        cases: Mapping[Name, Case],
        runs: int,
        base: Scenario | None = None,
    ) -> dict[Name, Runs]:
        """Run each case `runs` times, as changes to `base` or to the default scenario.

        A run's seed follows from its case and its number. Cases are therefore independent, and a
        claim gets the same runs whichever others are tested, on any number of workers.
        """
        keys = {
            name: [json.dumps([self.seed, case, run], sort_keys=True) for run in range(runs)]
            for name, case in cases.items()
        }
        new = {
            key: (self.scenario(cases[name] | {"seed": _seed(key)}, base),)
            for name in cases
            for key in keys[name]
            if (measurement, key) not in self._done
        }
        for key, numbers in zip(new, self.each(measurement, list(new.values())).rows, strict=True):
            self._done[measurement, key] = numbers
        return {name: Runs([self._done[measurement, key] for key in keys[name]]) for name in cases}

    def each(
        self, measurement: Callable[..., Numbers], arguments: Sequence[tuple[Any, ...]]
    ) -> Runs:
        """Make one run for each tuple of arguments."""
        rows = {}
        for index, numbers in self.executor.run(measurement, arguments):
            rows[index] = numbers
            if self.progress:
                self.progress(len(rows) / len(arguments))
        return Runs([rows[index] for index in range(len(arguments))])

    def scenario(self, case: Case, base: Scenario | None = None) -> Scenario:
        """A case, run by the protocol on trial."""
        return (base or Scenario()).replace(case | {"protocol.name": self.protocol})


def _seed(key: str) -> int:
    return int.from_bytes(hashlib.sha256(key.encode()).digest()[:7])
