"""The Scenario: a typed, validated and immutable description of an experiment."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from d2dsim.errors import InputError
from d2dsim.scenario.base import Count, Table, key, plain
from d2dsim.scenario.channel import ChannelSettings
from d2dsim.scenario.explain import explain
from d2dsim.scenario.extensions import ExtensionSettings
from d2dsim.scenario.faults import FaultSettings
from d2dsim.scenario.files import FILE_KINDS
from d2dsim.scenario.given import Given, anchor_files, change, default_of, found, parts_of
from d2dsim.scenario.network import REGIONS, NetworkSettings
from d2dsim.scenario.plugins import load_plugin, plugin_name
from d2dsim.scenario.protocol import DiscoverySettings, ProtocolSettings
from d2dsim.scenario.radio import RadioSettings
from d2dsim.scenario.reading import BUNDLED, locate, read_toml
from d2dsim.scenario.rounds import RoundSettings
from d2dsim.scenario.saved import Inherited, restore
from d2dsim.scenario.sharing import EnergySettings, SharingSettings
from d2dsim.scenario.sweep import SweepSettings
from d2dsim.scenario.usage import unrecorded
from d2dsim.scenario.weights import Distribution, MarketSettings
from d2dsim.version import FORMAT_VERSION


class Scenario(Table):
    """An experiment: checked when it is made, and never changed afterwards.

    Args:
        **given: The keys and tables of a scenario file, with tables as dicts. Where a file has
            "my_module:f", the function or class itself will do. docs/reference/scenario.md lists
            every key. With none, it is the paper's disk.

    Returns:
        A scenario with every key as an attribute, defaults included. A key that cannot be used
        raises `InputError`.

    Example:
        >>> Scenario(network={"kind": "line", "users": 5}).channel.handshake
        'abstract'
    """

    format_version: Annotated[Count, Field(ge=1)] = key(FORMAT_VERSION, "Of the scenario format.")
    seed: Annotated[Count, Field(lt=2**63)] = key(1, "Every random draw follows from it.")
    network: NetworkSettings = NetworkSettings()
    weights: Distribution = Distribution()
    market: MarketSettings | None = None
    protocol: ProtocolSettings = ProtocolSettings()
    channel: ChannelSettings = ChannelSettings()
    radio: RadioSettings = RadioSettings()
    discovery: DiscoverySettings | None = None
    sharing: SharingSettings = SharingSettings()
    energy: EnergySettings = EnergySettings()
    faults: FaultSettings = FaultSettings()
    rounds: RoundSettings | None = None
    extensions: ExtensionSettings | None = None
    sweep: SweepSettings | None = None

    # What the user wrote, so that `replace` can work the dependent defaults out again.
    _given: Given = PrivateAttr()
    _inherited: Inherited = PrivateAttr()
    _folder: str = PrivateAttr()  # not a Path, which another system's worker could not unpickle

    def __init__(self, /, **given: Any) -> None:
        given, inherited = restore(plain(given), Scenario)
        anchor_files(given, Path.cwd())
        try:
            super().__init__(**given)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None
        if isinstance(given.get("radio", {}).get("error_curve"), str):
            given["radio"]["error_curve"] = plain(self.radio.error_curve)  # the file is read once
        self._given, self._inherited, self._folder = given, inherited, str(Path.cwd())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    @classmethod
    def load(cls, source: str | Path, changes: Mapping[str, Any] | None = None) -> Self:
        """Read a scenario.

        Args:
            source: A TOML file, the folder of a saved run, or the name of a bundled scenario.
            changes: Dotted keys with other values, as for `replace`.

        Returns:
            The scenario. Its files and modules are looked for beside `source`.

        Example:
            >>> Scenario.load("grid", {"network.side": 8}).network.side
            8
        """
        path = locate(source)
        folder = Path.cwd() if path.parent == BUNDLED else path.absolute().parent
        given, inherited = restore(plain(read_toml(path)), Scenario)
        anchor_files(given, folder)
        return cls._changed(given, inherited, changes or {}, folder)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values for some keys. Defaults that follow from them follow again.

        Args:
            changes: Dotted keys, each with its new value, or None for its default. In a list of
                tables, "radio.interferers.0.power_dbm" is the first one's key, and
                "radio.interferers.power_dbm" that of each.

        Returns:
            The new scenario.

        Example:
            >>> Scenario().replace({"radio.preset": "wifi"}).radio.access
            'csma'
        """
        return self._changed(plain(self._given), self._inherited, changes, Path(self._folder))

    @classmethod
    def _changed(
        cls, given: Given, inherited: Inherited, changes: Mapping[str, Any], folder: Path
    ) -> Self:
        for dotted, value in changes.items():
            change(given, dotted, value, Scenario)
        inherited = inherited.after(changes, given, Scenario)
        anchor_files(given, Path.cwd(), folder)
        scenario = cls(**given)
        scenario._inherited, scenario._folder = inherited, str(folder)
        return scenario

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The defaults that follow from another table: no radio where there are no positions."""
        network = given.get("network")
        if (
            isinstance(network, dict)
            and network.get("kind", "disk") not in (*REGIONS, "positions")
            and "spacing_m" not in network
        ):
            return {"channel": {"handshake": "abstract", "sharing": "perfect"}}
        return {}

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        network, protocol, rounds = self.network, self.protocol, self.rounds
        # A graph file may have positions; that is known only once it has been read.
        if not network.has_positions and network.kind != "links":
            require_no_positions(self)
        if protocol.max_retries == "unlimited" and deadline_s(self) is None:
            cause = None
            if self.channel.handshake == "abstract" and self.channel.loss == 1:
                cause = "channel.loss is 1"
            elif self.faults.crash_rate_per_s:
                cause = "users crash (faults.crash_rate_per_s)"
            elif any(fault.crash is not None for fault in getattr(self.faults, "script", ())):
                cause = "a user crashes (faults.script)"
            elif rounds and rounds.mean_stay_s:
                cause = "users leave (rounds.mean_stay_s)"
            if cause:
                raise ValueError(
                    f"the handshake could never end: {cause} and protocol.max_retries is "
                    '"unlimited"; set protocol.deadline_s or a number of retries'
                )
        if rounds and network.kind not in REGIONS and (rounds.moves or rounds.arrival_rate_per_s):
            what = "move (rounds.mode)" if rounds.moves else "arrive (rounds.arrival_rate_per_s)"
            raise ValueError(
                f'users {what} only when network.kind is "disk" or "rectangle", as a '
                f"{network.kind} network has no region to do it in. There they can leave "
                "(rounds.mean_stay_s), or follow a file with a time column"
            )
        is_file = network.kind in FILE_KINDS
        if rounds and not is_file and (names := rounds.changed("window", "busiest")):
            raise ValueError(f"rounds.{names[0]} needs a file with network.columns.time")
        return self


def deadline_s(scenario: Scenario) -> float | None:
    """When the handshake is cut off: at the protocol's deadline or at the end of the round."""
    limits = (scenario.protocol.deadline_s, scenario.rounds.length_s if scenario.rounds else None)
    return min((limit for limit in limits if limit is not None), default=None)


