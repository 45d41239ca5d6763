"""`check`: from a Scenario to a Verdict."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from d2dsim.checker import bounds
from d2dsim.checker.cases import Case, build_case, weighted_networks
from d2dsim.checker.machine import TooLarge
from d2dsim.checker.properties import promises
from d2dsim.checker.search import Search
from d2dsim.checker.verdict import Coverage, Stop, Verdict
from d2dsim.checker.witness import witness
from d2dsim.errors import InputError
from d2dsim.scenario.model import Scenario, storable
from d2dsim.simulation.setup import Setup, prepare

_REACH_M = 20.0  # where users have positions and the scenario has no range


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
    verdict = Verdict(_title(scenario), promises(setup.protocol))
    plan = []
    for group in bounds.default_groups(users, _size(setup)):
        group = replace(group, bounds=replace(group.bounds, **changes or {}))
        every = weighted_networks(group.users, group.links, group.bounds.all_ids)
        plan.append((group, [_case(setup, group.users, weights) for weights in every]))

    done, total = 0, sum(len(cases) * (group.bounds.retries + 3) for group, cases in plan)

    def tick() -> None:
        nonlocal done
        done += 1
        if progress:
            progress(done / total)

    for group, cases in plan:
        before = verdict.states
        verdict.graphs += len(cases)
        for conditions in bounds.conditions(setup.settings, group.bounds):
            _search_all(setup, cases, conditions, max_states, verdict, tick)
            if verdict.stop:
                return verdict
        verdict.covered.append(Coverage(group, len(cases), verdict.states - before))
    return verdict


def _search_all(
    setup: Setup,
    cases: list[Case],
    conditions: bounds.Conditions,
    max_states: int,
    verdict: Verdict,
    tick: Callable[[], None],
) -> None:
    # Rules that never ask for weights cannot tell two networks with the same lists apart.
    passed_blind: set[Hashable] = set()
    for case in cases:
        tick()
        outline = (tuple(map(tuple, case.links)), case.greedy)
        if outline in passed_blind:
            continue
        search = Search(setup.protocol, case, conditions, max_states)
        try:
            finding = search.run()
        except TooLarge as error:
            verdict.stop = Stop(case.weights, str(conditions), limit=str(error))
            return
        finally:
            verdict.states += search.states
        if finding:
            verdict.stop = Stop(case.weights, str(conditions), witness(search, finding))
            return
        if any(machine.read_links for machine in search.machines):
            verdict.read_links = True
        elif not setup.protocol.at_least_greedy:
            passed_blind.add(outline)


def _case(setup: Setup, users: int, weights: dict[tuple[int, int], float]) -> Case:
    settings = setup.settings
    placed = setup.scenario.network.has_positions or settings.radio is not None
    reach_m = (settings.range_m or _REACH_M) if placed else None
    return build_case(users, weights, settings, reach_m)


def _size(setup: Setup) -> int:
    """A measure of the protocol's size, from which the default bounds are chosen."""
    case = _case(setup, 4, {(0, 1): 3.0, (1, 2): 5.0, (2, 3): 4.0})
    lossy = bounds.conditions(setup.settings, bounds.Bounds(faults=1))[1]
    search = Search(setup.protocol, case, lossy, bounds.MEDIUM_STATES)
    with suppress(TooLarge):
        search.run()
    return search.states


def _title(scenario: Scenario) -> str:
    protocol = storable(scenario)["protocol"]
    keys = ["tie_break", "capacity", *(["passes"] if protocol["name"] == "augmenting" else [])]
    return f"{protocol['name']} ({', '.join(f'{key} = {protocol[key]}' for key in keys)})"
