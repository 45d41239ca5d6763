"""The `[sharing]` and `[energy]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from d2dsim.scenario.base import (
    Count,
    Metres,
    Milliseconds,
    NonNegative,
    Positive,
    Probability,
    Table,
    key,
)

MAX_PACKET_BYTES = 1_000_000_000
MAX_PACKETS_FOR_BYTES = 10_000_000


class SharingSettings(Table):
    """The transfer of each pair."""

    start: Literal["together", "when-paired"] = key(
        "together",
        "All pairs start when the handshake is over, or each sender as soon as it has committed.",
    )
    bytes: Annotated[Count, Field(ge=1)] | None = key(
        None,
        "Data to move, in place of `packets`. A packet that `retries` cannot get through ends it.",
    )
    packet_bytes: Annotated[Count, Field(ge=1, le=MAX_PACKET_BYTES)] = key(
        250, "What one packet carries, and one slot of a frame."
    )
    feedback: Literal["free", "frames"] = key(
        "free",
        "Radio: the sender knows each packet's fate, or is told in a frame after up to 64.",
    )
    packets: Annotated[Count, Field(ge=1, le=100_000)] = key(1, "Radio: packets in a transfer.")
    packets_needed: Annotated[Count, Field(ge=1)] | None = key(
        None, "Radio: packets that must arrive. Unset: all."
    )
    retries: Annotated[Count, Field(le=1000)] = key(
        0, "Radio: repeats of a lost packet. 100 with `bytes`."
    )
    packet_ms: Annotated[Milliseconds, Field(ge=0.001)] = key(1.0, "Airtime of one packet.")
    subchannel: Literal["random", "quiet"] = key(
        "random", "Radio: take any subchannel, or listen first and take a quiet one."
    )
    distance_scale_m: Positive = key(
        100.0, "Simple: a lone pair at distance d succeeds with chance exp(-(d / this)^2)."
    )
    nearby_m: Metres = key(30.0, "Simple: pairs whose midpoints are this close disturb each other.")
    failure_per_pair: Probability = key(0.05, "Simple: chance that one nearby pair spoils it.")

    @property
    def packets_for_bytes(self) -> int:
        """The packets that `bytes` fills."""
        return -(-(self.bytes or 0) // self.packet_bytes)

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {} if given.get("bytes") is None else {"retries": 100}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bytes and (names := self.changed("packets", "packets_needed")):
            raise ValueError(f"set sharing.bytes or sharing.{names[0]}, not both")
        if self.packets_for_bytes > MAX_PACKETS_FOR_BYTES:
            raise ValueError(
                f"sharing.bytes makes {self.packets_for_bytes:,} packets, over the limit of "
                f"{MAX_PACKETS_FOR_BYTES:,} a transfer; raise sharing.packet_bytes and packet_ms"
            )
        if (self.packets_needed or 0) > self.packets:
            raise ValueError("sharing.packets_needed must not be above sharing.packets")
        return self


class EnergySettings(Table):
    """What a phone's radio draws from its battery."""

    transmit_w: NonNegative = key(1.14, "While it sends. ns-3's Wi-Fi default: 0.38 A at 3 V.")
    listen_w: NonNegative = key(0.819, "While it listens. ns-3's idle default: 0.273 A at 3 V.")
