"""A first look at the users given with `--data`: the ranges at which to test them."""

from dataclasses import dataclass, replace

from d2dsim.errors import InputError
from d2dsim.network.population import populations
from d2dsim.network.streams import Streams
from d2dsim.scenario.model import Scenario
from d2dsim.simulation.setup import Setup, prepare
from d2dsim.validation.cases import FLAWLESS

_RANGES_M = [step * 10**power / 10 for power in range(6) for step in (1, 2, 5)]
_LEAST_DEGREE, _MOST_DEGREE = 1, 40


@dataclass(frozen=True)
class Survey:
    scenario: Scenario  # the users and what their links are worth, and nothing that could fail
    ranges_m: list[float | None]  # None stands for all the links of a file without distances
    users: int  # summed over the rounds of a trace
    provenance: str
    warnings: list[str]


def survey(given: Scenario) -> Survey:
    """Find the ranges of a 1-2-5 ladder that give mean degrees from 1 to 40, or else the last.

    Whatever is wrong with the file is raised here, before any claim is tested.
    """
    dropped = ["protocol", "channel", "radio", "discovery", "sharing", "faults", "sweep"]
    dropped += ["energy", "extensions", "network.min_rx_power_dbm", "rounds.length_s"]
    scenario = given.replace(dict.fromkeys(dropped)).replace(FLAWLESS)
    setup = prepare(scenario)
    if not (setup.recording and setup.recording.timed):
        scenario = scenario.replace({"rounds": None})  # they would only repeat the same users
    degrees: dict[float | None, float] = {}
    users = 0
    if first := next(populations(scenario, setup.recording), None):
        has_distances = first.people.xy_m is not None or first.people.distance_m is not None
        for range_m in _RANGES_M if has_distances else [None]:
            wider = scenario.replace({"network.range_m": range_m})
            users, links = _count(replace(setup, scenario=wider))
            if (d := 2 * links / max(users, 1)) > max(degrees.values(), default=0):
                degrees[range_m] = d
            if d > _MOST_DEGREE / 2:
                break
    if not degrees:
        raise InputError("--data: no two users can link at any range; check the file's columns")
    kept = [range_m for range_m, d in degrees.items() if _LEAST_DEGREE <= d <= _MOST_DEGREE]
    return Survey(scenario, kept or list(degrees)[-1:], users, _provenance(setup), setup.warnings)


def _count(setup: Setup) -> tuple[int, int]:
    users = links = 0
    for population in populations(setup.scenario, setup.recording):
        network, _ = setup.lay_out(population.people, Streams(setup.scenario.seed))
        users, links = users + network.users, links + len(network.u)
    return users, links


def _provenance(setup: Setup) -> str:
    if setup.recording is None:
        return "These users are generated, not real."
    columns = setup.recording.description.get("columns", {}).values()
    if {"LONGITUDE", "LATITUDE", "BUILDINGID"} <= set(columns):
        return "UJIIndoorLoc's rows are measurements taken over days; each is treated as a user."
    when = "at their recorded times" if setup.recording.timed else "all at once"
    return f"The file's users are taken as present {when}."
