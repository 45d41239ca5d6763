"""Who takes part in each round, and where they are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.errors import InputError
from d2dsim.network.graph import some_users
from d2dsim.network.placements import placement_of
from d2dsim.network.region import Region, wrapped
from d2dsim.network.shapes import generate
from d2dsim.network.streams import Streams, keyed_uniform
from d2dsim.network.visitors import Visitors
from d2dsim.network.weights import with_market
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.network import PLACEMENTS, REGIONS
from d2dsim.scenario.rounds import RoundSettings
from d2dsim.scenario.usage import unrecorded, use

DEFAULT_ROUNDS = 10


@dataclass(frozen=True)
class Population:
    """One round's users, with those who will arrive before the next round starts."""

    people: Snapshot
    arrives_s: Floats | None = None  # from the start of the round; not above 0 for those present
    leaves_s: Floats | None = None
    moves: bool = False  # by `rounds.mode`, as opposed to by a file's times
    lasting: bool = False  # the same users meet again; independent rounds draw everything anew
    warnings: tuple[str, ...] = ()  # about the users and their places; rounds may repeat one


def count_rounds(scenario: Scenario, recording: Recording | None) -> int:
    """How many rounds the scenario has."""
    asked = scenario.rounds.count if scenario.rounds else None
    if recording and recording.timed:
        return min(asked or len(recording.snapshots), len(recording.snapshots))
    return asked or (DEFAULT_ROUNDS if scenario.rounds else 1)


def populations(scenario: Scenario, recording: Recording | None) -> Iterator[Population]:
    """Each round's users in turn, with their roles."""
    rounds = scenario.rounds or RoundSettings()
    timed = bool(recording and recording.timed)
    redrawn = not timed and rounds.mode == "independent"
    source: Iterator[Population]
    if recording and timed:
        if unrecorded(rounds).turns_over:
            raise InputError(
                "rounds.mean_stay_s does not apply to a file with times, which says who is there"
            )
        source = (Population(snapshot) for snapshot in recording.snapshots)
    elif scenario.network.kind in REGIONS and (rounds.moves or rounds.turns_over):
        source = _visiting(scenario, rounds)
    elif redrawn:
        source = (_placed(scenario, recording, Streams(scenario.seed, n)) for n in count())
    else:
        source = _staying(_placed(scenario, recording, Streams(scenario.seed)), scenario, rounds)

    for number, population in zip(range(count_rounds(scenario, recording)), source, strict=False):
        streams = Streams(scenario.seed, number)
        lasting = streams if redrawn else Streams(scenario.seed)
        population = _with_one_length(population, scenario)
        people = with_market(population.people, scenario.market, streams, lasting)
        people = _with_powers(people, scenario, lasting)
        yield replace(population, people=people, lasting=not redrawn)


def _placed(scenario: Scenario, recording: Recording | None, streams: Streams) -> Population:
    if recording:
        return Population(recording.snapshots[0])
    rng = streams.generator("placement")
    if scenario.network.kind not in REGIONS:
        return Population(generate(scenario.network, rng))
    placement = placement_of(scenario, rng)
    xy_m = placement.first(rng)
    people = Snapshot(np.arange(len(xy_m)), xy_m=xy_m)
    return Population(people, warnings=_outside(xy_m, placement.region, scenario))


def _staying(start: Population, scenario: Scenario, rounds: RoundSettings) -> Iterator[Population]:
    """The same users in the same places, less those who have left."""
    if rounds.mean_stay_s is None:
        while True:
            yield start
    use(rounds, "arrival_rate_per_s")  # 0 or unset: there is no place for a newcomer
    rng = Streams(scenario.seed).generator("movement")
    leaves_s = rng.exponential(rounds.mean_stay_s, len(start.people.ids))
    for number in count():
        now_s = number * rounds.interval_s
        here = leaves_s > now_s
        people = some_users(start.people, here)
        yield Population(people, np.full(len(people.ids), -now_s), leaves_s[here] - now_s)


def _visiting(scenario: Scenario, rounds: RoundSettings) -> Iterator[Population]:
    visitors = Visitors(scenario, rounds)
    moment, region = visitors.before, visitors.placement.region
    while True:
        moment = visitors.after(moment)
        now_s, xy_m = moment.number * visitors.interval_s, wrapped(moment.xy_m, region.wrap_m)
        path = visitors.paths(moment) if rounds.moves else None
        yield Population(
            Snapshot(moment.ids, xy_m=xy_m, path=path),
            arrives_s=moment.arrives_s - now_s if rounds.turns_over else None,
            leaves_s=moment.leaves_s - now_s if rounds.turns_over else None,
            moves=rounds.moves,
            warnings=_outside(xy_m, region, scenario),
        )


def _outside(xy_m: Floats, region: Region, scenario: Scenario) -> tuple[str, ...]:
    if scenario.network.placement in PLACEMENTS or region.contains(xy_m).all():
        return ()
    return (f"network.placement puts users outside {region}. They take part from where they are.",)


def _uses_radio(scenario: Scenario) -> bool:
    channel = unrecorded(scenario).channel
    return "radio" in (channel.handshake, channel.sharing)


def _with_powers(people: Snapshot, scenario: Scenario, lasting: Streams) -> Snapshot:
    by_signal = unrecorded(scenario).network.min_rx_power_dbm is not None
    if not (_uses_radio(scenario) or by_signal) or not (powers := scenario.network.tx_powers_dbm):
        return people
    choice = keyed_uniform(lasting.key("powers"), people.ids) * len(powers)
    return replace(people, tx_power_dbm=np.array(powers)[choice.astype(int)])


def _with_one_length(population: Population, scenario: Scenario) -> Population:
    """Settle a conflict between links' own lengths and their ends' positions, and say so."""
    people = population.people
    if people.xy_m is None or people.distance_m is None or people.u is None:
        return population
    apart_m = np.hypot(*(people.xy_m[people.u] - people.xy_m[people.v]).T)
    if np.allclose(people.distance_m, apart_m, rtol=0.01, atol=0.005):  # as a file may round them
        return population
    worst = np.abs(people.distance_m - apart_m).argmax()
    warning = (
        "The links' lengths conflict with their users' positions: a link of "
        f"{people.distance_m[worst]:g} m joins users {apart_m[worst]:g} m apart. "
    )
    if _uses_radio(scenario):
        people = replace(people, distance_m=None)
        warning += "The radio needs the positions, so every length is taken from them."
    else:
        warning += "The links' own lengths are used."
    return replace(population, people=people, warnings=(*population.warnings, warning))
