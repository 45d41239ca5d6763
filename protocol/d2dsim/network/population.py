"""Who takes part in each round, and where they are."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from d2dsim.arrays import Array, Floats
from d2dsim.errors import InputError
from d2dsim.network.mobility import LEG, Waypoints
from d2dsim.network.shapes import generate, uniform_in_disk
from d2dsim.network.streams import Streams
from d2dsim.network.weights import with_market
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.scenario.limits import MAX_USERS
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.rounds import RoundSettings

DEFAULT_ROUNDS = 10
_VISITOR = np.dtype([("id", np.int64), ("arrives_s", float), ("leaves_s", float), ("leg", LEG)])


@dataclass(frozen=True)
class Population:
    """One round's users, with those who will arrive before the next round starts."""

    people: Snapshot
    arrives_s: Floats | None = None  # from the start of the round; not above 0 for those present
    leaves_s: Floats | None = None


def count_rounds(scenario: Scenario, recording: Recording | None) -> int:
    """How many rounds the scenario has."""
    asked = scenario.rounds.count if scenario.rounds else None
    if recording and recording.timed:
        return min(asked or len(recording.snapshots), len(recording.snapshots))
    return asked or (DEFAULT_ROUNDS if scenario.rounds else 1)


def populations(scenario: Scenario, recording: Recording | None) -> Iterator[Population]:
    """Each round's users in turn, with their roles."""
    rounds = scenario.rounds or RoundSettings()
    redrawn = rounds.mode == "independent" and not (recording and recording.timed)
    visitors = _visitors(scenario, rounds)
    for number in range(count_rounds(scenario, recording)):
        streams = Streams(scenario.seed, number)
        lasting = streams if redrawn else Streams(scenario.seed)
        if recording:
            population = Population(recording.snapshots[number if recording.timed else 0])
        elif rounds.mode == "waypoint" or rounds.turns_over:
            population = next(visitors)
        else:
            population = Population(generate(scenario.network, lasting.generator("placement")))
        people = with_market(population.people, scenario.market, streams, lasting)
        yield Population(people, population.arrives_s, population.leaves_s)


def _visitors(scenario: Scenario, rounds: RoundSettings) -> Iterator[Population]:
    """Users of a disk who move, arrive and leave. IDs rise with the time of arrival."""
    users, radius_m, stay_s = scenario.network.users, scenario.network.radius_m, rounds.mean_stay_s
    placement = Streams(scenario.seed).generator("placement")
    rng = Streams(scenario.seed).generator("movement")
    waypoints = Waypoints(radius_m, rounds, placement) if rounds.mode == "waypoint" else None
    rate_per_s = rounds.arrival_rate_per_s
    if rate_per_s is None:
        rate_per_s = users / stay_s if stay_s else 0.0

    def newcomers(first_id: int, arrives_s: Floats, now_s: float) -> Array:
        count = len(arrives_s)
        new = np.zeros(count, _VISITOR)
        new["id"], new["arrives_s"] = first_id + np.arange(count), arrives_s
        new["leaves_s"] = arrives_s + (rng.exponential(stay_s, count) if stay_s else np.inf)
        if waypoints:
            new["leg"] = waypoints.stationary(count, now_s)
        else:
            new["leg"]["to_m"] = uniform_in_disk(count, radius_m, placement)
        return new

    here, next_id, number = newcomers(0, np.zeros(users), 0.0), users, 0
    while True:
        now_s, expected = number * rounds.interval_s, rate_per_s * rounds.interval_s
        if len(here) + expected > MAX_USERS:
            raise InputError(
                f"rounds.arrival_rate_per_s and rounds.mean_stay_s would bring over {MAX_USERS:,} "
                "users into one round"
            )
        arrives_s = now_s + rounds.interval_s * np.sort(rng.random(rng.poisson(expected)))
        here = np.concatenate(
            [here[here["leaves_s"] > now_s], newcomers(next_id, arrives_s, now_s)]
        )
        next_id, number = next_id + len(arrives_s), number + 1
        xy_m = waypoints.advance(here["leg"], now_s) if waypoints else here["leg"]["to_m"].copy()
        people = Snapshot(here["id"].copy(), xy_m=xy_m)
        if rounds.turns_over:
            yield Population(people, here["arrives_s"] - now_s, here["leaves_s"] - now_s)
        else:
            yield Population(people)
