"""What a worker keeps of one run. None of it depends on the question, so any can reuse it."""

import itertools
import math
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from d2dsim.arrays import Array, Floats
from d2dsim.errors import NeverEnds
from d2dsim.network.population import count_rounds
from d2dsim.scenario.model import Scenario
from d2dsim.simulation.run import run_rounds
from d2dsim.simulation.setup import prepare
from d2dsim.timing_study.question import MAX_DEADLINE_S

Record = dict[str, Any]

ENDED, CUT_OFF, NEVER_ENDS = "ended", "cut off", "never ends"
WELFARE_SHARES = (0.5, 0.9, 0.99)

# Every run is read at the same times, so that runs can be averaged without keeping their users.
_DIGITS = (*range(10, 20), *range(20, 50, 2), *range(50, 100, 5))
TIMES_S = np.array([0, *(float(f"{d}e{power}") for power in range(-10, 10) for d in _DIGITS)])

_runs_made = itertools.count()


def measure_run(scenario: Scenario, network: Any = None) -> Record:
    """Run a scenario. One that never ends is a result, and not an error."""
    rounds, started = _Rounds(), time.process_time()
    try:
        warnings = run_rounds(scenario, network, each_round=rounds.add).summary["warnings"]
    except NeverEnds as error:
        setup = prepare(scenario, network)
        warnings = [*setup.warnings, f"A run never ends: {error}"]
        rounds.add_endless(scenario, network, error.time_s)
        rounds.give_up(count_rounds(setup.scenario, setup.recording))
    # A process's first run also pays for imports and compilation.
    cpu_s = time.process_time() - started if next(_runs_made) else None
    return rounds.record() | {"cpu_s": cpu_s, "warnings": warnings}


def by_time(amounts: Mapping[str, float]) -> Floats:
    """A record's `decided` or `welfare`, as the amount reached by each of TIMES_S."""
    added = np.zeros(len(TIMES_S))
    added[[int(place) for place in amounts]] = list(amounts.values())
    return added.cumsum()


class _Seen(Exception):
    """Ends a repeat at the one round that it is for."""


class _Rounds:
    def __init__(self) -> None:
        self._times_s: list[float | None] = []
        self._outcome = ENDED
        self._medians_s: list[float] = []
        self._welfare_times_s: list[Floats] = []
        self._decided, self._welfare = np.zeros((2, len(TIMES_S)))
        self._totals = dict.fromkeys(("users", "undecided", "links", "messages", "receptions"), 0)
        self._discovery_s = 0.0
        self._stopped_s: float | None = None

    def add(
        self, numbers: dict[str, Any], users: Mapping[str, Array], pairs: Mapping[str, Array]
    ) -> None:
        unfinished = bool(numbers["cut_off"] or numbers["undecided"])
        self._times_s.append(None if unfinished else numbers["termination_time_s"])
        if unfinished and self._outcome != NEVER_ENDS:
            self._outcome = CUT_OFF if numbers["cut_off"] else NEVER_ENDS
        for name in self._totals:
            self._totals[name] += numbers[name]["total"] if name == "messages" else numbers[name]
        self._discovery_s = numbers.get("discovery", {}).get("time_s", 0.0)

        # Users who crashed or left undecided are not waited for. Those still undecided are.
        decided_s = users["decision_time_s"][~np.isnan(users["decision_time_s"])]
        everyone_s = np.r_[decided_s, np.full(numbers["undecided"], math.inf)]
        if len(everyone_s):
            self._medians_s.append(float(np.median(everyone_s)))
        np.add.at(self._decided, np.searchsorted(TIMES_S, decided_s), 1)

        order = np.argsort(pairs["matched_time_s"], kind="stable")
        matched_s, weight = pairs["matched_time_s"][order], pairs["weight"][order]
        np.add.at(self._welfare, np.searchsorted(TIMES_S, matched_s), weight)
        if (total := weight.sum()) > 0:
            wanted = np.multiply(WELFARE_SHARES, total * (1 - 1e-12))
            self._welfare_times_s.append(matched_s[np.searchsorted(weight.cumsum(), wanted)])

    def add_endless(self, scenario: Scenario, network: Any, stopped_s: float | None) -> None:
        """Take what the round at hand had reached, from a repeat that is cut off just there."""
        numbering, wanted = itertools.count(), len(self._times_s)

        def take(numbers: dict[str, Any], *rows: Mapping[str, Array]) -> None:
            if next(numbering) == wanted:
                self.add(numbers | {"cut_off": True}, *rows)
                raise _Seen

        if stopped_s is not None:
            self._stopped_s = min(stopped_s, MAX_DEADLINE_S)
            cut = scenario.replace({"protocol.deadline_s": self._stopped_s})
            with suppress(_Seen, NeverEnds):  # no deadline comes to a loop in which no time passes
                run_rounds(cut, network, each_round=take)

    def give_up(self, rounds: int) -> None:
        """After a round that never ends, no later one is over in time."""
        self._outcome = NEVER_ENDS
        if unseen := rounds - len(self._times_s):
            self._times_s += [None] * unseen
            self._medians_s.append(math.inf)

    def record(self) -> Record:
        median_s = math.fsum(self._medians_s) / max(len(self._medians_s), 1)
        welfare_times_s = self._welfare_times_s
        return self._totals | {
            "outcome": self._outcome,
            "times_s": self._times_s,  # of each round's last decision; None if it has none
            "median_s": median_s if math.isfinite(median_s) else None,
            "discovery_s": self._discovery_s,
            "stopped_s": self._stopped_s,  # of a round that never ends
            "decided": _sparse(self._decided),
            "welfare": _sparse(self._welfare),
            "welfare_times_s": np.mean(welfare_times_s, 0).tolist() if welfare_times_s else None,
        }


def _sparse(amounts: Floats) -> dict[str, float]:
    return {str(place): float(amounts[place]) for place in np.flatnonzero(amounts)}
