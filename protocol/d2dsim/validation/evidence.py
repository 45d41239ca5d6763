"""When a measurement decides something, and how it is written down.

One validation makes some hundred comparisons. At 95% a few would go wrong in every run, so a
difference is *clear* only when it exceeds 2.5 half-widths of the 95% interval: about five standard
errors. Two values *agree* when their difference is not clear.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from d2dsim.plot.claims import Panel
from d2dsim.stats import Estimate

Verdict = Literal["holds", "conditional", "fails", "not-run"]

CLEAR = 2.5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Measured:
    """What some runs showed."""

    summary: str
    numbers: Mapping[str, Estimate | float] = field(default_factory=dict)
    charts: Sequence[Panel] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Finding:
    """What follows from it for a claim."""

    verdict: Verdict
    reason: str
    measured: Measured


def above(estimate: Estimate, level: float) -> bool:
    """Whether the estimate is clearly above the level.

    >>> above(Estimate(10, 9, 11), 7.4), above(Estimate(10, 9, 11), 7.6)
    (True, False)
    """
    return estimate.value - level > CLEAR * estimate.half_width + _ROUNDING


def below(estimate: Estimate, level: float) -> bool:
    """Whether the estimate is clearly below the level."""
    return level - estimate.value > CLEAR * estimate.half_width + _ROUNDING


def agrees(estimate: Estimate, expected: float, within: float = 0.0) -> bool:
    """Whether the estimate may lie `within` this distance of the expected value."""
    return not (above(estimate, expected + within) or below(estimate, expected - within))


def by_cases(passed: Iterable[bool]) -> Verdict:
    """A claim holds if every case passes, fails if none does, and is otherwise conditional."""
    outcomes = set(passed)
    return "fails" if True not in outcomes else "conditional" if False in outcomes else "holds"


def error_of(predicted: float, measured: Estimate) -> Estimate:
    """By what share of the measurement a prediction is too high."""
    # To first order, so that the interval stays finite when the measurement's reaches 0.
    scale = max(measured.value, _ROUNDING)
    error, half_width = predicted / scale - 1, predicted * measured.half_width / scale**2
    return Estimate(error, error - half_width, error + half_width)


def shown(estimate: Estimate, form: str = ".4f") -> str:
    """A value and its 95% interval.

    >>> shown(Estimate(0.918, 0.915, 0.921), ".1%")
    '91.8% (91.5% to 92.1%)'
    """
    return f"{estimate.value:{form}} ({estimate.low:{form}} to {estimate.high:{form}})"


def listed(names: Iterable[str]) -> str:
    """Names of cases, which may have commas of their own."""
    return "; ".join(names)


def named(prefix: str, values: Mapping[str, Estimate | float]) -> dict[str, Estimate | float]:
    """One quantity of several cases, as entries of `Measured.numbers`."""
    return {f"{case}: {prefix}": value for case, value in values.items()}
