"""Searching many networks, in this process or on every core. The outcome is the same."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from d2dsim.channel.path_loss import path_loss
from d2dsim.checker.bounds import Bounds, conditions
from d2dsim.checker.cases import Case
from d2dsim.checker.counterexample import witness
from d2dsim.checker.machine import TooLarge
from d2dsim.checker.search import Search
from d2dsim.checker.verdict import Stop
from d2dsim.executors.choice import Executor
from d2dsim.matching.port import Settings
from d2dsim.matching.protocol import Protocol
from d2dsim.scenario.model import Scenario
from d2dsim.simulation.setup import Setup, protocol_class, protocol_settings


class Job(NamedTuple):
    """Networks that differ only in their weights, on one channel."""

    cases: list[Case]
    bounds: Bounds
    channel: int  # its place among the conditions of those bounds
    max_states: int


class Outcome(NamedTuple):
    states: int
    read_links: bool
    stop: Stop | None


def alike(cases: list[Case]) -> list[list[Case]]:
    """Put together those with the same lists of neighbours, and the same greedy pairs."""
    by_outline: dict[Hashable, list[Case]] = defaultdict(list)
    for case in cases:
        by_outline[tuple(map(tuple, case.links)), case.greedy].append(case)
    return list(by_outline.values())


def outcomes(setup: Setup, jobs: list[Job], executor: Executor | None) -> Iterator[Outcome]:
    """In the order of the jobs, whichever ends first."""
    if executor is None:
        yield from (_search(setup.protocol, setup.settings, job) for job in jobs)
        return
    arguments = [(setup.scenario, job) for job in jobs]
    early: dict[int, Outcome] = {}
    due = 0
    for index, outcome in executor.run(_search_on_worker, arguments):
        early[index] = outcome
        while due in early:
            yield early.pop(due)
            due += 1


def _search_on_worker(scenario: Scenario, job: Job) -> Outcome:
    """Users' code is loaded afresh: a pickle of it would not find the scenario's folder."""
    model = path_loss(scenario) if scenario.channel.sharing == "radio" else None
    settings = protocol_settings(scenario, model)
    return _search(protocol_class(scenario, settings), settings, job)


def _search(protocol: type[Protocol], settings: Settings, job: Job) -> Outcome:
    channel = conditions(settings, job.bounds)[job.channel]
    states, read_links = 0, False
    for case in job.cases:
        search, stop = Search(protocol, case, channel, job.max_states), None
        try:
            finding = search.run()
        except TooLarge as error:
            finding, stop = None, Stop(case.weights, str(channel), limit=str(error))
        states += search.states
        if finding:
            stop = Stop(case.weights, str(channel), witness(search, finding))
        if stop:
            return Outcome(states, read_links, stop)
        read_links |= any(machine.read_links for machine in search.machines)
        if not read_links and not protocol.at_least_greedy:
            break  # rules that never ask for weights cannot tell the other cases from this one
    return Outcome(states, read_links, None)
