"""The tables of a scenario, apart from the radio. Every default is stated here, once."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from d2dsim.scenario.base import Count, NonNegative, Positive, Probability, Table, key

MAX_USERS = 5_000_000
MAX_LINKS = 20_000_000

# Time is kept in 64-bit nanoseconds, which a wait of a year still fits many times over.
Seconds = Annotated[float, Field(gt=0, le=3.2e7)]
Milliseconds = Annotated[float, Field(ge=0, le=3.6e6)]
Metres = Annotated[float, Field(ge=0, le=1e9)]
Worth = Annotated[float, Field(ge=0, le=1e100)]

_FILES = ("positions", "links")
_LATTICES = ("line", "grid")
ColumnRole = Literal[
    "id", "x", "y", "floor", "building", "time", "role", "value", "cost",
    "u", "v", "weight", "distance",
]  # fmt: skip


class NetworkSettings(Table):
    """Who is where, and who can link."""

    selector = "kind"

    kind: Literal["disk", "line", "grid", "gnp", "positions", "links"] = key(
        "disk", "Where users and links come from."
    )
    users: Annotated[Count, Field(le=MAX_USERS)] = key(
        10000, "Number of users.", only=("disk", "line", "gnp")
    )
    radius_m: Metres = key(1000.0, "Radius of the disk.", only=("disk",))
    range_m: Metres | None = key(
        None,
        "Users at most this far apart can link. 20 for `disk` and `positions`. Unset, a line or "
        "grid links adjacent users and a links file keeps every link.",
        only=("disk", *_LATTICES, *_FILES),
    )
    min_rx_power_dbm: float | None = key(
        None,
        "Link users whose mean received power is at least this. `range_m` then has no default.",
        only=("disk", *_LATTICES, "positions"),
    )
    side: Annotated[Count, Field(le=math.isqrt(MAX_USERS))] = key(
        100, "The grid has side x side users, numbered row by row.", only=("grid",)
    )
    ids: Literal["ordered", "shuffled"] = key("ordered", "Order of the IDs.", only=_LATTICES)
    spacing_m: Annotated[Metres, Field(gt=0)] | None = key(
        None, "Distance between adjacent users. It gives them positions.", only=_LATTICES
    )
    mean_degree: NonNegative | None = key(
        None, "The d of G(n, d/n). 2 unless `p` is set.", only=("gnp",)
    )
    p: Probability | None = key(None, "The p of G(n, p).", only=("gnp",))
    file: str | None = key(None, "The file, relative to the scenario file.", only=_FILES)
    columns: dict[ColumnRole, str | Annotated[int, Field(ge=1, strict=True)]] | None = key(
        None, "The columns to read, each by header name or by number from 1.", only=_FILES
    )
    crs: str | None = key(
        None, 'Coordinate system: an EPSG code, or "local" for plain lengths.', only=_FILES
    )
    unit: Literal["m", "cm", "mm", "km", "ft", "in"] | None = key(
        None, "Unit of local positions and of distances. Unset: metres.", only=_FILES
    )
    sheet: str | None = key(None, "The sheet of an xlsx workbook.", only=_FILES)
    encoding: str | None = key(None, "Text encoding, where it cannot be detected.", only=_FILES)
    decimal: Literal[".", ","] | None = key(
        None, "Decimal mark, where it is ambiguous.", only=_FILES
    )
    time_format: str | None = key(
        None,
        'How times are written: "step", "s", "ms", "us", "ns", or a pattern like "%d/%m/%Y".',
        only=_FILES,
    )

    @property
    def has_positions(self) -> bool:
        """Whether the kind alone says that users have positions."""
        return self.kind in ("disk", "positions") or self.spacing_m is not None

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        kind = given.get("kind", "disk")
        if kind in ("disk", "positions") and "min_rx_power_dbm" not in given:
            return {"range_m": 20.0}
        return {"mean_degree": 2.0} if kind == "gnp" and "p" not in given else {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.p is not None and self.mean_degree is not None:
            raise ValueError("set network.mean_degree or network.p, not both")
        if self.kind in _LATTICES and self.spacing_m is None:
            for name in ("range_m", "min_rx_power_dbm"):
                if getattr(self, name) is not None:
                    raise ValueError(
                        f"network.{name} does not apply to a {self.kind} without positions; "
                        "set network.spacing_m to give it some"
                    )
        return self


class Distribution(Table):
    """The distribution of a non-negative amount."""

    selector = "distribution"

    distribution: Literal["discrete", "uniform", "exponential", "pareto", "function"] = key(
        "discrete", "The family of the distribution."
    )
    values: Annotated[tuple[Worth, ...], Field(min_length=1)] = key(
        (1.0, 2.0), "The possible values.", only=("discrete",)
    )
    probabilities: tuple[Probability, ...] = key(
        (0.5, 0.5), "One for each value. Equal, if only `values` is set.", only=("discrete",)
    )
    low: Worth = key(0.0, "Smallest value.", only=("uniform",))
    high: Worth = key(1.0, "Largest value.", only=("uniform",))
    mean: Annotated[Worth, Field(gt=0)] = key(1.0, "Mean.", only=("exponential",))
    shape: Annotated[float, Field(ge=0.2)] = key(2.0, "Tail index.", only=("pareto",))
    scale: Annotated[Worth, Field(gt=0)] = key(1.0, "Smallest value.", only=("pareto",))
    function: str | Callable[..., Any] | None = key(
        None, '"my_module:my_function", called as `f(u, v, distance_m, draw)`.', only=("function",)
    )

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        values = given.get("values")
        if isinstance(values, list) and values:
            return {"probabilities": [1 / len(values)] * len(values)}
        return {"distribution": "function"} if "function" in given else {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.values) != len(self.probabilities):
            raise ValueError(
                f"{{table}}.values has {len(self.values)} entries, "
                f"but {{table}}.probabilities has {len(self.probabilities)}"
            )
        if abs((total := math.fsum(self.probabilities)) - 1) > 1e-6:
            raise ValueError(f"{{table}}.probabilities must sum to 1, not {total:.8g}")
        if self.low > self.high:
            raise ValueError("{table}.low must not be above {table}.high")
        if self.distribution == "function" and self.function is None:
            raise ValueError("{table}.function is missing")
        return self


class MarketSettings(Table):
    """Buyers and sellers. A link is then worth the buyer's value less the seller's cost."""

    seller_share: Probability = key(0.5, "Chance that a user sells, unless a column gives roles.")
    value: Distribution = key(
        Distribution(values=(2.0, 3.0)), "A buyer's value: a table with the keys of `[weights]`."
    )
    cost: Distribution = key(
        Distribution(values=(1.0,), probabilities=(1.0,)), "A seller's cost, likewise."
    )

    @model_validator(mode="after")
    def _no_functions(self) -> Self:
        if "function" in (self.value.distribution, self.cost.distribution):
            raise ValueError("market.value and market.cost cannot be functions; use columns")
        return self


class ProtocolSettings(Table):
    """The rules that every user follows."""

    name: str | type = key(
        "greedy",
        '`greedy` (the paper), `link-aware`, `augmenting`, `any-free` or "my_module:MyProtocol".',
    )
    tie_break: Literal["id", "hash", "degree"] = key(
        "id", "Order among links of equal weight. `degree` by default for `augmenting`."
    )
    max_retries: Annotated[Count, Field(le=100_000)] | Literal["unlimited"] = key(
        10, 'Unanswered repeats in a row before a link is given up, or "unlimited".'
    )
    deadline_s: Annotated[float, Field(ge=0, le=3.2e7)] | None = key(
        None, "The handshake is cut off here."
    )
    timeout_ms: Annotated[Milliseconds, Field(ge=0.001)] | None = key(
        None,
        "Shortest wait for an answer. Unset: a little over the channel's longest round trip, "
        "and 20 with CSMA.",
    )
    backoff_doublings: Annotated[Count, Field(le=10)] = key(
        3, "Repeat k waits the timeout times 1 + U x 2^min(k, this), U uniform on 0 to 1."
    )
    start_window_ms: Milliseconds | None = key(
        None, "Each user starts at a random time from 0 to this. Unset: 0, and 10 with CSMA."
    )
    capacity: Annotated[Count, Field(ge=1)] = key(1, "Most partners that a user can have.")
    passes: Annotated[Count, Field(le=100)] = key(3, "Passes of local swaps, for `augmenting`.")
    options: dict[str, Any] = key({}, "Free keys for a protocol of your own.")

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"tie_break": "degree"} if given.get("name") == "augmenting" else {}


class ChannelSettings(Table):
    """What carries the handshake, and what decides a transfer."""

    handshake: Literal["radio", "abstract"] = key(
        "radio", "What carries the messages. `abstract` for a network without positions."
    )
    sharing: Literal["radio", "perfect", "simple"] = key(
        "radio", "What decides a transfer. `perfect` for a network without positions."
    )
    latency_ms: Milliseconds = key(1.0, "Abstract: delay of every message.")
    jitter_ms: Milliseconds = key(0.0, "Abstract: a uniform extra delay from 0 to this.")
    loss: Probability = key(0.0, "Abstract: chance that one receiver misses one message.")
    duplication: Probability = key(0.0, "Abstract: chance that a message arrives twice.")


class DiscoverySettings(Table):
    """Users learn their neighbours from beacons before the handshake."""

    beacons: Annotated[Count, Field(ge=1, le=1000)] = key(3, "Beacons that each user sends.")
    period_ms: Annotated[Milliseconds, Field(ge=0.001)] = key(
        100.0, "Each beacon is sent at a random time within a period of this length."
    )


class SharingSettings(Table):
    """The transfers that follow the handshake."""

    packets: Annotated[Count, Field(ge=1, le=100_000)] = key(1, "Radio: packets in a transfer.")
    packets_needed: Annotated[Count, Field(ge=1)] | None = key(
        None, "Radio: packets that must arrive. Unset: all."
    )
    retries: Annotated[Count, Field(le=1000)] = key(0, "Radio: repeats of a lost packet.")
    packet_ms: Annotated[Milliseconds, Field(ge=0.001)] = key(1.0, "Airtime of one packet.")
    subchannel: Literal["random", "quiet"] = key(
        "random", "Radio: take any subchannel, or listen first and take a quiet one."
    )
    distance_scale_m: Positive = key(
        100.0, "Simple: a lone pair at distance d succeeds with chance exp(-(d / this)^2)."
    )
    nearby_m: Metres = key(30.0, "Simple: pairs whose midpoints are this close disturb each other.")
    failure_per_pair: Probability = key(0.05, "Simple: chance that one nearby pair spoils it.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.packets_needed or 0) > self.packets:
            raise ValueError("sharing.packets_needed must not be above sharing.packets")
        return self


class EnergySettings(Table):
    """What a phone's radio draws from its battery."""

    transmit_w: NonNegative = key(1.14, "While it sends. ns-3's Wi-Fi default: 0.38 A at 3 V.")
    listen_w: NonNegative = key(0.819, "While it listens. ns-3's idle default: 0.273 A at 3 V.")


