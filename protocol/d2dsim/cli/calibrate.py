"""`d2dsim calibrate`."""

import json
import sys
from dataclasses import replace
from typing import Annotated, Any

import typer

from d2dsim.cli.options import JsonOption
from d2dsim.errors import InputError


def command(
    positions: Annotated[str, typer.Argument(help="A file of users' labels and places.")],
    links: Annotated[str, typer.Argument(help="A file of received powers in dBm, from u to v.")],
    tx_power_dbm: Annotated[
        float, typer.Option(metavar="DBM", min=-300, max=300, help="At which the users sent.")
    ] = 0.0,
    ignore_heights: Annotated[
        bool, typer.Option("--ignore-heights", help="Take distances on the ground, as a run does.")
    ] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key of [network] for reading one file, as in positions.unit=cm.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit path loss and shadowing to measured links, and print the scenario lines."""
    from d2dsim.calibration import text
    from d2dsim.calibration.fit import fit_radio
    from d2dsim.calibration.measurements import read_measurements
    from d2dsim.cli.terminal import progress_bar

    keys = _file_keys(settings or [])
    with progress_bar("Calibrating") as show:
        measured = read_measurements(
            keys["positions"] | {"file": positions}, keys["links"] | {"file": links}
        )
        show(0.5)
        if ignore_heights:
            measured = replace(measured, places_m=measured.places_m[:, :2])
        fit = fit_radio(measured)
    if as_json:
        print(json.dumps(text.as_json(fit, tx_power_dbm), indent=2))
        return
    print(text.as_table(fit, tx_power_dbm), end="")
    for warning in fit.warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _file_keys(settings: list[str]) -> dict[str, dict[str, Any]]:
    from d2dsim.scenario.reading import parse_value

    keys: dict[str, dict[str, Any]] = {"positions": {}, "links": {}}
    for setting in settings:
        dotted, equals, value = setting.partition("=")
        file, *names = dotted.strip().split(".")
        if not equals or file not in keys or not (len(names) == 1 or names[:-1] == ["columns"]):
            raise InputError(
                f"--set takes positions.KEY=VALUE or links.KEY=VALUE, not {setting!r}; "
                "KEY is one of [network]'s, such as columns or unit"
            )
        table = keys[file]
        if len(names) == 2:
            if not isinstance(table.get("columns"), dict):
                table["columns"] = {}
            table = table["columns"]
        table[names[-1]] = parse_value(value.strip())
    return keys
