"""The user's file, graph or array, and what it settles about the scenario."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from d2dsim import readers
from d2dsim.errors import InputError
from d2dsim.network.weights import is_priced
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.scenario.files import FILE_KINDS, FileKeys
from d2dsim.scenario.model import Scenario, given_keys, require_no_positions
from d2dsim.scenario.usage import use, view_of


def read_input(
    scenario: Scenario, stand_in: Any, used: set[str], progress: Callable[[float], None] | None
) -> tuple[Scenario, Recording | None]:
    """The scenario with the channels that its input allows, and that input, if it has one."""
    if stand_in is not None:
        scenario, recording = _standing_in(scenario, stand_in)
    elif scenario.network.kind not in FILE_KINDS:
        return scenario, None
    elif scenario.network.file is None:
        raise InputError(f'network.file is missing; kind "{scenario.network.kind}" reads one')
    else:
        # A pair that is too weak to link still interferes, so a measured table is read whole.
        is_measured = "measured" in (scenario.channel.handshake, scenario.channel.sharing)
        whole = {"network.min_rx_power_dbm": None} if is_measured else {}
        view = view_of(scenario.replace(whole) if whole else scenario, used)
        use(view.network, *FileKeys.model_fields)  # the readers speak of these themselves
        recording = readers.read_recording(view.network, view.rounds, progress)
    if not recording.snapshots:
        raise InputError("network.file has no rows, so its trace has no rounds")
    if recording.snapshots[0].xy_m is None:
        require_no_positions(scenario)
    elif scenario.network.kind == "links":
        given = given_keys(scenario, "channel")
        if "measured" not in (given.get("handshake"), given.get("sharing")):
            scenario = scenario.replace(
                {"channel": {"handshake": "radio", "sharing": "radio"} | given}
            )
    return scenario, recording


def input_warnings(scenario: Scenario, recording: Recording) -> Iterator[str]:
    yield from recording.warnings
    first = recording.snapshots[0]
    yield from _about_worth(first, scenario)
    if first.xy_m is not None and len(first.ids) > 2 and 0 < np.ptp(first.xy_m, axis=0).max() <= 2:
        yield (
            "The positions span at most 2 m. They are taken as metres: if they are a drawing's "
            "layout or in another unit, the radio's results mean nothing."
        )
    asked, there = scenario.rounds and scenario.rounds.count, len(recording.snapshots)
    if recording.timed and asked and asked != there:
        yield f"rounds.count is {asked:,}, and the trace has {there:,} rounds."


def _standing_in(scenario: Scenario, stand_in: Any) -> tuple[Scenario, Recording]:
    """Put a graph or an array in the place of the scenario's network. Only its range stays."""
    is_graph = hasattr(stand_in, "adj")
    recording = readers.from_graph(stand_in) if is_graph else readers.from_positions(stand_in)
    kept = ("range_m",) if is_graph else ("range_m", "min_rx_power_dbm")
    network = {key: value for key, value in given_keys(scenario, "network").items() if key in kept}
    if is_graph and scenario.network.kind != "links":
        links = recording.snapshots[0]
        if links.distance_m is None and links.xy_m is None:
            network.clear()  # that range was meant for the network that the graph replaces
    network["kind"] = "links" if is_graph else "positions"
    return scenario.replace({"network": network}), recording


def _about_worth(people: Snapshot, scenario: Scenario) -> Iterator[str]:
    """Say which wins where the file and the scenario both tell what links are worth."""
    priced = is_priced(people, scenario.market)
    missing = [name for name in ("value", "cost") if getattr(people, name) is None]
    if people.weight is not None and priced:
        yield "Values and costs have no effect, as the file gives weights."
    elif priced and missing and not scenario.market:
        yield f"The file has no {missing[0]} column, so market.{missing[0]}'s default is used."
    elif not priced and len(missing) < 2:
        yield "The file's values and costs have no effect without a role column or [market]."
