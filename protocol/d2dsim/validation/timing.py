"""The claims of O(log n) time, for Algorithm 1's iterations and for the event-driven protocol."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.plot.claims import Panel, Points
from d2dsim.scenario.model import Scenario
from d2dsim.stats import Estimate, mean_interval
from d2dsim.timing_study.growth import MOST_LOOKS, Growth, growth
from d2dsim.validation import measurements
from d2dsim.validation.cases import EVEN, SKEWED, TIES, Case, gnp, grid, line
from d2dsim.validation.evidence import Finding, Measured, by_cases, listed, shown
from d2dsim.validation.runner import Runner, Runs

Family = tuple[Callable[[int], Case], Case]  # a network of any size, and the rest of its case

_SHARES_OF_THRESHOLD = (0.9, 2)


@dataclass(frozen=True)
class FamilyTiming:
    """One family of networks. Each mapping goes by the number of users."""

    iterations: dict[int, Estimate]
    growth: Growth
    time_ms: dict[int, Estimate]
    time_exponent: Estimate
    messages: dict[int, Estimate]  # per user
    keeps_pace: bool  # the protocol always got Algorithm 1's welfare, in two latencies an iteration

    @property
    def flaw(self) -> str | None:
        if not self.keeps_pace:
            return "the protocol falls behind Algorithm 1"
        if self.growth.kind == "power law":
            return f"growth is a power law of exponent {shown(self.growth.exponent, '.2f')}"
        return "growth is unresolved" if self.growth.kind == "unresolved" else None


def line_rounds(runner: Runner) -> Finding:
    return _on_lattice(runner, line)


def grid_rounds(runner: Runner) -> Finding:
    return _on_lattice(runner, grid)


def _on_lattice(runner: Runner, shape: Callable[[int], Case]) -> Finding:
    timings = {
        f"{ties}, {weights}": _time(runner, (shape, case | weights.case))
        for weights in (EVEN, SKEWED)
        for ties, case in TIES.items()
    }
    verdict = by_cases(timing.flaw is None for timing in timings.values())
    return Finding(verdict, _reason(timings), _measured(timings))


def sparse_rounds(runner: Runner) -> Finding:
    inside: dict[str, FamilyTiming] = {}
    outside: dict[str, FamilyTiming] = {}
    for share, timings in zip(_SHARES_OF_THRESHOLD, (inside, outside), strict=True):
        for weights in (EVEN, SKEWED):
            d = round(share * 2 / max(weights.probabilities), 1)
            for ties, case in (("ID ties", {}), ("hash ties", TIES["hash ties"])):
                family = (partial(gnp, mean_degree=d), case | weights.case)
                timings[f"d = {d:g}, {ties}, {weights}"] = _time(runner, family)
    verdict = by_cases(timing.flaw is None for timing in inside.values())
    reason = (
        f"{_reason(inside, ' below the threshold')} "
        f"{_reason(outside, ' at twice the threshold, where the paper claims nothing')}"
    )
    return Finding(verdict, reason, _measured(inside | outside))


def _time(runner: Runner, family: Family) -> FamilyTiming:
    shape, case = family
    sizes, count = runner.sample_sizes.iterations
    for look in range(MOST_LOOKS):
        counted = runner.repeat(
            measurements.algorithm_1, {n: shape(n) | case for n in sizes}, count * 2**look
        )
        grows = growth(sizes, by_size(counted, "greedy_rounds"), step=1)
        if grows.kind != "unresolved":
            break

    sizes, count = runner.sample_sizes.protocol
    played = runner.repeat(measurements.protocol, {n: shape(n) | case for n in sizes}, count)
    time_ms = 1000 * by_size(played, "termination_time_s")
    latency_ms = Scenario().channel.latency_ms
    allowed_ms = 2 * latency_ms * by_size(played, "greedy_rounds")
    same = by_size(played, "matched_welfare") == by_size(played, "greedy_welfare")
    return FamilyTiming(
        {n: mean_interval(runs["greedy_rounds"]) for n, runs in counted.items()},
        grows,
        dict(zip(sizes, map(mean_interval, time_ms.T), strict=True)),
        growth(sizes, time_ms, step=latency_ms).exponent,
        {n: runs.per_user("messages") for n, runs in played.items()},
        bool((same & (time_ms <= allowed_ms + 1e-9)).all()),
    )


def by_size(runs: Mapping[int, Runs], name: str) -> Floats:
    """One number of every run, with a row for each replication and a column for each size."""
    return np.column_stack([each[name] for each in runs.values()])


def _reason(timings: Mapping[str, FamilyTiming], where: str = "") -> str:
    flaws = [f"with {name}, {timing.flaw}" for name, timing in timings.items() if timing.flaw]
    reason = (
        f"In {len(timings) - len(flaws)} of {len(timings)} cases{where}, growth is logarithmic and "
        "the protocol keeps pace."
    )
    return f"{reason} The rest: {listed(flaws)}." if flaws else reason


def _measured(timings: Mapping[str, FamilyTiming]) -> Measured:
    quantities = {
        "Iterations of Algorithm 1": {name: t.iterations for name, t in timings.items()},
        "Termination time (ms)": {name: t.time_ms for name, t in timings.items()},
        "Messages per user": {name: t.messages for name, t in timings.items()},
    }
    numbers: dict[str, Estimate | float] = {}
    for name, timing in timings.items():
        numbers[f"{name}: exponent of the iterations"] = timing.growth.exponent
        numbers[f"{name}: exponent of the termination time"] = timing.time_exponent
        for quantity, series in quantities.items():
            numbers |= {f"{name}, {n:,} users: {quantity}": y for n, y in series[name].items()}
    charts = [
        Panel(
            "Users",
            quantity,
            [
                Points(name, list(ys), list(ys.values()), i, joined=True)
                for i, (name, ys) in enumerate(series.items())
            ],
            log="x" if quantity.startswith("Messages") else "xy",
        )
        for quantity, series in quantities.items()
    ]

    name, slowest = max(timings.items(), key=lambda item: max(item[1].iterations.values()))
    (smallest, *_, largest), played = slowest.iterations, max(slowest.time_ms)
    fewest = min(timing.iterations[largest] for timing in timings.values())
    return Measured(
        f"In the slowest case ({name}) iterations rise from "
        f"{shown(slowest.iterations[smallest], '.1f')} at {smallest:,} users to "
        f"{shown(slowest.iterations[largest], '.1f')} at {largest:,}, where the fastest takes "
        f"{shown(fewest, '.1f')}. At {played:,} users and 1 ms a message, the slowest case's "
        f"protocol ends after {shown(slowest.time_ms[played], '.1f')} ms and "
        f"{shown(slowest.messages[played], '.2f')} messages a user.",
        numbers,
        charts,
    )
