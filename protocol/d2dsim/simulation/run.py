"""`simulate`: from a Scenario to a Result."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from d2dsim.errors import InputError
from d2dsim.network.population import count_rounds, populations
from d2dsim.results.own_metrics import add_own_metrics
from d2dsim.results.record import Rows
from d2dsim.results.result import Result
from d2dsim.results.tables import ChunkedTable, CsvFile, RoundsTable, Scratch, Table
from d2dsim.results.totals import Totals
from d2dsim.results.user_totals import UserTotals
from d2dsim.results.warnings import outcome_warnings
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.unused import unused_keys
from d2dsim.simulation.round import Round
from d2dsim.simulation.rows import read_round
from d2dsim.simulation.setup import Setup, prepare
from d2dsim.simulation.trace import Trace
from d2dsim.version import FORMAT_VERSION, __version__

Progress = Callable[[float], None]
RoundListener = Callable[[dict[str, Any], Rows, Rows], None]  # numbers, users, pairs

_READING = 0.2  # the share of the work that a file is taken for


def simulate(
    scenario: Scenario | None = None,
    network: Any = None,
    *,
    optimum: bool = False,
    trace: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Run a scenario once.

    Args:
        scenario: What to run. Unset: the paper's disk.
        network: A NetworkX graph, or an (n, 2) array of metres, in place of the scenario's.
        optimum: Whether to find the best possible welfare too.
        trace: Whether to record every event, as `Result.trace`.
        progress: Called with the share of the work that is done.

    Returns:
        The Result. Bad input raises `InputError`, and a run that cannot end raises `RunError`.

    Example:
        >>> import networkx as nx
        >>> path = nx.Graph([(0, 1, {"weight": 2}), (1, 2, {"weight": 3}), (2, 3, {"weight": 2})])
        >>> summary = simulate(network=path, optimum=True).summary
        >>> summary["matched_welfare"], summary["optimal_welfare"], summary["termination_time_s"]
        (3.0, 4.0, 0.002)
    """
    if scenario is None:
        scenario = Scenario()
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"simulate takes a Scenario, such as Scenario.load(path), not {type(scenario).__name__}"
        )
    result = run_rounds(scenario, network, optimum=optimum, trace=trace, progress=progress)
    add_own_metrics(result)
    return result


def run_rounds(
    scenario: Scenario,
    network: Any = None,
    *,
    optimum: bool = False,
    trace: bool = False,
    progress: Progress | None = None,
    each_round: RoundListener | None = None,
) -> Result:
    """`simulate`, short of the user's own metrics."""
    reading = _READING if scenario.network.file and network is None else 0.0
    setup, scratch = prepare(scenario, network, _part(progress, 0, reading)), Scratch()
    with ExitStack() as stack:
        tracer, traced = None, {}
        if trace:
            traced["trace"] = stored = CsvFile(scratch.path / "trace.csv", scratch)
            tracer = Trace(stack.enter_context(stored.path.open("w", encoding="utf-8", newline="")))
        progress = _part(progress, reading, 1 - reading)
        numbers, warnings, tables = _play_all(setup, scratch, optimum, tracer, progress, each_round)

    summary = {"format_version": FORMAT_VERSION, "version": __version__, "seed": scenario.seed}
    summary |= numbers
    if setup.recording:
        summary["input"] = setup.recording.description
    summary["warnings"] = [
        *setup.warnings,
        *unused_keys(setup.scenario, setup.used),
        *warnings,
        *outcome_warnings(numbers, setup.scenario),
    ]
    stand_in = setup.recording if network is not None else None
    return Result(summary, setup.scenario, tables | traced, stand_in)


def _play_all(
    setup: Setup,
    scratch: Scratch,
    optimum: bool,
    trace: Trace | None,
    progress: Progress | None,
    each_round: RoundListener | None,
) -> tuple[dict[str, Any], list[str], dict[str, Table]]:
    recording, settings = setup.recording, setup.scenario.rounds
    count = count_rounds(setup.view, recording)
    users, links, pairs = (ChunkedTable(name, scratch, recording) for name in "ulp")
    tables: dict[str, Table] = {"users": users, "links": links, "pairs": pairs}
    totals, of_users, timed = Totals(), None, bool(recording and recording.timed)
    if settings or timed:
        tables["rounds"] = rounds = RoundsTable(scratch)
        of_users = UserTotals(not (settings and settings.turns_over), users.append)

    warnings: dict[str, str] = {}
    for number, population in enumerate(populations(setup.view, recording)):
        with _no_garbage_collection():
            played = Round(setup, number, population, trace)
            played.play(_part(progress, number / count, 1 / count))
            record = read_round(played, setup, optimum)
            for warning in (*population.warnings, *sorted(played.context.warnings)):
                # Rounds may say the same with other figures.
                warnings.setdefault("".join(filter(str.isalpha, warning)), warning)
            played.close()
        numbers = totals.add(record)
        for table, rows in ((links, record.links), (pairs, record.pairs)):
            table.append(rows | {"round": np.full(len(rows["u"]), number)} if of_users else rows)
        if of_users:
            time = {"time": population.people.time} if timed else {}
            rounds.append({"round": number} | time | numbers)
            of_users.add(record.users)
        else:
            users.append(record.users)
        if each_round:
            each_round(numbers, record.users, record.pairs)
        if progress:
            progress((number + 1) / count)
    return totals.summary(of_users.finish()) if of_users else numbers, [*warnings.values()], tables


def _part(progress: Progress | None, start: float, share: float) -> Progress | None:
    """The progress of a part of the work."""
    return progress and (lambda done: progress(start + share * done))


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The collector would walk every user's objects again and again, and find nothing to free."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
