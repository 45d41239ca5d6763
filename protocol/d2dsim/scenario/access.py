"""The keys of `[radio]` that choose the medium access."""

from typing import Annotated, Literal

from pydantic import Field

from d2dsim.scenario.base import Count, Table, key


class AccessKeys(Table):
    """Who may send when."""

    access: Literal["slotted", "csma"] = key("slotted", "Medium access in the handshake.")
    slot_ms: Annotated[float, Field(ge=0.001, le=1e4)] = key(1.0, "Slotted: length of a slot.")
    window_slots: Annotated[Count, Field(ge=1, le=100_000)] = key(
        16, "Slotted: a frame takes one of the next this many slots, at random."
    )
