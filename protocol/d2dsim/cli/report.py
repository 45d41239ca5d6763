"""`d2dsim report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The --out of run, sweep, best-range or validate."),
    ],
    number: Annotated[
        int | None,
        typer.Option("--round", metavar="N", help="Replay this round, from 0. Unset: the last."),
    ] = None,
) -> None:
    """Write DIR/report.html, one file to open in a browser."""
    from d2dsim.report.folder import write_report

    path, notes = write_report(folder, number)
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    print(path)
