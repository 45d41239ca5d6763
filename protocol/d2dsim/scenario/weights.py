"""The `[weights]` and `[market]` tables."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from d2dsim.scenario.base import (
    Probability,
    Table,
    key,
)

Worth = Annotated[float, Field(ge=0, le=1e100)]


class Distribution(Table):
    """The distribution of a non-negative amount."""

    selector = "distribution"

    distribution: Literal["discrete", "uniform", "exponential", "pareto", "function"] = key(
        "discrete", "The family of the distribution."
    )
    values: Annotated[tuple[Worth, ...], Field(min_length=1)] = key(
        (1.0, 2.0), "The possible values.", only=("discrete",)
    )
    probabilities: tuple[Probability, ...] = key(
        (0.5, 0.5), "One for each value. Equal, if only `values` is set.", only=("discrete",)
    )
    low: Worth = key(0.0, "Smallest value.", only=("uniform",))
    high: Worth = key(1.0, "Largest value.", only=("uniform",))
    mean: Annotated[Worth, Field(gt=0)] = key(1.0, "Mean.", only=("exponential",))
    shape: Annotated[float, Field(ge=0.2)] = key(2.0, "Tail index.", only=("pareto",))
    scale: Annotated[Worth, Field(gt=0)] = key(1.0, "Smallest value.", only=("pareto",))
    function: str | Callable[..., Any] | None = key(
        None, '"my_module:my_function", called as `f(u, v, distance_m, draw)`.', only=("function",)
    )

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        values = given.get("values")
        if isinstance(values, list) and values:
            return {"probabilities": [1 / len(values)] * len(values)}
        return {"distribution": "function"} if "function" in given else {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.values) != len(self.probabilities):
            raise ValueError(
                f"{{table}}.values has {len(self.values)} entries, "
                f"but {{table}}.probabilities has {len(self.probabilities)}"
            )
        if abs((total := math.fsum(self.probabilities)) - 1) > 1e-6:
            raise ValueError(f"{{table}}.probabilities must sum to 1, not {total:.8g}")
        if self.low > self.high:
            raise ValueError("{table}.low must not be above {table}.high")
        if self.distribution == "function" and self.function is None:
            raise ValueError("{table}.function is missing")
        return self


class MarketSettings(Table):
    """Buyers and sellers. A link is then worth the buyer's value less the seller's cost."""

    seller_share: Probability = key(0.5, "Chance that a user sells, unless a column gives roles.")
    value: Distribution = key(
        Distribution(values=(2.0, 3.0)), "A buyer's value: a table with the keys of `[weights]`."
    )
    cost: Distribution = key(
        Distribution(values=(1.0,), probabilities=(1.0,)), "A seller's cost, likewise."
    )

    @model_validator(mode="after")
    def _no_functions(self) -> Self:
        if "function" in (self.value.distribution, self.cost.distribution):
            raise ValueError("market.value and market.cost cannot be functions; use columns")
        return self
