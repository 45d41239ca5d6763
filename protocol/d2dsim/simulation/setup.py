"""What is settled once, before the first round: the input, the channels and the protocol."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dsim.channel.path_loss import PathLoss, path_loss
from d2dsim.channel.propagation import open_measured, open_propagation, radio_warnings
from d2dsim.errors import InputError
from d2dsim.matching import catalogue
from d2dsim.matching.port import Settings
from d2dsim.matching.protocol import Protocol
from d2dsim.network.graph import Network
from d2dsim.network.linking import SignalRule, link_up
from d2dsim.network.population import Population
from d2dsim.network.region import wrap_m
from d2dsim.network.streams import Streams
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.results.own_metrics import own_metrics
from d2dsim.scenario.access import ACCESS
from d2dsim.scenario.channel import OVER_THE_AIR
from d2dsim.scenario.model import Scenario, own_code, plugin, scenario_warnings
from d2dsim.scenario.rounds import RoundSettings
from d2dsim.scenario.usage import use, view_of
from d2dsim.simulation.inputs import input_warnings, read_input
from d2dsim.simulation.world import names_crash

if TYPE_CHECKING:
    from d2dsim.channel.propagation.interface import Propagation
    from d2dsim.channel.propagation.modelled import Modelled

_KNOWN_TO_PHONES = ("subchannels", "tx_power_dbm", "sinr_threshold_db")


@dataclass(frozen=True)
class Setup:
    scenario: Scenario  # with the channels that the input allows
    recording: Recording | None
    model: PathLoss | None  # where a radio is modelled
    protocol: type[Protocol]
    settings: Settings
    processes: list[Callable[..., Any]]  # the user's own
    crashes: bool  # users may crash
    warnings: list[str]
    used: set[str] = field(default_factory=set)  # the keys that have been read through `view`

    @cached_property
    def view(self) -> Scenario:
        return view_of(self.scenario, self.used)

    def lay_out(
        self, people: Snapshot, streams: Streams, population: Population | None = None
    ) -> tuple[Network, Propagation | None]:
        """The network of a round, and the propagation between its users."""
        view, propagation, signal = self.view, None, None
        lasting = Streams(streams.seed) if population and population.lasting else streams
        keys = streams.key("shadowing"), lasting.key("shadowing")
        if self.model:
            moves = bool(
                (population and population.moves) or (self.recording and self.recording.timed)
            )
            modelled = propagation = open_propagation(
                view.radio, self.model, people, *keys, wrap_m(view.network), users_move=moves
            )
            if _links_by_signal(self.scenario):
                signal = _signal_rule(view, people, modelled)
        elif "measured" in _channels(self.scenario):
            propagation = open_measured(view.radio, people, *keys)  # type: ignore[assignment]
            signal = _measured_rule(view, people)
        labels = self.recording.labels if self.recording else None
        return link_up(people, view, streams, labels, signal), propagation

    def epoch_s(self, number: int, population: Population) -> float:
        """When a round starts, for fading that goes on from the round before."""
        if not (number and population.lasting and self.scenario.radio.doppler_hz):
            return 0.0
        return number * (self.view.rounds or RoundSettings()).interval_s


def prepare(
    scenario: Scenario, stand_in: Any = None, progress: Callable[[float], None] | None = None
) -> Setup:
    """Read the input and load users' code. Whatever is wrong with them is raised here."""
    used: set[str] = set()
    warnings = scenario_warnings(scenario)
    scenario, recording = read_input(scenario, stand_in, used, progress)
    view, channels = view_of(scenario, used), _channels(scenario)
    warnings += input_warnings(scenario, recording) if recording else ()
    if "measured" in channels and (scenario.network.kind != "links" or "radio" in channels):
        raise InputError(
            'a "measured" channel needs network.kind = "links" and a file of measurements, and the '
            'other channel cannot be "radio": make both "measured"'
        )
    model = path_loss(view) if "radio" in channels or _links_by_signal(scenario) else None
    if channels & OVER_THE_AIR:
        _check_interferers(scenario)
        warnings += _about_memory(scenario, recording)
    if model or channels & OVER_THE_AIR:
        warnings += radio_warnings(scenario)
    if scenario.weights.distribution == "function":
        plugin(scenario, "weights.function")
    if view.extensions:
        use(view.extensions, "metrics")
        own_metrics(scenario)

    settings = protocol_settings(scenario, model)
    protocol, name = protocol_class(scenario, settings), view.protocol.name
    use(view.protocol, *catalogue.keys_used(name, settings))
    warnings += catalogue.warnings(protocol, scenario.channel.handshake, scenario.channel.sharing)
    processes, crashes = _own_processes(view), _may_crash(view)
    return Setup(scenario, recording, model, protocol, settings, processes, crashes, warnings, used)


