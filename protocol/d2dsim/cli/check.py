"""`d2dsim check`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from d2dsim.cli import terminal
from d2dsim.cli.options import JsonOption, ScenarioArgument, SetOption, load_scenario


def command(
    source: ScenarioArgument = "disk",
    settings: SetOption = None,
    users: Annotated[int, typer.Option(help="Most users in a network, up to 5.")] = 4,
    faults: Annotated[
        int | None, typer.Option(min=0, help="Most losses, duplicates and early timeouts in a run.")
    ] = None,
    batch: Annotated[
        int | None, typer.Option(min=1, help="Most messages that reach a user at one instant.")
    ] = None,
    retries: Annotated[
        int | None, typer.Option(min=0, help="Try every max_retries up to this, and unlimited.")
    ] = None,
    all_ids: Annotated[
        bool, typer.Option("--all-ids", help="Try every numbering of the users.")
    ] = False,
    all_directions: Annotated[
        bool, typer.Option("--all-directions", help="Try either end of each link as the sender.")
    ] = False,
    max_states: Annotated[
        int, typer.Option(min=1, help="Give up on a network with more states than this.")
    ] = 2_000_000,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario's protocol through every order of events on every small network.

    Bounds that are not given depend on the size of the network and of the protocol. The output
    says what they were. The exit status is 1 for a violation, if the search was cut short, or
    if the protocol reads a clock or a measurement, which cannot be explored.
    """
    scenario = load_scenario(source, settings)

    from d2dsim.checker.run import check

    given = {"faults": faults, "batch": batch, "retries": retries, "all_ids": all_ids or None}
    given["all_directions"] = all_directions or None
    changes = {name: value for name, value in given.items() if value is not None}
    # What a user's own protocol prints must not end up inside the JSON.
    with terminal.progress_bar("Checking") as progress, redirect_stdout(sys.stderr):
        verdict = check(scenario, users, changes, max_states, progress)
    if as_json:
        terminal.print_json(verdict.document())
    else:
        print(f"Protocol: {verdict.title}")
        header, *rows = verdict.table()
        if rows:
            terminal.print_table(rows, header)
        print("\n".join(verdict.conclusion()))
    if verdict.stop:
        raise typer.Exit(1)
