"""`timing`: a claim about time, tested on any scenario."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from d2dsim.errors import InputError
from d2dsim.executors.choice import Executor
from d2dsim.results.versions import merged_versions
from d2dsim.scenario.model import Scenario
from d2dsim.study.runner import check_scenario, open_runner
from d2dsim.study.tables import Sample, study_warnings
from d2dsim.timing_study import growth_study, statements
from d2dsim.timing_study.deadline import RoundTimes, sample_deadline
from d2dsim.timing_study.measurement import ENDED
from d2dsim.timing_study.question import Question
from d2dsim.timing_study.result import LAYOUT, Timing, save_timing
from d2dsim.timing_study.sampling import Points, Sampler
from d2dsim.timing_study.sizes import choose_sizes
from d2dsim.timing_study.slowest import slowest_run
from d2dsim.timing_study.waiting import waiting_answer, waiting_table
from d2dsim.version import FORMAT_VERSION, __version__


def timing(
    scenario: Scenario,
    users: Iterable[int] | None = None,
    deadline_s: float | None = None,
    probability: float | None = None,
    replications: int | None = None,
    *,
    network: Any = None,
    max_replications: int | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
    _executor: Executor | None = None,
) -> Timing:
    """Test how a scenario's time grows with its users, or how surely it meets a deadline.

    Args:
        scenario: What to run.
        users: Three or more sizes to scale the network to, at constant density or mean degree.
            Without them or a deadline, sizes are chosen that take about a minute.
        deadline_s: Find the chance that the last user has decided by then, at the scenario's own
            size. A round that is cut off, or never ends, is a miss.
        probability: The claim is that this chance is at least so much; 0.95 by default.
        replications: Exactly this many runs, at each size and for the deadline. By default, runs
            are added until the verdicts are clear.
        network: A NetworkX graph, or an (n, 2) array of metres, in place of the scenario's. It has
            one size, so only a deadline can be tested on it.
        max_replications: Where that gives up. By default 160 at each size, or a minute's worth,
            and for a deadline 2,000, or 20 / (1 - probability) if that is more.
        out: A folder. Each run is stored as it ends, and a later call runs only what is missing.
        workers: How many local processes; by default, one a core.
        scheduler: The address of a Dask cluster to run on instead.
        progress: Called with the share that is done of each batch of runs.

    Returns:
        A Timing, with the answers in `growth`, `deadline` and `summary`. If a run fails,
        RunError is raised, as leaving it out would bias them.

    >>> line = Scenario(network={"kind": "line", "users": 20}, weights={"values": [1]})
    >>> study = timing(line, users=[20, 80, 320], deadline_s=0.5, probability=0.8, workers=1)
    >>> last_user = study.growth["termination_time_s"]
    >>> last_user["kind"], round(last_user["exponent"]), study.deadline["verdict"]
    ('power law', 1, 'holds')
    """
    check_scenario(scenario, "timing")
    if network is not None and (users is not None or deadline_s is None):
        raise InputError(
            "growth needs several sizes, but the network given has one and cannot be scaled. "
            "deadline_s= alone works on any network"
        )
    question = Question.of(scenario, users, deadline_s, probability, replications, max_replications)
    points = Points(scenario, network)
    return run_timing(points, question, None, out, workers, scheduler, progress, _executor)


def run_timing(
    points: Points,
    question: Question,
    source: Sequence[str] | None,
    out: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[float], None] | None,
    executor: Executor | None = None,
) -> Timing:
    """`timing`. `source` is how the command line named the scenario, for the replay's command."""
    sized = [points.at(users) for users in question.sizes or ()]
    own = None if question.deadline_s is None else points.own()
    if not (sized or own):
        points.planner.set_up({})  # so that a fault of the scenario is not blamed on a size
    folder = None if out is None else Path(out).expanduser()

    with open_runner(folder, workers, scheduler, executor, LAYOUT) as runner:
        sampler, by_size, times = Sampler(runner, progress), [], None
        if question.asks_growth:
            if not sized:
                sized = list(map(points.at, choose_sizes(points, sampler, question.replications)))
            by_size = growth_study.sample_growth(sampler, sized, question)
        if own and question.deadline_s is not None:
            times = sample_deadline(sampler, own, question.deadline_s, question)
        result = _collect(points, question, source, by_size, times, runner.computed)
        if folder:
            save_timing(result, folder)
    return result


def _collect(
    points: Points,
    question: Question,
    source: Sequence[str] | None,
    by_size: Sequence[Sample],
    times: RoundTimes | None,
    computed: int,
) -> Timing:
    summary: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": __version__}
    summary["seed"] = points.scenario.seed
    curves, warnings = {}, list(points.planner.warnings)
    if by_size:
        summary["growth"] = _without_nan(growth_study.growth_answer(by_size))
        for name, found in summary["growth"].items():
            found["statement"] = statements.growth_statement(name, found)
        curves["growth"] = growth_study.growth_table(by_size)
        warnings += growth_study.growth_warnings(by_size)
    if times and question.deadline_s is not None:
        summary["deadline"] = found = times.answer(question.deadline_s)
        found["statement"] = statements.deadline_statement(found)
        curves["deadline"] = times.table(question.deadline_s)

    parts = {"growth": by_size, "deadline": [times.sample] if times else []}
    shown, samples = parts["deadline"] or by_size, [*by_size, *parts["deadline"]]
    curves["waiting"] = waiting_table(shown[-1])
    summary |= {
        "waiting": waiting_answer(shown[-1]),
        "slowest": slowest_run(shown, points.scenario, source),
        "warnings": [*warnings, *study_warnings(samples)],
        "inputs": {name: digest for s in samples for name, digest in s.point.inputs.items()},
        "scenario": {k: v for k, v in samples[-1].point.resolved.items() if k != "users"},
    }
    versions = merged_versions(run.versions for s in samples for run in s.runs if run.versions)
    return Timing(_without_nan(summary), _runs_table(parts), curves, computed, versions)


def _runs_table(parts: Mapping[str, Sequence[Sample]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "question": part,
            "users": sample.point.cells.get("users", record["users"] / len(record["times_s"])),
            "replication": run.replication,
            "seed": run.seed,
            "outcome": record["outcome"],
            **growth_study.metrics_of(record),
            "termination_time_max_s": (
                max(record["times_s"]) if record["outcome"] == ENDED else math.nan
            ),
        }
        for part, samples in parts.items()
        for sample in samples
        for run, record in zip(sample.runs, sample.summaries, strict=True)
    )


def _without_nan(value: Any) -> Any:
    """JSON has null for what is unknown or infinite."""
    if isinstance(value, dict):
        return {name: _without_nan(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