class FaultSettings(Table):
    """Users that fail."""

    crash_rate_per_s: NonNegative = key(
        0.0, "Each user crashes at this rate, and is silent for the rest of the round."
    )


class RoundSettings(Table):
    """Matching and sharing, repeated."""

    count: Annotated[Count, Field(ge=1)] | None = key(
        None, "Number of rounds. Unset: every time in a trace, else 10."
    )
    mode: Literal["independent", "static", "waypoint"] = key(
        "independent",
        "Each round draws a new network, or the same users stay put, or they move by random "
        "waypoint. `waypoint` if a speed is set, else `static` if `mean_stay_s` is.",
    )
    length_s: Seconds | None = key(
        None, "Length of a round. Welfare is then scaled by the share left after the handshake."
    )
    interval_s: Seconds = key(10.0, "From one round's start to the next. `length_s`, if set.")
    min_speed_m_per_s: Annotated[float, Field(gt=0, le=1000)] = key(0.5, "Waypoint: slowest leg.")
    max_speed_m_per_s: Annotated[float, Field(gt=0, le=1000)] = key(1.5, "Waypoint: fastest leg.")
    pause_s: NonNegative = key(0.0, "Waypoint: rest at each waypoint.")
    mean_stay_s: Positive | None = key(None, "Users leave after an exponential time of this mean.")
    arrival_rate_per_s: NonNegative | None = key(
        None, "Poisson arrivals. Unset: as many as leave, on average."
    )
    window: Positive | None = key(
        None, "Trace: merge times into windows this long, in seconds (in steps, for step numbers)."
    )
    busiest: Annotated[Count, Field(ge=1)] | None = key(
        None, "Trace: keep only this many times or windows, those with most users."
    )

    @property
    def turns_over(self) -> bool:
        """Whether users arrive or leave."""
        return self.mean_stay_s is not None or bool(self.arrival_rate_per_s)

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        defaults = {"interval_s": given["length_s"]} if "length_s" in given else {}
        if given.keys() & {"min_speed_m_per_s", "max_speed_m_per_s", "pause_s"}:
            defaults["mode"] = "waypoint"
        elif given.keys() & {"mean_stay_s", "arrival_rate_per_s"}:
            defaults["mode"] = "static"
        return defaults

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_speed_m_per_s > self.max_speed_m_per_s:
            raise ValueError("rounds.min_speed_m_per_s must not be above rounds.max_speed_m_per_s")
        if (self.length_s or 0) > self.interval_s:
            raise ValueError("rounds.length_s must not be above rounds.interval_s")
        if self.mode == "independent" and self.turns_over:
            raise ValueError('users arrive and leave only with rounds.mode "static" or "waypoint"')
        return self
