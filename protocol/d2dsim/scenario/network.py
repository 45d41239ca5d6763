"""The `[network]` table."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from d2dsim.scenario.base import (
    Count,
    Decibels,
    Metres,
    NonNegative,
    Probability,
    Table,
    key,
)
from d2dsim.scenario.files import FILE_KINDS, FileKeys
from d2dsim.scenario.limits import MAX_USERS

REGIONS = ("disk", "rectangle")
PLACEMENTS = ["uniform", "clusters"]  # each is a module of d2dsim.network.placements
_LATTICES = ("line", "grid")

Length = Annotated[Metres, Field(gt=0)]


class _Layout(Table):
    """Who is where, and who can link."""

    selector = "kind"

    kind: Literal["disk", "rectangle", "line", "grid", "gnp", "positions", "links"] = key(
        "disk", "Where users and links come from."
    )
    users: Annotated[Count, Field(le=MAX_USERS)] = key(
        10000, "Number of users.", only=(*REGIONS, "line", "gnp")
    )
    density_per_km2: NonNegative | None = key(
        None, "Instead of `users`, which is then this times the area, rounded.", only=REGIONS
    )
    radius_m: Metres = key(1000.0, "Radius of the disk, which lies around (0, 0).", only=("disk",))
    width_m: Length = key(1000.0, "The rectangle has x from 0 to this.", only=("rectangle",))
    height_m: Length = key(1000.0, "The rectangle has y from 0 to this.", only=("rectangle",))
    wrap: bool = key(
        False,
        "Opposite edges meet, for links, interference and movement: a torus.",
        only=("rectangle",),
    )
    placement: str | Callable[..., Any] = key(
        "uniform",
        ", ".join(f"`{name}`" for name in PLACEMENTS)
        + ', or "my_module:f", called as `f(users, region, rng)` for rows of x and y. '
        "`clusters` if one of its keys is set.",
        only=REGIONS,
    )
    cluster_users: Annotated[float, Field(ge=1)] = key(
        20.0, "Clusters, a Thomas process: mean number of users in one.", only=REGIONS
    )
    cluster_sigma_m: Metres = key(
        15.0, "Clusters: standard deviation of x, and of y, around the centre.", only=REGIONS
    )
    range_m: Metres | None = key(
        None,
        "Users at most this far apart can link. 20 for `disk`, `rectangle` and `positions`. "
        "Unset, a line or grid links adjacent users and a links file keeps every link.",
        only=(*REGIONS, *_LATTICES, *FILE_KINDS),
    )
    min_rx_power_dbm: float | None = key(
        None,
        "Link users whose mean received power is at least this. `range_m` then has no default.",
        only=(*REGIONS, *_LATTICES, *FILE_KINDS),
    )
    tx_powers_dbm: Annotated[tuple[Decibels, ...], Field(min_length=1)] | None = key(
        None,
        "Each user has one of these, at random, in place of `radio.tx_power_dbm`.",
        only=(*REGIONS, *_LATTICES),
    )
    side: Annotated[Count, Field(le=math.isqrt(MAX_USERS))] = key(
        100, "The grid has side x side users, numbered row by row.", only=("grid",)
    )
    ids: Literal["ordered", "shuffled"] = key("ordered", "Order of the IDs.", only=_LATTICES)
    spacing_m: Length | None = key(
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
        return self.kind in (*REGIONS, "positions") or self.spacing_m is not None

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        kind = given.get("kind", "disk")
        defaults: dict[str, Any] = {}
        if kind in (*REGIONS, "positions") and "min_rx_power_dbm" not in given:
            defaults["range_m"] = 20.0
        if kind == "gnp" and "p" not in given:
            defaults["mean_degree"] = 2.0
        if kind in REGIONS and given.keys() & {"cluster_users", "cluster_sigma_m"}:
            defaults["placement"] = "clusters"
        if kind in REGIONS and "density_per_km2" in given:
            with suppress(TypeError, ValueError, OverflowError):  # its key will be refused
                defaults["users"] = min(max(cls._users_by_density(given), 0), MAX_USERS)
        return defaults

    @classmethod
    def _users_by_density(cls, given: dict[str, Any]) -> int:
        radius_m, width_m, height_m = (
            float(given.get(name, cls.model_fields[name].default))
            for name in ("radius_m", "width_m", "height_m")
        )
        is_disk = given.get("kind", "disk") == "disk"
        area_km2 = (math.pi * radius_m**2 if is_disk else width_m * height_m) / 1e6
        return round(min(float(given["density_per_km2"]) * area_km2, 1e30))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        name = self.placement
        if isinstance(name, str) and name not in PLACEMENTS and ":" not in name:
            raise ValueError(
                f'network.placement must be {", ".join(PLACEMENTS)} or "my_module:f", not "{name}"'
            )
        if self.density_per_km2 is not None:
            if (users := self._users_by_density(dict(self))) > MAX_USERS:
                raise ValueError(
                    f"network.density_per_km2 would give {users:,} users, over the limit of "
                    f"{MAX_USERS:,}; check its unit, and the size of the region"
                )
            if users != self.users:
                raise ValueError(
                    f"set network.users or network.density_per_km2, not both: that density gives "
                    f"{users:,} users, not {self.users:,}"
                )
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
