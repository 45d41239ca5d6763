"""The same network with another number of users, at the same density or mean degree."""

import math
from typing import Any

from d2dsim.errors import InputError
from d2dsim.scenario.files import FILE_KINDS
from d2dsim.scenario.limits import MAX_USERS
from d2dsim.scenario.model import Scenario


def user_count(scenario: Scenario) -> int:
    """How many users a generated network starts with."""
    network = scenario.network
    if network.kind in FILE_KINDS:
        raise InputError(
            f'a network read from a file (network.kind = "{network.kind}") has one size and '
            "cannot be scaled; use a generated one, such as a disk of the same density"
        )
    return network.side**2 if network.kind == "grid" else network.users


def scaled(scenario: Scenario, users: int) -> Scenario:
    """The scenario with this many users; for a grid, with the nearest square.

    A region keeps its shape, clusters their size, and arrivals their rate for each user.
    Interferers and walls stay where they are.

    >>> scaled(Scenario(), 2500).network.radius_m
    500.0
    """
    network, before = scenario.network, user_count(scenario)
    if not 1 <= users <= MAX_USERS:
        raise InputError(f"a network can be scaled to 1 to {MAX_USERS:,} users, not {users:,}")
    if not before:
        raise InputError("the network has no users, so it has no density to keep when scaled")
    stretch = math.sqrt(users / before)
    keys: dict[str, Any] = {"users": users}
    if network.kind == "grid":
        side = math.isqrt(users)
        keys = {"side": side + (users - side**2 > side)}
    elif network.kind == "gnp" and network.p is not None:
        keys |= {"p": None, "mean_degree": network.p * before}
    elif network.kind == "disk":
        keys |= {"density_per_km2": None, "radius_m": network.radius_m * stretch}
    elif network.kind == "rectangle":
        keys |= {"density_per_km2": None, "width_m": network.width_m * stretch}
        keys |= {"height_m": network.height_m * stretch}
    changes = {f"network.{name}": value for name, value in keys.items()}
    if scenario.rounds and (rate_per_s := scenario.rounds.arrival_rate_per_s):
        changes["rounds.arrival_rate_per_s"] = rate_per_s * users / before
    return scenario.replace(changes)