def protocol_settings(scenario: Scenario, model: PathLoss | None = None) -> Settings:
    """What the phones are configured with."""
    protocol, channel, radio = scenario.protocol, scenario.channel, scenario.radio
    by_radio = model if channel.sharing == "radio" else None
    own_radio: dict[str, Any] = {}
    if _channels(scenario) & OVER_THE_AIR:
        own_radio = {name: getattr(radio, name) for name in _KNOWN_TO_PHONES}
    if channel.handshake in OVER_THE_AIR:
        access = resolve_name(ACCESS[radio.access])
        own_radio |= {"slot_s": access.slot_s(radio), "subchannels": access.subchannels(radio)}
    return Settings(
        reliable=channel.handshake == "abstract"
        and not (channel.loss or scenario.faults.script or scenario.discovery)
        and not (scenario.rounds and scenario.rounds.turns_over)
        and not _may_crash(scenario),
        max_retries=None if protocol.max_retries == "unlimited" else protocol.max_retries,
        tie_break=protocol.tie_break,
        capacity=protocol.capacity,
        passes=protocol.passes,
        options=_copied(protocol.options),
        range_m=scenario.network.range_m,
        radio=radio if by_radio else None,
        path_loss_db=by_radio.mean_db if by_radio else None,
        **own_radio,
    )


def protocol_class(scenario: Scenario, settings: Settings) -> type[Protocol]:
    """The rules that `protocol.name` stands for."""
    name = scenario.protocol.name
    if isinstance(name, str) and ":" not in name:
        return catalogue.built_in(name, settings)
    found = plugin(scenario, "protocol.name")
    if not (isinstance(found, type) and issubclass(found, Protocol)):
        raise InputError(f"protocol.name: {name} is not a subclass of d2dsim.Protocol")
    return catalogue.configured(found, settings)


def _channels(scenario: Scenario) -> set[str]:
    return {scenario.channel.handshake, scenario.channel.sharing}


def _links_by_signal(scenario: Scenario) -> bool:
    return scenario.network.kind != "links" and scenario.network.min_rx_power_dbm is not None


def _signal_rule(scenario: Scenario, people: Snapshot, propagation: Modelled) -> SignalRule:
    """Two users are linked if each gets the least power from the other."""
    least_dbm = scenario.network.min_rx_power_dbm
    assert least_dbm is not None
    if people.tx_power_dbm is None:
        return SignalRule(propagation.reach_m(least_dbm), partial(propagation.reaches, least_dbm))
    extra_db = np.nan_to_num(people.tx_power_dbm - scenario.radio.tx_power_dbm)
    needed_mw = 10 ** ((least_dbm - extra_db) / 10)
    return SignalRule(
        propagation.reach_m(least_dbm - max(extra_db, default=0)),
        lambda u, v: propagation.mean_power_mw(u, v) >= np.maximum(needed_mw[u], needed_mw[v]),
    )


def _measured_rule(scenario: Scenario, people: Snapshot) -> SignalRule | None:
    """A listed pair is linked if the mean of its two directions is at least the least power."""
    if people.rx_power_dbm is None or (least_dbm := scenario.network.min_rx_power_dbm) is None:
        return None
    is_strong = people.rx_power_dbm.mean(axis=1) >= least_dbm
    return SignalRule(np.inf, lambda u, v: is_strong)


def _own_processes(scenario: Scenario) -> list[Callable[..., Any]]:
    named = scenario.extensions.processes if scenario.extensions else ()
    return [own_code(scenario, reference, "extensions.processes") for reference in named]


def _may_crash(scenario: Scenario) -> bool:
    faults, processes = scenario.faults, _own_processes(scenario)
    if faults.crash_rate_per_s or any(fault.crash is not None for fault in faults.script):
        return True
    if processes and scenario.extensions and scenario.extensions.crashes is not None:
        return scenario.extensions.crashes
    return any(map(names_crash, processes))


def _check_interferers(scenario: Scenario) -> None:
    count = scenario.radio.subchannels
    for number, interferer in enumerate(scenario.radio.interferers):
        if (interferer.subchannel or 0) >= count:
            raise InputError(
                f"radio.interferers[{number}].subchannel is {interferer.subchannel}, but "
                f"radio.subchannels = {count} gives only 0 to {count - 1}"
            )


def _about_memory(scenario: Scenario, recording: Recording | None) -> Iterator[str]:
    radio, sharing, kind = scenario.radio, scenario.sharing, scenario.channel.sharing
    has_powers = recording is not None and recording.snapshots[0].rx_power_dbm is not None
    fades = radio.fading != "none" and (kind == "radio" or (kind == "measured" and has_powers))
    several = max(sharing.packets, sharing.packets_for_bytes) > 1 or sharing.retries
    if fades and several and radio.doppler_hz is None:
        yield (
            "Fading is drawn anew for each packet of a transfer, as if users moved very fast. For "
            "a channel with memory, set radio.doppler_hz: 8 is a walk at 2.4 GHz, and 0 is rest."
        )


def _copied(value: Any) -> Any:
    """Lists and tables are copied, so that a protocol cannot change the scenario's."""
    if isinstance(value, dict):
        return {name: _copied(item) for name, item in value.items()}
    return [_copied(item) for item in value] if isinstance(value, list) else value
