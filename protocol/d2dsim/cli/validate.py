"""`d2dsim validate`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from d2dsim.cli import terminal
from d2dsim.cli.options import JsonOption, SchedulerOption, WorkersOption, load_scenario

_LEGEND = (
    "Brackets hold 95% intervals, and a difference is clear when it is over 2.5 half-widths. "
    "P(2) is the chance of weight 2 rather than 1. --json gives every number and rule."
)


def command(
    full: Annotated[
        bool, typer.Option("--full", help="Larger networks and more runs: minutes, not seconds.")
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Test this claim alone, as in grid-rounds. Repeatable."),
    ] = None,
    data: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="A scenario that reads real users, for real-data."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save validate.json and figures here.")
    ] = None,
    as_json: JsonOption = False,
    seed: Annotated[int, typer.Option(min=0, help="Every run's seed follows from it.")] = 1,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier results in DIR.")] = False,
) -> None:
    """Test the paper's claims, by runs made on the spot.

    The exit status is 0 whatever the verdicts are.
    """
    from d2dsim.executors.choice import open_executor
    from d2dsim.results.folder import check_folder
    from d2dsim.validation import folder, sample_sizes, validation
    from d2dsim.validation.runner import Runner
    from d2dsim.validation.survey import survey

    ids = validation.chosen(only or ())
    users = None if data is None else survey(load_scenario(data, None))
    if users and "real-data" not in ids:
        terminal.print_warnings(["--data has no effect without --only real-data."])
    if out:
        check_folder(out, force, folder.LAYOUT)

    def announce(name: str) -> None:
        print(f"Testing {name} ({ids.index(name) + 1} of {len(ids)})", file=sys.stderr, flush=True)

    with open_executor(workers, scheduler) as executor, terminal.progress_bar("Runs") as progress:
        sizes = sample_sizes.FULL if full else sample_sizes.DEFAULT
        runner = Runner(executor, sizes, seed, users, progress=progress)
        found = validation.validate(runner, ids, announce)
    if as_json:
        terminal.print_json(found.document)
    else:
        _print_findings(found.document)
    for entry in found.document["claims"]:
        terminal.print_warnings(entry["warnings"])
    if out:
        folder.write_folder(out, found, force)
        print(f"Saved to {out}", file=sys.stderr)


def _print_findings(document: dict[str, Any]) -> None:
    rows = []
    for entry in document["claims"]:
        rows += [(entry["id"], entry["verdict"].upper()), ("  paper", entry["claim"])]
        rows += [("  measured", entry["measured"]), ("  reason", entry["reason"]), ("", "")]
    for entry in document["beyond"]:
        rows += [(entry["id"], f"Beyond the paper. {entry['question']}")]
        rows += [("  measured", entry["measured"]), ("", "")]
    if len(document["claims"]) > 1:
        for verdict in ("holds", "conditional", "fails", "not-run"):
            if ids := [entry["id"] for entry in document["claims"] if entry["verdict"] == verdict]:
                rows.append((f"{verdict}: {len(ids)}", ", ".join(ids)))
    terminal.print_table([*rows, ("", _LEGEND)])
