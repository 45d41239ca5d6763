"""`simulate`: from a Scenario to a Result."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from d2dsim.errors import InputError
from d2dsim.network.population import count_rounds, populations
from d2dsim.results.result import Result
from d2dsim.results.tables import CsvFile, Records, Scratch, Spool, Table
from d2dsim.results.totals import Ledger
from d2dsim.results.warnings import cautions
from d2dsim.scenario.model import Scenario
from d2dsim.simulation.measures import measure
from d2dsim.simulation.round import play
from d2dsim.simulation.rows import link_rows, pair_rows, user_rows
from d2dsim.simulation.setup import Setup, prepare
from d2dsim.simulation.trace import Trace
from d2dsim.version import FORMAT_VERSION, __version__


def simulate(
    scenario: Scenario | None = None,
    network: Any = None,
    *,
    optimum: bool = False,
    trace: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Run a scenario, by default the paper's disk.

    `network` is a NetworkX graph, or an (n, 2) array of metres, to use instead of the scenario's.
    `optimum` adds the best possible welfare, and `trace` records every event.
    `progress` is called with the share of the work that is done.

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
    setup, scratch = prepare(scenario, network), Scratch()
    with ExitStack() as stack:
        tracer, tables = None, {}
        if trace:
            tables["trace"] = stored = CsvFile(scratch.path / "trace.csv", scratch)
            tracer = Trace(stack.enter_context(stored.path.open("w", encoding="utf-8", newline="")))
        numbers, warnings, spools = _play_all(setup, scratch, optimum, tracer, progress)

    summary = {"format_version": FORMAT_VERSION, "version": __version__, "seed": scenario.seed}
    summary |= numbers
    if setup.recording:
        summary["input"] = setup.recording.description
    summary["warnings"] = [*setup.warnings, *warnings, *cautions(numbers, setup.scenario)]
    stand_in = setup.recording if network is not None else None
    return Result(summary, setup.scenario, spools | tables, stand_in)


def _play_all(
    setup: Setup,
    scratch: Scratch,
    optimum: bool,
    trace: Trace | None,
    progress: Callable[[float], None] | None,
) -> tuple[dict[str, Any], list[str], dict[str, Table]]:
    scenario = setup.scenario
    total = count_rounds(scenario, setup.recording)
    if not total:
        raise InputError("network.file has no rows, so its trace has no rounds")
    users, links, pairs = (Spool(name, scratch, setup.recording) for name in "ulp")
    tables: dict[str, Table] = {"users": users, "links": links, "pairs": pairs}
    ledger, timed = None, bool(setup.recording and setup.recording.timed)
    if scenario.rounds or timed:
        tables["rounds"] = rounds = Records(scratch)
        ledger = Ledger(not (scenario.rounds and scenario.rounds.turns_over), users.append)

    warning = ""
    for number, population in enumerate(populations(scenario, setup.recording)):
        report = _reporter(progress, number, total, len(population.people.ids))
        with _no_garbage_collection():
            played = play(setup, number, population, trace, report)
        numbers = measure(played, scenario, optimum)
        warning = max(warning, played.warning or "", key=len)
        for spool, rows in ((links, link_rows(played)), (pairs, pair_rows(played))):
            spool.append(rows | {"round": np.full(len(rows["u"]), number)} if ledger else rows)
        if ledger:
            time = {"time": population.people.time} if timed else {}
            rounds.append({"round": number} | time | numbers)
            ledger.add(numbers, user_rows(played, scenario))
        else:
            users.append(user_rows(played, scenario))
        if report:
            report(0)
    return ledger.finish() if ledger else numbers, [warning] if warning else [], tables


def _reporter(
    progress: Callable[[float], None] | None, number: int, total: int, users: int
) -> Callable[[int], None] | None:
    if progress is None:
        return None
    return lambda undecided: progress((number + 1 - undecided / max(users, 1)) / total)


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
