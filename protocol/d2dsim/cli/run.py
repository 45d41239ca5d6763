"""`d2dsim run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from d2dsim.cli import terminal
from d2dsim.cli.options import JsonOption, ScenarioArgument, SeedOption, SetOption, load_scenario
from d2dsim.errors import InputError, RunError


def command(
    source: ScenarioArgument,
    settings: SetOption = None,
    seed: SeedOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the results here.")] = None,
    as_json: JsonOption = False,
    optimum: Annotated[bool, typer.Option("--optimum", help="Find the best welfare too.")] = False,
    trace: Annotated[bool, typer.Option("--trace", help="Save every event; needs --out.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier results in DIR.")] = False,
) -> None:
    """Run a scenario once."""
    scenario = load_scenario(source, settings, seed)
    if trace and out is None:
        raise InputError("--trace writes DIR/trace.csv, so it needs --out DIR")

    from d2dsim.results.folder import check_folder
    from d2dsim.results.own_metrics import add_own_metrics
    from d2dsim.results.summary_text import summary_lines
    from d2dsim.simulation.run import run_rounds

    if out:
        check_folder(out, force)
    # What a user's own protocol prints must not end up inside the JSON.
    with terminal.progress_bar("Simulating") as progress, redirect_stdout(sys.stderr):
        result = run_rounds(scenario, optimum=optimum, trace=trace, progress=progress)
        try:
            add_own_metrics(result)
        except (InputError, RunError):
            if out:
                result.save(out, overwrite=force)
                print(f"Saved to {out}, without the metric that failed", file=sys.stderr)
            raise
    if as_json:
        terminal.print_json(result.summary)
    else:
        terminal.print_table(summary_lines(result.summary))
    terminal.print_warnings(result.summary["warnings"])
    if out:
        with terminal.progress_bar("Saving"):
            result.save(out, overwrite=force)
        print(f"Saved to {out}", file=sys.stderr)
