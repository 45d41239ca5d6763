"""The command line: arguments in, tables out. Commands import the simulator only when they run."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from d2dsim.cli import best_range, calibrate, check, new, report, run, sweep, timing, validate
from d2dsim.errors import InputError, RunError
from d2dsim.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.command)
app.command("sweep")(sweep.command)
app.command("best-range")(best_range.command)
app.command("timing")(timing.command)
app.command("validate")(validate.command)
app.command("check")(check.command)
app.command("calibrate")(calibrate.command)
app.command("report")(report.command)
app.command("new")(new.command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"d2dsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate phones that pair up to share resources over device-to-device radio.

    Try `d2dsim run disk`, or `d2dsim new mine` for a scenario to edit.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command. The exit status is 0 if it is done, 1 if it failed and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label that the terminal cannot show
    if arguments is None:  # the process is ours: spare it collections amid imports and at exit
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="d2dsim")
    except (InputError, RunError, OSError, MemoryError) as error:
        print(f"Error: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
