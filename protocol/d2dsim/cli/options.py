"""The arguments that several commands take."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from d2dsim.errors import InputError

if TYPE_CHECKING:
    from d2dsim.scenario.model import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML file, or a bundled scenario such as disk, grid or wifi."
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in network.range_m=30."),
]
SeedOption = Annotated[int | None, typer.Option("--seed", help="Replace the scenario's seed.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document, and no table.")]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Local processes. Default: one a core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]


def load_scenario(source: str, settings: list[str] | None, seed: int | None = None) -> "Scenario":
    """The scenario that SCENARIO, --set and --seed describe."""
    from d2dsim.scenario.model import Scenario
    from d2dsim.scenario.reading import parse_value

    changes: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, as in network.range_m=30, not {setting!r}")
        changes[key.strip()] = parse_value(value.strip())
    if seed is not None:
        changes["seed"] = seed
    return Scenario.load(source, changes)
