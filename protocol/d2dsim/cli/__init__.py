"""The command line: arguments in, tables out. Commands import the simulator only when they run."""

import io
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from d2dsim.errors import InputError, RunError
from d2dsim.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name in "run sweep best-range timing validate check calibrate report new".split():  # noqa: SIM905
    if find_spec(module := f"d2dsim.cli.{name.replace('-', '_')}"):
        app.command(name)(import_module(module).command)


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
    try:
        app(arguments, prog_name="d2dsim")
    except (InputError, RunError, OSError, MemoryError) as error:
        print(f"Error: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
