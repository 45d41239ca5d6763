"""The `[faults]` table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from d2dsim.scenario.access import Instant
from d2dsim.scenario.base import Count, NonNegative, Seconds, Table, key

MAX_SCRIPTED_FAULTS = 100_000

Label = str | Annotated[int, Field(strict=True)]


class ScriptedFault(Table):
    """One fault at a chosen time, in each round."""

    at_s: Instant = key(0.0, "When, from the start of the round.")
    crash: Label | None = key(None, "The label of a user who crashes.")
    partition: Annotated[tuple[Label, ...], Field(min_length=1)] | None = key(
        None, "Labels of users who then hear, and are heard by, only each other."
    )
    until_s: Seconds | None = key(None, "When the partition heals. Unset: never.")
    drop: str | None = key(None, "A kind of message, of which one is lost at every receiver.")
    nth: Annotated[Count, Field(ge=1)] = key(1, "Which one, of those sent from `at_s` on.")

    @model_validator(mode="after")
    def _is_one_fault(self) -> Self:
        if sum(kind is not None for kind in (self.crash, self.partition, self.drop)) != 1:
            raise ValueError("{table} needs exactly one of crash, partition and drop")
        if self.until_s is not None and self.partition is None:
            raise ValueError("{table}.until_s is only for a partition")
        if self.until_s is not None and self.until_s <= self.at_s:
            raise ValueError("{table}.until_s must be after {table}.at_s")
        if self.nth != 1 and self.drop is None:
            raise ValueError("{table}.nth is only for a drop")
        return self


class FaultSettings(Table):
    """What goes wrong, apart from the channel."""

    crash_rate_per_s: NonNegative = key(
        0.0, "Each user crashes at this rate, and is silent for the rest of the round."
    )
    script: Annotated[tuple[ScriptedFault, ...], Field(max_length=MAX_SCRIPTED_FAULTS)] = key(
        (), "Chosen faults, each a `[[faults.script]]` table."
    )
