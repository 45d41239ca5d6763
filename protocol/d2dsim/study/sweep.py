"""`sweep`: a scenario, replicated at every point of a grid."""

import difflib
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, RunError
from d2dsim.executors.choice import Executor
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.sweep import SweepSettings, axes
from d2dsim.study.metrics import estimate, fractions
from d2dsim.study.points import Planner, Point, describe
from d2dsim.study.result import Sweep, collect, save
from d2dsim.study.runner import Runner, check_scenario, open_runner
from d2dsim.study.tables import Sample

DEFAULT_REPLICATIONS = 10
# Stopping as soon as an interval looks narrow favours samples whose spread is low by chance.
_LEAST_FOR_PRECISION = 10


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Any] | None = None,
    replications: int | None = None,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    optimum: bool = False,
    metric: str | None = None,
    precision: float | str | None = None,
    max_replications: int | None = None,
    progress: Callable[[float], None] | None = None,
    _executor: Executor | None = None,
) -> Sweep:
    """Run a scenario `replications` times at every combination of the values in `vary`.

    `vary` maps dotted keys to lists. It, `replications`, `metric`, `precision` and
    `max_replications` default to the scenario's `[sweep]` table. With `out`, each run is stored as
    it ends, and a later call runs only what is missing. Runs go to `workers` local processes, by
    default one a core, or to the Dask cluster at `scheduler`. `progress` is called with the share
    of the work that is done.

    Runs that fail are counted in `.missing`, with a RuntimeWarning. If all fail, RunError.

    >>> line = Scenario(network={"kind": "line"}, weights={"values": [1]})
    >>> sweep(line, {"network.users": [4, 6]}, 2, workers=1).summary["pairs_mean"].tolist()
    [2.0, 3.0]
    """
    check_scenario(scenario, "sweep")
    chosen = {
        "replications": replications,
        "metric": metric,
        "precision": precision,
        "max_replications": max_replications,
    }
    changes = {f"sweep.{name}": value for name, value in chosen.items() if value is not None}
    result = run_sweep(
        scenario.replace(changes), vary, out, workers, scheduler, optimum, progress, _executor
    )
    report_missing(result)
    return result


def run_sweep(
    scenario: Scenario,
    vary: Mapping[str, Any] | None,
    out: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    optimum: bool,
    progress: Callable[[float], None] | None,
    executor: Executor | None = None,
) -> Sweep:
    """`sweep`, with its settings in the scenario, and silent about missing runs."""
    settings = scenario.sweep or SweepSettings()
    if not isinstance(vary, Mapping | None):
        raise InputError('vary must map keys to values, as in {"network.range_m": [10, 20]}')
    planner = Planner(scenario, bool(optimum))
    points = planner.grid(axes(settings.vary if vary is None else vary))
    first = settings.replications or DEFAULT_REPLICATIONS
    if settings.precision is not None:
        first = max(first, min(_LEAST_FOR_PRECISION, settings.max_replications))
    counts = [first] * len(points)
    folder = None if out is None else Path(out).expanduser()

    with open_runner(folder, workers, scheduler, executor) as runner:
        runner.store.admit(points, "sweep", planner.optimum)

        def finish(whole: bool) -> Sweep:
            samples = list(map(runner.sample, points, counts))
            notes = _short_of_precision(samples, settings)
            result = collect(samples, planner, settings.metric, notes, runner.computed)
            if folder:
                save(result, folder, (lambda stem: _draw(result, stem)) if whole else None)
            return result

        try:
            _replicate(runner, points, counts, settings, progress)
        except KeyboardInterrupt:
            if folder:
                finish(whole=False)
            raise
        return finish(whole=True)


def report_missing(result: Sweep) -> None:
    """Python has no exit status, and a table with fewer runs looks like any other."""
    if result.missing:
        errors = (text for text in result.warnings if text.startswith("Failed"))
        message = f"{result.missing:,} of {len(result.runs):,} runs are missing. {next(errors, '')}"
        if result.missing == len(result.runs):
            raise RunError(message)
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _replicate(
    runner: Runner,
    points: Sequence[Point],
    counts: list[int],
    settings: SweepSettings,
    progress: Callable[[float], None] | None,
) -> None:
    """Run `counts`, and raise them in stages until the precision is reached."""
    # Which metrics there are depends on the scenario, so only a run can tell.
    if settings.changed("metric"):
        _check_metric(runner, points, settings.metric)

    while True:
        runner.complete(list(zip(points, counts, strict=True)), progress)
        if settings.precision is None:
            return
        more = [_next_count(sample, settings) for sample in map(runner.sample, points, counts)]
        if more == counts:
            return
        counts[:] = more


def _check_metric(runner: Runner, points: Sequence[Point], metric: str) -> None:
    known: dict[str, Any] = {}
    for tried in (points[:1], points):
        runner.complete([(point, 1) for point in tried])
        for point in tried:
            known |= fractions(runner.sample(point, 1).summaries)
        if metric in known:
            return
    if known:
        nearest = difflib.get_close_matches(metric, list(known), 1)
        hint = f"did you mean {nearest[0]}?" if nearest else f"they have {', '.join(known)}"
        if "optim" in metric and "optimal_welfare" not in known:
            hint = "add --optimum"
        raise InputError(f"sweep.metric: the runs have no {metric}; {hint}")


def _next_count(sample: Sample, settings: SweepSettings) -> int:
    """It follows from the first runs alone, so every executor and every resumption stops alike."""
    found = estimate(sample.summaries, settings.metric)
    target = settings.half_width(found.value)
    if sample.missing or not found.half_width > target:
        return sample.wanted
    growth = min(max((found.half_width / target) ** 2, 1.2), 4) if target else 4
    return max(sample.wanted, min(math.ceil(sample.wanted * growth), settings.max_replications))


def _short_of_precision(samples: Sequence[Sample], settings: SweepSettings) -> list[str]:
    if settings.precision is None:
        return []
    notes = []
    for sample in samples:
        found = estimate(sample.summaries, settings.metric)
        if not found.half_width <= settings.half_width(found.value):
            where = f" at {describe(sample.point.cells)}" if sample.point.cells else ""
            reached = "unknown" if math.isnan(found.half_width) else f"{found.half_width:.3g}"
            notes.append(
                f"The precision {settings.precision} was not reached{where}: after "
                f"{len(sample.summaries):,} runs the half-width of {settings.metric} is {reached}."
            )
    return notes


def _draw(result: Sweep, stem: Path) -> None:
    from d2dsim.plot.sweep import draw_sweep

    draw_sweep(result.summary, result._description["varied"], result._description["metric"], stem)
