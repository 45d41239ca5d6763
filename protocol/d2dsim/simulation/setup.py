"""What is settled once, before the first round: the input, the channels and the protocol."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dsim import readers
from d2dsim.channel.path_loss import PathLoss, path_loss
from d2dsim.errors import InputError
from d2dsim.matching.catalogue import built_in
from d2dsim.matching.port import Settings
from d2dsim.matching.protocol import Protocol
from d2dsim.network.graph import Network
from d2dsim.network.linking import SignalRule, link_up
from d2dsim.network.streams import Streams
from d2dsim.network.weights import is_priced
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.scenario.model import Scenario, given_keys, plugin, require_no_positions
from d2dsim.scenario.unused import unused_settings

if TYPE_CHECKING:
    from d2dsim.channel.medium import Medium


@dataclass(frozen=True)
class Setup:
    scenario: Scenario  # with the channels that the input allows
    recording: Recording | None
    model: PathLoss | None  # where a radio is used
    protocol: type[Protocol]
    settings: Settings
    warnings: list[str]

    def lay_out(self, people: Snapshot, streams: Streams) -> tuple[Network, Medium | None]:
        """The network of a round, and the air between its users."""
        medium, signal = None, None
        if self.model:
            from d2dsim.channel.medium import Medium

            medium = air = Medium(self.scenario.radio, self.model, people, streams.key("shadowing"))
            if (least_dbm := self.scenario.network.min_rx_power_dbm) is not None:
                signal = SignalRule(
                    air.reach_m(least_dbm), lambda u, v: air.reaches(least_dbm, u, v)
                )
        labels = self.recording.labels if self.recording else None
        return link_up(people, self.scenario, streams, labels, signal), medium


def prepare(scenario: Scenario, stand_in: Any = None) -> Setup:
    """Read the input and load users' code. Whatever is wrong with them is raised here."""
    recording = None
    if stand_in is not None:
        scenario, recording = _standing_in(scenario, stand_in)
    elif scenario.network.kind in ("positions", "links"):
        if scenario.network.file is None:
            raise InputError(f'network.file is missing; kind "{scenario.network.kind}" reads one')
        recording = readers.read_recording(scenario.network, scenario.rounds)

    warnings = list(recording.warnings) if recording else []
    if recording and recording.snapshots:
        first = recording.snapshots[0]
        if first.xy_m is None:
            require_no_positions(scenario)
        elif scenario.network.kind == "links":
            chosen = {"handshake": "radio", "sharing": "radio"} | given_keys(scenario, "channel")
            scenario = scenario.replace({"channel": chosen})
        warnings += _about_worth(first, scenario)
        if (
            first.xy_m is not None
            and len(first.ids) > 2
            and 0 < np.ptp(first.xy_m, axis=0).max() <= 2
        ):
            warnings.append(
                "The positions span at most 2 m. They are taken as metres: if they are a drawing's "
                "layout or in another unit, the radio's results mean nothing."
            )
    if recording and recording.timed and scenario.rounds and scenario.rounds.count:
        asked, there = scenario.rounds.count, len(recording.snapshots)
        if asked != there:
            warnings.append(f"rounds.count is {asked:,}, and the trace has {there:,} rounds.")
    warnings += unused_settings(scenario)

    channels = (scenario.channel.handshake, scenario.channel.sharing)
    by_signal = scenario.network.kind != "links" and scenario.network.min_rx_power_dbm is not None
    uses_radio = "radio" in channels or by_signal
    model = path_loss(scenario) if uses_radio else None
    if scenario.weights.distribution == "function":
        plugin(scenario, "weights.function")
    settings = protocol_settings(scenario, model)
    return Setup(scenario, recording, model, protocol_class(scenario, settings), settings, warnings)


def protocol_settings(scenario: Scenario, model: PathLoss | None = None) -> Settings:
    """What the phones are configured with."""
    protocol, channel = scenario.protocol, scenario.channel
    by_radio = model if channel.sharing == "radio" else None
    return Settings(
        reliable=channel.handshake == "abstract"
        and not (channel.loss or scenario.faults.crash_rate_per_s or scenario.discovery)
        and not (scenario.rounds and scenario.rounds.turns_over),
        max_retries=None if protocol.max_retries == "unlimited" else protocol.max_retries,
        tie_break=protocol.tie_break,
        capacity=protocol.capacity,
        passes=protocol.passes,
        options=protocol.options,
        range_m=scenario.network.range_m,
        radio=scenario.radio if by_radio else None,
        path_loss_db=by_radio.mean_db if by_radio else None,
    )


def protocol_class(scenario: Scenario, settings: Settings) -> type[Protocol]:
    """The rules that `protocol.name` stands for."""
    name = scenario.protocol.name
    if isinstance(name, str) and ":" not in name:
        return built_in(name, settings)
    found = plugin(scenario, "protocol.name")
    if not (isinstance(found, type) and issubclass(found, Protocol)):
        raise InputError(f"protocol.name: {name} is not a subclass of d2dsim.Protocol")
    return found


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
    if (people.weight is not None or priced) and not scenario.market and scenario.weights.changed():
        yield "[weights] has no effect, as the file says what links are worth."
