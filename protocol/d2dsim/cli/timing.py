"""`d2dsim timing`."""

import sys
from typing import Annotated

import typer

from d2dsim.cli import terminal
from d2dsim.cli.options import (
    JsonOption,
    ScenarioArgument,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    load_scenario,
)
from d2dsim.cli.sweep import OutOption, watched
from d2dsim.errors import InputError


def command(
    source: ScenarioArgument,
    users: Annotated[
        str | None,
        typer.Option(metavar="N,N,...", help="Measure growth over these sizes, three or more."),
    ] = None,
    deadline_s: Annotated[
        float | None,
        typer.Option(metavar="S", help="Find the chance that everyone has decided by then."),
    ] = None,
    probability: Annotated[
        float | None,
        typer.Option(metavar="P", help="Claim that chance to be at least P. Default: 0.95."),
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(metavar="N", help="Exactly N runs. Default: until the verdict is clear."),
    ] = None,
    max_replications: Annotated[
        int | None,
        typer.Option(metavar="N", help="Give up after N. For a deadline, 2000 up to P = 0.99."),
    ] = None,
    settings: SetOption = None,
    seed: SeedOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Test a timing claim: growth with the users, or a deadline.

    Without --users or --deadline-s, growth is measured on sizes that take about a minute. The exit
    status is 0 whatever the verdict.
    """
    scenario = load_scenario(source, settings, seed)
    sizes = None if users is None else _sizes(users)

    from d2dsim.timing_study.question import Question

    question = Question.of(scenario, sizes, deadline_s, probability, replications, max_replications)

    from d2dsim.timing_study.run import run_timing
    from d2dsim.timing_study.sampling import Points
    from d2dsim.timing_study.statements import summary_lines

    named = [source, *(word for setting in settings or () for word in ("--set", setting))]
    with watched("Timing", out) as progress:
        result = run_timing(Points(scenario), question, named, out, workers, scheduler, progress)
    if as_json:
        terminal.print_json(result.summary)
    else:
        terminal.print_table(summary_lines(result.summary))
        # Outside the table, which would break it into lines that cannot be pasted.
        print(
            f"\nTo replay it, and see its chain of waiting:\n{result.summary['slowest']['command']}"
        )
    terminal.print_warnings(result.warnings)
    if out:
        reused = max(len(result.runs) - result.computed, 0)
        print(f"Saved to {out}: {result.computed:,} new runs, {reused:,} reused", file=sys.stderr)


def _sizes(text: str) -> list[float]:
    try:
        sizes = [float(size) for size in text.split(",")]
    except ValueError:
        raise InputError(
            f"--users takes three or more sizes, as in 250,1000,4000, not {text!r}"
        ) from None
    return [int(size) if size.is_integer() else size for size in sizes]
