"""`sweep`: a scenario, replicated at every point of a grid."""

import difflib
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, RunError
from d2dsim.executors.choice import Executor
from d2dsim.results.metrics import label
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.sweep import SweepSettings, axes
from d2dsim.study.collect import collect
from d2dsim.study.grid import describe, find_baseline
from d2dsim.study.metrics import estimate, fractions
from d2dsim.study.points import Planner, Point, count_points
from d2dsim.study.result import Sweep, save_sweep
from d2dsim.study.runner import MAX_RUNS, Runner, check_runs, check_scenario, open_runner
from d2dsim.study.tables import Sample

DEFAULT_REPLICATIONS = 10
# Stopping as soon as an interval looks narrow favours samples whose spread is low by chance.
_LEAST_FOR_PRECISION = 10


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Any] | None = None,
    replications: int | None = None,
    *,
    network: Any = None,
    baseline: Mapping[str, Any] | str | None = None,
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

    Replication k has the same seed at every point. What is not given of `vary`, `replications`,
    `baseline`, `metric`, `precision` and `max_replications` comes from the `[sweep]` table.

    Args:
        scenario: What to run.
        vary: Dotted keys, each with a list of values or a range such as "10:50:10".
        replications: Runs at each point; 10 by default.
        network: A NetworkX graph, or an (n, 2) array of metres, to use instead of the scenario's.
        baseline: One varied key with one of its values, as {KEY: VALUE} or "KEY=VALUE". Every
            other value is compared with it, replication by replication, in `.differences`.
        out: A folder. Each run is stored as it ends, and a later call runs only what is missing.
        workers: How many local processes; by default, one a core.
        scheduler: The address of a Dask cluster to run on instead.
        optimum: Find each run's best possible welfare too.
        metric: What to show first, and what `precision` applies to.
        precision: Replicate until half of the metric's 95% interval is at most this number, or
            this share of its mean, such as "1%".
        max_replications: Where `precision` gives up; 1,000 by default.
        progress: Called with the share of the work that is done.

    Returns:
        A Sweep, with the DataFrames `runs`, `summary` and `differences`. Runs that fail are
        counted in its `missing`, with a RuntimeWarning. If all fail, RunError is raised.

    >>> line = Scenario(network={"kind": "line"}, weights={"values": [1]})
    >>> study = sweep(line, {"network.users": [4, 10]}, 2, baseline="network.users=4", workers=1)
    >>> study.summary["pairs_mean"].tolist(), study.differences["pairs_mean"].tolist()
    ([2.0, 5.0], [3.0])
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
        scenario.replace(changes), vary, baseline, network, optimum,
        out, workers, scheduler, progress, _executor,
    )  # fmt: skip
    report_missing(result)
    return result


def run_sweep(
    scenario: Scenario,
    vary: Mapping[str, Any] | None,
    baseline: Mapping[str, Any] | str | None,
    network: Any,
    optimum: bool,
    out: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[float], None] | None,
    executor: Executor | None = None,
) -> Sweep:
    """`sweep`, with its settings in the scenario, and silent about missing runs."""
    settings = scenario.sweep or SweepSettings()
    if not isinstance(vary, Mapping | None):
        raise InputError('vary must map keys to values, as in {"network.range_m": [10, 20]}')
    grid = axes(settings.vary if vary is None else vary)
    # The table's baseline goes with the table's grid, which `vary` may have replaced.
    if baseline is None and settings.baseline:
        applies = not settings.vary or grid == axes(settings.vary)
        varied = settings.baseline.partition("=")[0].strip() in grid
        baseline = settings.baseline if applies or varied else None
    first = settings.replications or DEFAULT_REPLICATIONS
    if settings.precision is not None:
        first = max(first, min(_LEAST_FOR_PRECISION, settings.max_replications))
    check_runs(first * count_points(grid))
    base = None if baseline is None else find_baseline(baseline, grid)
    planner = Planner(scenario, bool(optimum), network=network)
    points = planner.grid(grid)
    fixed = {key: values[0] for key, values in grid.items() if len(values) == 1}
    counts = [first] * len(points)
    folder = None if out is None else Path(out).expanduser()

    with open_runner(folder, workers, scheduler, executor) as runner:
        runner.store.admit(points, "sweep", planner.optimum)

        def finish(whole: bool) -> Sweep:
            samples = list(map(runner.sample, points, counts))
            notes = _short_of_precision(samples, settings)
            result = collect(samples, planner, settings.metric, notes, runner.computed, base, fixed)
            if folder:
                draw = (lambda stem: _draw(result, stem)) if whole else None
                save_sweep(result, folder, planner.inputs_to_save, draw)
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
        most = min(settings.max_replications, MAX_RUNS // len(points))
        samples = map(runner.sample, points, counts)
        more = [_next_count(sample, settings, most) for sample in samples]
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


def _next_count(sample: Sample, settings: SweepSettings, most: int) -> int:
    """It follows from the first runs alone, so every executor and every resumption stops alike."""
    found = estimate(sample.summaries, settings.metric)
    target = settings.half_width(found.value)
    if sample.missing or not found.half_width > target:
        return sample.wanted
    growth = min(max((found.half_width / target) ** 2, 1.2), 4) if target else 4
    return max(sample.wanted, min(math.ceil(sample.wanted * growth), most))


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

    draw_sweep(result.summary, result._description["varied"], result._leading, label, stem)
