"""`d2dsim report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from d2dsim.cli import terminal


def command(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The folder that a command's --out wrote."),
    ],
    number: Annotated[
        int | None,
        typer.Option("--round", metavar="N", help="Replay this round, from 0. Unset: the last."),
    ] = None,
) -> None:
    """Write DIR/report.html, one file to open in a browser."""
    from d2dsim.report.folder import write_report

    with terminal.progress_bar("Writing the report"):
        path, notes = write_report(folder, number)
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    print(path)
