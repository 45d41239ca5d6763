"""The keys of `[radio]` that say who may send when, and who else is on the air."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from d2dsim.scenario.base import Count, Decibels, Seconds, Table, key

#: A medium access is a subclass of `channel.access.base.Access`, and a line here.
ACCESS = {
    "slotted": "d2dsim.channel.access.slotted:Slotted",
    "csma": "d2dsim.channel.access.csma:Csma",
    "sidelink": "d2dsim.channel.access.sidelink:Sidelink",
}
MAX_INTERFERERS = 100_000

Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Instant = Annotated[float, Field(ge=0, le=3.2e7)]


class Interferer(Table):
    """A transmitter that takes no part: a cellular user, an access point, a jammer."""

    x_m: Coordinate = key(..., "Where it is, in the coordinates of users.csv.")
    y_m: Coordinate = key(..., "Likewise.")
    power_dbm: Decibels = key(..., "What it sends.")
    subchannel: Count | None = key(None, "From 0. Unset: this power on each.")
    start_s: Instant = key(0.0, "When it switches on, in each round.")
    end_s: Seconds | None = key(None, "When it switches off. Unset: never.")

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError("{table}.end_s must be after {table}.start_s")
        return self


class AccessKeys(Table):
    """Who may send when."""

    access: str = key("slotted", f"Medium access: {', '.join(f'`{name}`' for name in ACCESS)}.")
    duplex: Literal["half", "full"] = key("half", "With `full`, a phone receives while it sends.")
    slot_ms: Annotated[float, Field(ge=0.001, le=1e4)] = key(
        1.0, "Slotted and sidelink: length of a slot."
    )
    window_slots: Annotated[Count, Field(ge=1, le=100_000)] = key(
        16, "Slotted and sidelink: a frame takes one of the next this many slots."
    )
    interferers: Annotated[tuple[Interferer, ...], Field(max_length=MAX_INTERFERERS)] = key(
        (), "Outside transmitters, each a `[[radio.interferers]]` table."
    )

    @field_validator("access")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name not in ACCESS:
            raise ValueError(f'radio.access must be {", ".join(ACCESS)}, not "{name}"')
        return name
