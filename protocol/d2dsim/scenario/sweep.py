"""The `[sweep]` table."""

from typing import Annotated, Any

from pydantic import Field

from d2dsim.scenario.base import Count, Table, key


class SweepSettings(Table):
    """What `d2dsim sweep` varies when the command line does not say. `run` ignores it."""

    vary: dict[str, Any] = key({}, "Dotted keys, each with a list of values.")
    replications: Annotated[Count, Field(ge=1)] | None = key(None, "Runs at each point.")
