"""`d2dsim sweep`, and what `best-range` shares with it."""

import math
import shutil
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from d2dsim.errors import InputError

if TYPE_CHECKING:
    from d2dsim.study.result import Sweep

OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Store each run here. The same command resumes."),
]

_LOG_EVERY_S = 15
_HEADINGS = {  # a narrow terminal drops the last ones
    "delivered_welfare_per_user": "Delivered\nper user",
    "share_of_optimum": "Share of\noptimum",
    "failure_rate": "Failure\nrate",
    "termination_time_s": "Termination\ntime (s)",
    "termination_time_s_p95": "Its 95th\npercentile",
    "matched_welfare_per_user": "Matched\nper user",
    "messages_per_user": "Messages\nper user",
}


def command(
    source: ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A key's values: a list, or START:STOP:STEP."),
    ] = None,
    settings: SetOption = None,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at each point. Default: 10.")
    ] = None,
    out: OutOption = None,
    seed: SeedOption = None,
    optimum: Annotated[bool, typer.Option("--optimum", help="Find each run's optimum.")] = False,
    metric: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="To show first. Default: delivered_welfare_per_user."),
    ] = None,
    precision: Annotated[
        str | None,
        typer.Option(metavar="X", help="Replicate until the metric is known to +-X, or to X%."),
    ] = None,
    max_replications: Annotated[
        int | None, typer.Option(metavar="N", help="Where --precision gives up. Default: 1000.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replicate a scenario over a grid of values, for means with 95% intervals."""
    chosen = {
        "sweep.replications": replications,
        "sweep.metric": metric,
        "sweep.precision": _number_or_text(precision),
        "sweep.max_replications": max_replications,
    }
    scenario = load_scenario(source, settings, seed)
    scenario = scenario.replace({key: value for key, value in chosen.items() if value is not None})
    grid = _grid(vary or [], scenario.sweep.vary if scenario.sweep else {}, settings or [])

    from d2dsim.study.sweep import run_sweep

    with watched("Sweeping", out) as progress:
        result = run_sweep(scenario, grid, out, workers, scheduler, optimum, progress)
    if as_json:
        rows = [
            {name: None if value != value else value for name, value in row.items()}
            for row in result.summary.to_dict("records")
        ]
        terminal.print_json(result._description | {"summary": rows})
    else:
        print_summary(result)
    conclude(result, out)


@contextmanager
def watched(caption: str, out: Path | None) -> Iterator[Callable[[float], None]]:
    """Show progress, as a bar or as lines in a log, and say what an interruption has left."""
    # Batch systems end a job with SIGTERM, which then does what Ctrl-C does.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with terminal.progress_bar(caption) as bar, redirect_stdout(sys.stderr):
            yield bar or _logger(caption)
    except KeyboardInterrupt:
        kept = f"The finished runs are in {out}: repeat the command to go on."
        print(f"Interrupted. {kept if out else 'Only --out DIR keeps runs.'}", file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def print_summary(result: "Sweep") -> None:
    """The main metrics of each point, with half their 95% intervals."""
    summary, first = result.summary, result._description["metric"]
    columns = [
        [key.replace(".", ".\n", 1), *map(str, summary[key])]
        for key in result._description["varied"]
    ]
    columns.append(["Runs", *(f"{count:,}" for count in summary["replications"])])
    needed = len(columns) + 1
    for name in dict.fromkeys([first, *_HEADINGS]):
        means = summary.get(f"{name}_mean", summary.get(name))
        if means is not None and (name == first or means.fillna(0).any()):
            highs = means if name in summary else summary[f"{name}_ci_high"]
            columns.append([_HEADINGS.get(name, name), *map(with_margin, means, highs)])
    widths = [3 + max(map(len, "\n".join(column).splitlines())) for column in columns]
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 120
    while len(columns) > needed and sum(widths[: len(columns)]) > room:
        columns.pop()
    header, *rows = zip(*columns, strict=True)
    terminal.print_table(rows, header)


def with_margin(mean: float, high: float) -> str:
    """A mean and half its interval, to the digits that the interval supports.

    >>> with_margin(0.59812, 0.60045), with_margin(1234.5, 1400), with_margin(2, 2)
    ('0.5981 ±0.0023', '1,234 ±166', '2')
    """
    if math.isnan(mean):
        return "-"
    if not (margin := high - mean) > 1e-9 * abs(mean):
        return f"{mean:,.4g}" if mean < 1000 else f"{mean:,.0f}"
    digits = max(1 - math.floor(math.log10(margin)), 0)
    return f"{mean:,.{digits}f} ±{margin:,.{digits}f}"


def conclude(result: "Sweep", out: Path | None) -> None:
    """Print the warnings and where the results are. Exit with 1 if runs are missing."""
    terminal.print_warnings(result.warnings)
    if out:
        reused = max(len(result.runs) - result.computed, 0)
        print(f"Saved to {out}: {result.computed:,} new runs, {reused:,} reused", file=sys.stderr)
    if result.missing:
        raise typer.Exit(1)


def _number_or_text(text: str | None) -> float | str | None:
    try:
        return text and float(text)
    except ValueError:
        return text


def _grid(options: list[str], table: dict[str, Any], settings: list[str]) -> dict[str, Any]:
    from d2dsim.scenario.sweep import axes, parse_values

    grid = {} if options else axes(table)
    for option in options:
        key, equals, values = map(str.strip, option.partition("="))
        if not (key and equals):
            raise InputError(f"--vary takes KEY=A,B,C, as in network.range_m=10,20, not {option!r}")
        if key in grid:
            raise InputError(f"--vary names {key} twice; give all its values at once")
        grid[key] = parse_values(key, values)
    for key in (setting.partition("=")[0].strip() for setting in settings):
        if key in grid:
            raise InputError(f"{key} is varied, so --set cannot change it; use --vary {key}=...")
    return grid


def _logger(caption: str) -> Callable[[float], None]:
    started = logged = time.monotonic()
    last = 0.0

    def log(done: float) -> None:
        nonlocal started, logged, last
        now = time.monotonic()
        if done < last:  # a further stage has begun
            started = logged = now
        if now - logged >= max(_LOG_EVERY_S, (now - started) / 10) and 0 < done < 1:
            left = timedelta(seconds=round((now - started) * (1 - done) / done))
            print(f"{caption}: {done:.0%} done, about {left} left", file=sys.stderr)
            logged = now
        last = done

    return log
