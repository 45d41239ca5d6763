"""`d2dsim new`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from d2dsim.errors import InputError


def command(name: Annotated[str, typer.Argument(help="Writes NAME.toml.")]) -> None:
    """Write a commented scenario to start from."""
    from d2dsim.scenario.starter import starter_text

    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(starter_text())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another name") from None
    print(f"Wrote {path}. Edit it, then: d2dsim run {shlex.quote(str(path))}")
