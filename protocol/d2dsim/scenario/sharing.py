"""The `[sharing]` and `[energy]` tables."""

from typing import Annotated, Literal, Self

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
