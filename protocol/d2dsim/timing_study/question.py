"""What a timing study is asked, checked before anything runs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

from d2dsim.errors import InputError
from d2dsim.network.scaling import scaled, user_count
from d2dsim.scenario.model import Scenario

DEFAULT_PROBABILITY = 0.95
MAX_SIZES = 100
MAX_REPLICATIONS = 100_000
MAX_DEADLINE_S = 3.2e7

_LEAST_SIZES = 3
_LEAST_CAP = 2000
_MISSES_AT_CAP = 20  # expected, if the claim is just true


@dataclass(frozen=True)
class Question:
    asks_growth: bool
    sizes: tuple[int, ...] | None  # rising; None leaves the choice to the study
    deadline_s: float | None
    probability: float
    replications: int | None
    max_replications: int | None

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        users: Any,
        deadline_s: Any,
        probability: Any,
        replications: Any,
        max_replications: Any,
    ) -> Self:
        """The arguments of `timing`. Whatever is wrong with them is raised here."""
        if probability is not None and not (_is_number(probability) and 0 < probability < 1):
            certain = "; no number of runs shows certainty" if probability == 1 else ""
            raise InputError(
                f"the probability must be between 0 and 1, such as 0.99, "
                f"not {probability!r}{certain}"
            )
        if deadline_s is not None and not (
            _is_number(deadline_s) and 0 <= deadline_s <= MAX_DEADLINE_S
        ):
            raise InputError(
                f"the deadline must be a number of seconds from 0 to {MAX_DEADLINE_S:,.0f}, "
                f"not {deadline_s!r}"
            )
        if probability is not None and deadline_s is None:
            raise InputError(
                "a probability is that of meeting a deadline: add --deadline-s (deadline_s= in "
                "Python)"
            )
        if replications is not None and max_replications is not None:
            raise InputError("give --replications or --max-replications, not both")
        asks_growth = users is not None or deadline_s is None
        if asks_growth:
            _check_scales(scenario)
        return cls(
            asks_growth,
            None if users is None else _sizes(scenario, users),
            None if deadline_s is None else float(deadline_s),
            DEFAULT_PROBABILITY if probability is None else float(probability),
            _count("replications", replications),
            _count("max_replications", max_replications),
        )

    @property
    def cap(self) -> int:
        """The most runs that a deadline gets."""
        rarer = min(self.probability, 1 - self.probability)
        usual = round(min(max(_LEAST_CAP, _MISSES_AT_CAP / rarer), MAX_REPLICATIONS))
        return self.replications or self.max_replications or usual


def _check_scales(scenario: Scenario) -> None:
    try:
        user_count(scenario)
    except InputError as error:
        raise InputError(
            f"growth needs several sizes, but {error}. --deadline-s alone works on any network"
        ) from None


def _sizes(scenario: Scenario, users: Any) -> tuple[int, ...]:
    if isinstance(users, str | bytes) or not isinstance(users, Iterable):
        raise InputError(f"users must be a list of three or more sizes, not {users!r}")
    asked: set[int] = set()
    for size in users:
        if not (_is_whole(size) and size >= 1):
            raise InputError(f"users must be whole numbers from 1 up, not {size!r}")
        asked.add(int(size))
        if len(asked) > MAX_SIZES:
            raise InputError(f"users has over {MAX_SIZES} sizes; four or five are enough")
    sizes = sorted({user_count(scaled(scenario, size)) for size in asked})
    if len(sizes) < _LEAST_SIZES:
        rounded = ", once a grid rounds them to squares" if len(sizes) < len(asked) else ""
        raise InputError(
            "telling a logarithm from a power needs at least three different sizes, and users has "
            f"{len(sizes)}{rounded}; try --users 250,1000,4000,16000"
        )
    return tuple(sizes)


def _count(name: str, value: Any) -> int | None:
    if value is not None and not (_is_whole(value) and 1 <= value <= MAX_REPLICATIONS):
        raise InputError(
            f"{name} must be a whole number from 1 to {MAX_REPLICATIONS:,}, not {value!r}"
        )
    return None if value is None else int(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_whole(value: Any) -> bool:
    return _is_number(value) and (
        isinstance(value, Integral) or (math.isfinite(value) and value == int(value))
    )
