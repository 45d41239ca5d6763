"""`d2dsim best-range`."""

from collections.abc import Iterator
from typing import Annotated, Any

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
from d2dsim.cli.sweep import (
    OutOption,
    conclude,
    print_summary,
    watched,
    with_margin,
)


def command(
    source: ScenarioArgument,
    settings: SetOption = None,
    out: OutOption = None,
    seed: SeedOption = None,
    min_range_m: Annotated[
        float | None, typer.Option(metavar="M", help="Search from here. Default: 0.25 neighbours.")
    ] = None,
    max_range_m: Annotated[
        float | None, typer.Option(metavar="M", help="Search up to here. Default: 100 neighbours.")
    ] = None,
    max_failure_rate: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Allow only this mean failure rate.")
    ] = None,
    max_termination_time_s: Annotated[
        float | None, typer.Option(metavar="S", help="Allow only this mean termination time.")
    ] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at each range. Default: 8 to 40, by size.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the sharing range that delivers the most welfare."""
    scenario = load_scenario(source, settings, seed)

    from d2dsim.study.best_range import best_range

    with watched("Searching", out) as progress:
        best = best_range(
            scenario,
            min_range_m=min_range_m,
            max_range_m=max_range_m,
            max_failure_rate=max_failure_rate,
            max_termination_time_s=max_termination_time_s,
            replications=replications,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        terminal.print_json(best.summary)
    else:
        print_summary(best.sweep)
        terminal.print_table(_headlines(best.summary))
    conclude(best.sweep, out)
    if best.range_m is None:
        raise typer.Exit(1)


def _headlines(answer: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from d2dsim.results.summary_text import duration

    if answer["range_m"] is None:
        yield "Best range", "none keeps to the limits"
        return
    low_m, high_m = answer["range_m_ci_low"], answer["range_m_ci_high"]
    yield "Best range", f"{answer['range_m']:g} m  (95% interval {low_m:g} to {high_m:g} m)"
    name = "delivered_welfare_per_user"
    yield "Delivered welfare", f"{with_margin(answer[name], answer[f'{name}_ci_high'])} per user"
    if answer["failure_rate"] is not None:
        yield "Failure rate", f"{answer['failure_rate']:.1%} of pairs"
    yield "Termination time", duration(answer["termination_time_s"])
    if name := answer["limited_by"]:
        yield "Limited by", f"{name} at most {answer[f'max_{name}']:g}"
