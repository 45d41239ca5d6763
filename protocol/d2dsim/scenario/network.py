"""The `[network]` table."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from d2dsim.scenario.base import (
    Count,
    Metres,
    NonNegative,
    Probability,
    Table,
    key,
)
from d2dsim.scenario.files import FILE_KINDS, FileKeys
from d2dsim.scenario.limits import MAX_USERS

_LATTICES = ("line", "grid")


class _Layout(Table):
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
        only=("disk", *_LATTICES, *FILE_KINDS),
    )
    min_rx_power_dbm: float | None = key(
        None,
        "Link users whose mean received power is at least this. `range_m` then has no default.",
        only=("disk", *_LATTICES, *FILE_KINDS),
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


class NetworkSettings(FileKeys, _Layout):
    """The `[network]` table."""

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
