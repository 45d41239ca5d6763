"""Checks on what users pass to the public formulas."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.errors import InputError

Numbers = Iterable[float]


def amount(name: str, given: object) -> float:
    """Return a finite number that is not negative."""
    if isinstance(given, Real) and not isinstance(given, bool):
        try:
            if 0 <= (number := float(given)) < math.inf:
                return number
        except OverflowError:
            pass
    raise InputError(f"{name} must be a finite number of at least 0, not {reprlib.repr(given)}")


def count(name: str, given: object, least: int = 0) -> int:
    """Return a whole number. 1e6 counts as one."""
    try:
        if (number := amount(name, given)).is_integer() and number >= least:
            return int(number)
    except InputError:
        pass
    raise InputError(
        f"{name} must be a whole number of at least {least}, not {reprlib.repr(given)}"
    )


def listed(name: str, given: object, of: str = "numbers") -> list[object]:
    """Return the items of a list, an array or the like."""
    # Text and mappings can be iterated too, but not over what the caller meant.
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        try:
            return list(given)
        except TypeError:  # An array without dimensions.
            pass
    raise InputError(f"{name} must be a list of {of}, not {reprlib.repr(given)}")


def distribution(values: Numbers, probabilities: Numbers | None) -> tuple[Floats, Floats]:
    """Return the paper's V and P: the distinct values that can occur, ascending, and their odds."""
    worth = [amount("each of values", value) for value in listed("values", values)]
    if not worth:
        raise InputError("values is empty; give at least one weight")
    if probabilities is None:
        chance = [1 / len(worth)] * len(worth)
    else:
        chance = [amount("each probability", p) for p in listed("probabilities", probabilities)]
    if len(chance) != len(worth):
        raise InputError(
            f"values has {len(worth)} entries, but probabilities has {len(chance)}; "
            "give one probability for each value"
        )
    if abs((total := sum(chance)) - 1) > 1e-6:
        raise InputError(f"probabilities must sum to 1, not {total:.8g}")
    distinct, index = np.unique(worth, return_inverse=True)
    merged = np.bincount(index, weights=chance) / math.fsum(chance)
    return distinct[merged > 0], merged[merged > 0]
