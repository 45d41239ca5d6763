"""The `[rounds]` table."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from d2dsim.scenario.base import Count, NonNegative, Positive, Seconds, Table, key
from d2dsim.scenario.limits import MAX_ROUNDS

MOVEMENTS = ["static", "waypoint"]  # each is a module of d2dsim.network.movements


class RoundSettings(Table):
    """Matching and sharing, repeated."""

    count: Annotated[Count, Field(ge=1, le=MAX_ROUNDS)] | None = key(
        None, "Number of rounds. Unset: every time in a trace, else 10."
    )
    mode: str = key(
        "independent",
        "`independent`: each round draws a new network. `static`: the same users stay put. "
        "`waypoint`: they move by random waypoint, in a disk or rectangle. "
        "`waypoint` if a speed is set, else `static` if `mean_stay_s` is.",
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
        None, "Poisson arrivals, in a disk or rectangle. Unset: as many as leave there, on average."
    )
    window: Positive | None = key(
        None, "Trace: merge times into windows this long, in seconds (in steps, for step numbers)."
    )
    busiest: Annotated[Count, Field(ge=1)] | None = key(
        None, "Trace: keep only this many times or windows, those with most users."
    )

    @property
    def moves(self) -> bool:
        """Whether the mode moves users."""
        return self.mode not in ("independent", "static")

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
        if self.mode not in (modes := ["independent", *MOVEMENTS]):
            raise ValueError(f'rounds.mode must be one of {", ".join(modes)}, not "{self.mode}"')
        if self.min_speed_m_per_s > self.max_speed_m_per_s:
            raise ValueError("rounds.min_speed_m_per_s must not be above rounds.max_speed_m_per_s")
        if (self.length_s or 0) > self.interval_s:
            raise ValueError("rounds.length_s must not be above rounds.interval_s")
        if self.mode == "independent" and self.turns_over:
            raise ValueError('users arrive and leave only with rounds.mode "static" or "waypoint"')
        return self