def require_no_positions(scenario: Scenario) -> None:
    """Refuse a scenario whose channels need positions, for a network that has none."""
    for name, possible in (("handshake", "abstract"), ("sharing", "perfect")):
        if (chosen := getattr(scenario.channel, name)) not in (possible, "measured"):
            lattice = scenario.network.kind in ("line", "grid")
            raise InputError(
                f'channel.{name} = "{chosen}" needs the distances between all users, but this '
                f'{scenario.network.kind} network has no positions; use "{possible}"'
                + (" or set network.spacing_m" if lattice else "")
            )


def given_keys(scenario: Scenario, table: str) -> dict[str, Any]:
    """The keys of a table that the user wrote, as opposed to defaults."""
    return dict(scenario._given.get(table, {}))


def was_set(scenario: Scenario, dotted: str) -> bool:
    """Whether the user wrote this key. In a scenario saved in format 1, any may have been."""
    is_there = any(True for _ in found(scenario._given, parts_of(dotted)))
    return is_there and dotted not in scenario._inherited.pinned


def derived_value(scenario: Scenario, dotted: str) -> Any:
    """The value that a key would have, had it not been set. None if it would have none."""
    value = default_of(scenario._given, dotted, Scenario)
    actual: Any = unrecorded(scenario)
    for name in dotted.split("."):
        actual = getattr(actual, name, None)
    return tuple(value) if isinstance(value, list) and isinstance(actual, tuple) else value


def scenario_warnings(scenario: Scenario) -> list[str]:
    """What the user should know about how the scenario's keys were settled."""
    warnings = []
    if keys := scenario._inherited.overriding(scenario._given, Scenario):
        warnings.append(
            "This scenario was saved by d2dsim 0.1.0, which did not record which values were "
            f"defaults. These saved keys override what your change would give: {', '.join(keys)}. "
            "Remove them from the file, or start from the original scenario."
        )
    if outdated := scenario._inherited.outdated:
        warnings.append(
            "The saved scenario was edited. These keys were defaults, so they follow the edit and "
            f"differ from what the file shows: {', '.join(outdated)}. To use the values shown, "
            "remove the [saved] tables."
        )
    return warnings


def plugin(scenario: Scenario, dotted: str) -> Any:
    """The user's class or function that a key names."""
    table, name = dotted.split(".")
    return own_code(scenario, getattr(getattr(scenario, table), name), dotted)


def own_code(scenario: Scenario, reference: Any, key: str) -> Any:
    """The same for a "module:name" that stands in a list or a table under `key`."""
    return load_plugin(reference, key, Path(scenario._folder))


def storable(scenario: Scenario) -> dict[str, Any]:
    """Every value, resolved, in the types of TOML and JSON. Classes and functions go by name."""
    return _named(scenario.to_dict())


def _named(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _named(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_named(item) for item in value]
    return plugin_name(value) if callable(value) else value
