"""`d2dsim sweep`, and what `best-range` shares with it."""

import math
import shutil
import signal
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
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
    import pandas as pd

    from d2dsim.study.result import Sweep

OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Store each run here. The same command resumes."),
]

# A narrow terminal drops the last ones.
_USUAL = (
    "delivered_welfare_per_user", "share_of_optimum", "failure_rate", "termination_time_s",
    "termination_time_s_p95", "matched_welfare_per_user", "messages_per_user",
)  # fmt: skip


def command(
    source: ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A key's values: a list, or START:STOP:STEP."),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="KEY=VALUE", help="Compare a varied key's other values with this."),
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
        result = run_sweep(
            scenario, grid, baseline, None, optimum, out, workers, scheduler, progress
        )
    if as_json:
        tables = {"summary": result.summary, "differences": result.differences}
        rows = {name: _records(table) for name, table in tables.items() if table is not None}
        terminal.print_json(result._description | rows)
    else:
        print_summary(result)
    conclude(result, out)


@contextmanager
def watched(caption: str, out: Path | None) -> Iterator[Callable[[float], None]]:
    """Show progress, and say what an interruption has left."""
    # Batch systems end a job with SIGTERM, which then does what Ctrl-C does.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with terminal.progress_bar(caption) as bar, redirect_stdout(sys.stderr):
            yield bar
    except KeyboardInterrupt:
        kept = f"The finished runs are in {out}: repeat the command to go on."
        print(f"Interrupted. {kept if out else 'Only --out DIR keeps runs.'}", file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def print_summary(result: "Sweep") -> None:
    """The main metrics of each point, and their differences, with half their 95% intervals."""
    from d2dsim.study.grid import describe

    summary, leading = result.summary, result._leading
    present = {name: summary.get(f"{name}_mean", summary.get(name)) for name in (*leading, *_USUAL)}
    metrics = [
        name
        for name, means in present.items()
        if means is not None and (name in leading or means.fillna(0).any())
    ]
    _print_metrics(summary, result._description["varied"], metrics, "")
    if result.differences is not None:
        print(f"Less {describe(result._description['baseline'])}, paired by replication:")
        _print_metrics(result.differences, result._description["varied"], metrics, "+")


def _print_metrics(table: "pd.DataFrame", varied: list[str], metrics: list[str], sign: str) -> None:
    from d2dsim.results.metrics import label

    columns = [[key.replace(".", ".\n", 1), *map(str, table[key])] for key in varied]
    columns.append(["Runs", *(f"{count:,}" for count in table["replications"])])
    needed = len(columns) + 1
    for name in metrics:
        if (means := table.get(f"{name}_mean", table.get(name))) is not None:
            highs = table[f"{name}_ci_high"] if f"{name}_mean" in table else means
            cells = [with_margin(*pair, sign) for pair in zip(means, highs, strict=True)]
            heading = textwrap.fill(label(name), max(9, *map(len, cells)), break_long_words=False)
            columns.append([heading, *cells])
    widths = [3 + max(map(len, "\n".join(column).splitlines())) for column in columns]
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 120
    while len(columns) > needed and sum(widths[: len(columns)]) > room:
        columns.pop()
    header, *rows = zip(*columns, strict=True)
    terminal.print_table(rows, header)


def with_margin(mean: float, high: float, sign: str = "") -> str:
    """A mean and half its interval, to the digits that the interval supports.

    >>> with_margin(0.59812, 0.60045), with_margin(1234.5, 1400), with_margin(2, 2)
    ('0.5981 ±0.0023', '1,234 ±166', '2')
    """
    if math.isnan(mean):
        return "-"
    if not (margin := high - mean) > 1e-9 * abs(mean):
        return f"{mean:{sign},.4g}" if abs(mean) < 1000 else f"{mean:{sign},.0f}"
    digits = max(1 - math.floor(math.log10(margin)), 0)
    return f"{mean:{sign},.{digits}f} ±{margin:,.{digits}f}"


def conclude(result: "Sweep", out: Path | None) -> None:
    """Print the warnings and where the results are. Exit with 1 if runs are missing."""
    terminal.print_warnings(result.warnings)
    if out:
        reused = max(len(result.runs) - result.computed, 0)
        print(f"Saved to {out}: {result.computed:,} new runs, {reused:,} reused", file=sys.stderr)
    if result.missing:
        raise typer.Exit(1)


def _records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    return [
        {name: None if value != value else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]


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
