"""`best_range`: the sharing range that delivers the most welfare."""

import math
from collections.abc import Callable, Iterator, Mapping
from decimal import ROUND_CEILING, Context
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from d2dsim.errors import InputError, RunError
from d2dsim.results.metrics import label
from d2dsim.scenario.model import Scenario
from d2dsim.stats import Estimate
from d2dsim.study.collect import collect
from d2dsim.study.distances import no_distances, survey
from d2dsim.study.metrics import estimate, fractions
from d2dsim.study.points import Planner, Point
from d2dsim.study.result import BestRange, Sweep, save_sweep
from d2dsim.study.runner import Runner, check_runs, check_scenario, open_runner
from d2dsim.study.search import Finding, Reading, Search
from d2dsim.version import FORMAT_VERSION, __version__

_KEY, _METRIC = "network.range_m", "delivered_welfare_per_user"
# Small networks are noisier and quicker, so by default they get more replications.
_USERS_A_RANGE, _FEWEST, _MOST = 80_000, 8, 40
_USUAL_RANGES = 14  # how many a search tries is not known ahead; this paces the progress


def best_range(
    scenario: Scenario,
    *,
    network: Any = None,
    min_range_m: float | None = None,
    max_range_m: float | None = None,
    max_failure_rate: float | None = None,
    max_termination_time_s: float | None = None,
    replications: int | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> BestRange:
    """Find the `network.range_m` with the highest mean delivered welfare per user.

    Args:
        scenario: Any scenario whose users have distances.
        network: A NetworkX graph, or an (n, 2) array of metres, to use instead of the scenario's.
        min_range_m, max_range_m: The span to search. By default, the ranges that give a user 0.25
            to 100 neighbours.
        max_failure_rate, max_termination_time_s: Allow only ranges whose means keep to these.
        replications: Runs at each range. By default 8 to 40, more for small networks.
        out, workers, scheduler, progress: As in `sweep`.

    Returns:
        A BestRange, with `range_m`, `summary` (the answer with its intervals), `warnings` and
        `sweep` (the ranges tried). A run that fails raises RunError, as the search needs it.

    >>> two_pairs = [[0, 0], [3, 0], [50, 0], [58, 0]]
    >>> lossless = {"handshake": "abstract", "sharing": "perfect"}
    >>> scenario = Scenario(channel=lossless, weights={"values": [1]})
    >>> best = best_range(scenario, network=two_pairs, replications=2, workers=1)
    >>> best.summary["delivered_welfare_per_user"], 8 <= best.range_m < 47
    (0.5, True)
    """
    check_scenario(scenario, "best_range")
    _check("min_range_m", min_range_m, 1e-9, 1e9)
    _check("max_range_m", max_range_m, 1e-9, 1e9)
    _check("max_failure_rate", max_failure_rate, 0, 1)
    _check("max_termination_time_s", max_termination_time_s, 0, 1e9)
    _check("replications", replications, 2, 1_000_000, whole=True)
    asked = {"failure_rate": max_failure_rate, "termination_time_s": max_termination_time_s}
    limits = {name: float(most) for name, most in asked.items() if most is not None}

    planner = Planner(scenario, optimum=False, network=network)
    low_m, high_m, users = _span(planner, min_range_m, max_range_m)
    count = int(replications or min(max(round(_USERS_A_RANGE / users), _FEWEST), _MOST))
    check_runs(count * _USUAL_RANGES)
    folder = None if out is None else Path(out).expanduser()
    with open_runner(folder, workers, scheduler) as runner:
        meter = _Meter(planner, runner, count, limits, progress)
        try:
            finding = Search(meter.measure, limits).find(low_m, high_m)
        except (KeyboardInterrupt, _Incomplete):
            if folder and meter.points:
                save_sweep(meter.sweep([]), folder, planner.inputs_to_save, None)
            raise
        searched_m = min(meter.points), max(meter.points)
        curve = meter.sweep(list(_remarks(finding, searched_m, limits)))
        answer = _answer(finding, searched_m, limits, curve)
        if folder:
            from d2dsim.plot.sweep import draw_best_range

            def draw(stem: Path) -> None:
                draw_best_range(curve.summary, answer, curve._leading, label, stem)

            save_sweep(curve, folder, planner.inputs_to_save, draw, answer)
    if progress:
        progress(1.0)
    return BestRange(answer, curve)


class _Incomplete(RunError):
    """Some runs at a range failed."""


class _Meter:
    """Runs the ranges that the search asks for."""

    def __init__(
        self,
        planner: Planner,
        runner: Runner,
        count: int,
        limits: Mapping[str, float],
        progress: Callable[[float], None] | None,
    ) -> None:
        self.points: dict[float, Point] = {}
        self._planner, self._runner, self._count = planner, runner, count
        self._limits, self._progress = limits, progress

    def measure(self, ranges_m: list[float]) -> list[Reading]:
        points, before = self._planner.grid({_KEY: ranges_m}), len(self.points)
        self._runner.store.admit(points, "best-range", optimum=False)
        self.points.update(zip(ranges_m, points, strict=True))

        def report(share: float) -> None:
            if self._progress:
                done = before + share * len(points)
                self._progress(done / max(_USUAL_RANGES, done + 1))

        self._runner.complete([(point, self._count) for point in points], report)
        return [self._reading(point) for point in points]

    def sweep(self, notes: list[str]) -> Sweep:
        samples = [self._runner.sample(self.points[m], self._count) for m in sorted(self.points)]
        return collect(samples, self._planner, _METRIC, notes, self._runner.computed)

    def _reading(self, point: Point) -> Reading:
        sample = self._runner.sample(point, self._count)
        if failed := next((run for run in sample.runs if not run.summary), None):
            raise _Incomplete(
                f"{sample.missing:,} of {self._count:,} runs are missing at {_KEY} = "
                f"{point.cells[_KEY]:g}. Failed with seed {failed.seed}: {failed.error}"
            )
        welfare, users = fractions(sample.summaries)[_METRIC]
        limited = {name: estimate(sample.summaries, name) for name in self._limits}
        return Reading(np.asarray(welfare / (users.mean() or 1)), limited)


def _check(name: str, value: Any, least: float, most: float, whole: bool = False) -> None:
    if value is None:
        return
    number = float(value) if isinstance(value, Real) else math.nan
    if not least <= number <= most or (whole and number % 1):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {least:g} to {most:,.0f}, not {value!r}")


def _span(planner: Planner, low_m: float | None, high_m: float | None) -> tuple[float, float, int]:
    network = planner.base.network if planner.network is None else None
    if network and not (network.has_positions or network.kind == "links"):
        raise no_distances(network.kind)
    *usual_m, users = survey(planner.set_up({_KEY: 0}))
    # Rounded up, so that the users who are just that far apart do link.
    first_m, last_m = (
        float(Context(3, ROUND_CEILING).create_decimal(f"{m:.12g}")) for m in usual_m
    )
    if low_m is None:
        low_m = min(first_m, (high_m or last_m) / 2)
    if high_m is None:
        high_m = max(last_m, 2 * low_m)
    else:
        planner.grid({_KEY: [high_m]})  # too many links are reported before the first run
    if low_m >= high_m:
        raise InputError(f"min_range_m ({low_m:g}) must be below max_range_m ({high_m:g})")
    return float(low_m), float(high_m), users


def _remarks(
    finding: Finding, searched_m: tuple[float, float], limits: Mapping[str, float]
) -> Iterator[str]:
    span = f"{searched_m[0]:g} to {searched_m[1]:g} m"
    if finding.peak is None:
        wanted = " and ".join(f"{name} at most {most:g}" for name, most in limits.items())
        yield f"No range from {span} has {wanted}. Relax the limit, or lower --min-range-m."
        return
    if not finding.peak.height.value:
        yield f"No allowed range from {span} delivers any welfare."
    if finding.flat_m:
        yield (
            f"The curve is flat: from {finding.flat_m[0]:g} to {finding.flat_m[1]:g} m, welfare "
            "is within 1% of the best, or too noisy to tell from it without more "
            "--replications."
        )
    if finding.at_edge:
        yield (
            f"The best range may lie at the edge of the search ({span}), or beyond it. "
            "--min-range-m and --max-range-m widen the search."
        )


def _answer(
    finding: Finding, searched_m: tuple[float, float], limits: Mapping[str, float], curve: Sweep
) -> dict[str, Any]:
    def with_interval(name: str, found: Estimate | None) -> dict[str, float | None]:
        names = (name, f"{name}_ci_low", f"{name}_ci_high")
        return dict(zip(names, found or (None, None, None), strict=True))

    range_m, height = finding.peak or (None, None)
    answer: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": __version__}
    answer |= with_interval("range_m", range_m) | with_interval(_METRIC, height)
    for name in ("failure_rate", "termination_time_s"):
        means = curve.summary[f"{name}_mean"]
        there = np.interp(range_m.value, curve.summary[_KEY], means) if range_m else math.nan
        answer[name] = None if math.isnan(there) else float(there)
        answer[f"max_{name}"] = limits.get(name)
    return answer | {
        "method": finding.method,
        "limited_by": finding.limited_by,
        "flat": finding.flat_m is not None,
        "at_edge": finding.at_edge,
        "searched_from_m": searched_m[0],
        "searched_to_m": searched_m[1],
        "replications": curve._description["replications"],
        "warnings": curve.warnings,
    }
