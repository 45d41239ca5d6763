"""`check`: from a Scenario to a Verdict."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from d2dsim.checker import bounds
from d2dsim.checker.cases import Case, build_case, weighted_networks
from d2dsim.checker.errors import TooLarge
from d2dsim.checker.jobs import Job, alike, outcomes
from d2dsim.checker.parts import explorable
from d2dsim.checker.phone import Surroundings
from d2dsim.checker.properties import hears_of_transfers, promises
from d2dsim.checker.search import Search
from d2dsim.checker.verdict import Coverage, Verdict
from d2dsim.errors import InputError
from d2dsim.executors.choice import open_executor
from d2dsim.matching.protocol import Protocol
from d2dsim.scenario.model import Scenario, storable
from d2dsim.simulation.setup import Setup, prepare

_REACH_M = 20.0  # where users have positions and the scenario has no range
_DIRECTED = 4  # about how many times as long it takes to try the directions of the data too
_ON_WORKERS = 4  # users; smaller networks are done before the workers would have started


def check(
    scenario: Scenario,
    users: int = 4,
    changes: Mapping[str, Any] | None = None,
    max_states: int = bounds.MAX_STATES,
    progress: Callable[[float], None] | None = None,
) -> Verdict:
    """Check the scenario's protocol on networks of up to `users`, and stop at the first violation.

    `changes` replaces fields of the default Bounds, for networks of every size.
    """
    if not 1 <= users <= bounds.MAX_USERS:
        raise InputError(f"--users must be from 1 to {bounds.MAX_USERS}, not {users}")
    setup = prepare(scenario)
    part = explorable(setup.protocol)
    around = Surroundings(
        setup.scenario.channel.handshake != "abstract", scenario.sharing.start == "when-paired"
    )
    start = scenario.sharing.start if hears_of_transfers(part.rules) else None
    verdict = Verdict(_title(scenario), promises(part.rules), part, start)
    size = _size(setup, part.rules, around) if users > 2 else 0
    plan = []
    for group in bounds.default_groups(users, size):
        group = replace(group, bounds=replace(group.bounds, **changes or {}))
        every = weighted_networks(group.users, group.links, group.bounds.all_ids)
        cases = [_case(setup, group.users, weights) for weights in every]
        channels = range(len(bounds.conditions(setup.settings, group.bounds, around)))
        jobs = [
            Job(batch, group.bounds, channel, around, max_states)
            for channel, batch in product(channels, alike(cases))
        ]
        plan.append((group, len(cases), jobs))

    done, total, found = 0, sum(len(jobs) for *_, jobs in plan), verdict.found
    with open_executor() as executor:
        for group, graphs, jobs in plan:
            before, is_large = found.states, group.users > bounds.SAMPLED_USERS
            if found.readings and is_large:
                break
            verdict.graphs += graphs
            for outcome in outcomes(setup, jobs, executor if group.users >= _ON_WORKERS else None):
                found.add(outcome)
                if found.stop or (found.readings and is_large):
                    return verdict
                done += 1
                if progress:
                    progress(done / total)
            if not found.readings:
                verdict.covered.append(Coverage(group, graphs, found.states - before))
    return verdict


def _case(setup: Setup, users: int, weights: dict[tuple[int, int], float]) -> Case:
    settings = setup.settings
    placed = setup.scenario.network.has_positions or settings.radio is not None
    reach_m = (settings.range_m or _REACH_M) if placed else None
    return build_case(users, weights, settings, reach_m)


def _size(setup: Setup, rules: type[Protocol], around: Surroundings) -> int:
    """A measure of the protocol's size, from which the default bounds are chosen."""
    case = _case(setup, 4, {(0, 1): 3.0, (1, 2): 5.0, (2, 3): 4.0})
    lossy = bounds.conditions(setup.settings, bounds.Bounds(faults=1), around)[1]
    search = Search(rules, case, lossy, bounds.MEDIUM_STATES)
    with suppress(TooLarge):
        search.run()
    directed = any(machine.phone.read_directions for machine in search.machines)
    return search.states * (_DIRECTED if directed else 1)


def _title(scenario: Scenario) -> str:
    protocol = storable(scenario)["protocol"]
    keys = ["tie_break", "capacity", *(["passes"] if protocol["name"] == "augmenting" else [])]
    return f"{protocol['name']} ({', '.join(f'{key} = {protocol[key]}' for key in keys)})"
