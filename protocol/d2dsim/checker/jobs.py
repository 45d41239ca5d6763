"""Searching many networks, in this process or on every core. The outcome is the same."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from d2dsim.channel.path_loss import path_loss
from d2dsim.checker.bounds import Bounds, conditions
from d2dsim.checker.cases import Case
from d2dsim.checker.counterexample import witness
from d2dsim.checker.errors import TooLarge
from d2dsim.checker.parts import explorable
from d2dsim.checker.phone import Surroundings
from d2dsim.checker.search import Search
from d2dsim.checker.verdict import Outcome, Stop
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
    surroundings: Surroundings
    max_states: int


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
    rules, outcome = explorable(protocol).rules, Outcome()
    channel = conditions(settings, job.bounds, job.surroundings)[job.channel]
    for case in job.cases:
        _search_one(Search(rules, case, channel, job.max_states), outcome)
        for turned in case.turned(job.bounds.all_directions) if outcome.read_directions else ():
            if not outcome.stop:
                _search_one(Search(rules, turned, channel, job.max_states), outcome)
        # Rules that never ask for weights cannot tell the other cases from this one.
        if outcome.stop or not (outcome.read_links or rules.at_least_greedy):
            break
    return outcome


def _search_one(search: Search, outcome: Outcome) -> None:
    case, channel, finding, limit = search.case, str(search.conditions), None, None
    try:
        finding = search.run()
    except TooLarge as error:
        limit = str(error)
    outcome.states += search.states
    outcome.read_links |= any(machine.phone.read_links for machine in search.machines)
    outcome.read_directions |= any(machine.phone.read_directions for machine in search.machines)
    outcome.readings |= search.readings
    senders = case.senders() if outcome.read_directions else []
    if finding:
        outcome.stop = Stop(case.weights, channel, senders, witness(search, finding))
    elif search.readings:
        outcome.first_reading = outcome.first_reading or Stop(case.weights, channel, senders)
    elif limit:
        outcome.stop = Stop(case.weights, channel, senders, limit=limit)
