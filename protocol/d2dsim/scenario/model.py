"""The Scenario: a typed, validated and immutable description of an experiment."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from d2dsim.errors import InputError
from d2dsim.scenario.base import Count, Table, key, plain
from d2dsim.scenario.channel import ChannelSettings
from d2dsim.scenario.explain import explain, inner_table
from d2dsim.scenario.extensions import ExtensionSettings
from d2dsim.scenario.faults import FaultSettings
from d2dsim.scenario.files import FILE_KINDS
from d2dsim.scenario.network import REGIONS, NetworkSettings
from d2dsim.scenario.plugins import load_plugin, plugin_name
from d2dsim.scenario.protocol import DiscoverySettings, ProtocolSettings
from d2dsim.scenario.radio import RadioSettings
from d2dsim.scenario.reading import BUNDLED, locate, read_toml
from d2dsim.scenario.rounds import RoundSettings
from d2dsim.scenario.sharing import EnergySettings, SharingSettings
from d2dsim.scenario.sweep import SweepSettings
from d2dsim.scenario.weights import Distribution, MarketSettings
from d2dsim.version import FORMAT_VERSION


class Scenario(Table):
    """An experiment. Its arguments are the keys and tables of a scenario file.

    >>> Scenario(network={"kind": "line", "users": 5}).channel.handshake
    'abstract'
    >>> Scenario.load("disk").replace({"network.range_m": 30}).network.range_m
    30.0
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
    _given: dict[str, Any] = PrivateAttr()
    _folder: Path = PrivateAttr()

    def __init__(self, /, **given: Any) -> None:
        given = plain(given)
        version = given.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"format_version is {version}, but this d2dsim reads up to {FORMAT_VERSION}; "
                "upgrade d2dsim"
            )
        self._anchor_file(given, Path.cwd())
        try:
            super().__init__(**given)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None
        self._given = given
        self._folder = Path.cwd()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    @classmethod
    def load(cls, source: str | Path, changes: Mapping[str, Any] | None = None) -> Self:
        """Read a TOML file or a bundled scenario, and apply `changes` as `replace` does."""
        path = locate(source)
        folder = Path.cwd() if path.parent == BUNDLED else path.absolute().parent
        given = read_toml(path)
        cls._anchor_file(given, folder)
        return cls._changed(given, changes or {}, folder)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values for some dotted keys. None gives a key its default back."""
        return self._changed(plain(self._given), changes, self._folder)

    @classmethod
    def _changed(cls, given: dict[str, Any], changes: Mapping[str, Any], folder: Path) -> Self:
        for dotted, value in changes.items():
            *parents, name = dotted.split(".")
            table = given
            for parent in parents:
                if value is None and parent not in table:
                    break
                table = table.setdefault(parent, {})
                if not isinstance(table, dict):
                    raise InputError(f"cannot set {dotted}: {parent} is not a table")
            else:
                table[name] = plain(value)
        cls._anchor_file(given, Path.cwd(), folder)
        scenario = cls(**given)
        scenario._folder = folder
        return scenario

    @staticmethod
    def _anchor_file(given: dict[str, Any], *folders: Path) -> None:
        """Make network.file absolute, from the first of the folders that holds it."""
        network = given.get("network")
        if isinstance(network, dict) and isinstance(name := network.get("file"), str):
            spellings = (name, name.replace("\\", "/"))  # as saved on Windows
            try:
                paths = [f / Path(written).expanduser() for f in folders for written in spellings]
                network["file"] = str(next((path for path in paths if path.exists()), paths[0]))
            except (OSError, RuntimeError) as error:
                raise InputError(f"network.file: {error}") from None

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        network, channel = given.get("network"), given.setdefault("channel", {})
        if (
            isinstance(network, dict)
            and isinstance(channel, dict)
            and network.get("kind", "disk") not in (*REGIONS, "positions")
            and "spacing_m" not in network
        ):
            given["channel"] = {"handshake": "abstract", "sharing": "perfect"} | channel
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
    """Whether the user wrote this key."""
    found: Any = scenario._given
    for name in dotted.split("."):
        if not isinstance(found, dict) or name not in found:
            return False
        found = found[name]
    return True


def derived_value(scenario: Scenario, dotted: str) -> Any:
    """The value that a key would have, had it not been set. None if it would have none."""
    table: Any = Scenario
    given = plain(scenario._given)
    *parents, name = dotted.split(".")
    holder = given
    for parent in parents:
        holder = holder.get(parent) if isinstance(holder, dict) else None
    if isinstance(holder, dict):
        holder.pop(name, None)
    for parent in parents:
        given = (table.dependent_defaults(given) | given).get(parent, {})
        if not (table := inner_table(table, parent)) or not isinstance(given, dict):
            return None
    if name not in table.model_fields:
        return None
    value = table.dependent_defaults(given).get(name, table.model_fields[name].default)
    return tuple(value) if isinstance(value, list) else value


def scenario_warnings(scenario: Scenario) -> list[str]:
    """What the user should know about how the scenario's keys were settled."""
    return []


def plugin(scenario: Scenario, dotted: str) -> Any:
    """The user's class or function that a key names."""
    table, name = dotted.split(".")
    return own_code(scenario, getattr(getattr(scenario, table), name), dotted)


def own_code(scenario: Scenario, reference: Any, key: str) -> Any:
    """The same for a "module:name" that stands in a list or a table under `key`."""
    return load_plugin(reference, key, scenario._folder)


def storable(scenario: Scenario) -> dict[str, Any]:
    """Every value, resolved, in the types of TOML and JSON. Classes and functions go by name."""
    return _named(scenario.to_dict())


def _named(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _named(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_named(item) for item in value]
    return plugin_name(value) if callable(value) else value
