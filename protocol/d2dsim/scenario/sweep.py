"""The `[sweep]` table, and the ways in which the values of a varied key are written."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from d2dsim.errors import InputError
from d2dsim.scenario.base import Count, Positive, Table, key, plain
from d2dsim.scenario.reading import parse_value

MAX_POINTS = 100_000
MAX_REPLICATIONS = 1_000_000

Replications = Annotated[Count, Field(ge=1, le=MAX_REPLICATIONS)]

_NUMBER = r"\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?\s*"
_RANGE = re.compile(rf"{_NUMBER}(:{_NUMBER}){{1,2}}")
_PIECE = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)
_RANGE_KEYS = ("start", "stop", "step")


class SweepSettings(Table):
    """What `d2dsim sweep` does when the command line does not say. `run` ignores it."""

    vary: dict[str, Any] = key(
        {}, 'Dotted keys, each with a list of values or a range, "START:STOP:STEP".'
    )
    replications: Replications | None = key(None, "Runs at each point. Unset: 10.")
    baseline: str | None = key(
        None,
        'A varied key and one of its values, "KEY=VALUE", to compare the others with in pairs.',
    )
    metric: str = key(
        "delivered_welfare_per_user", "What the figure shows first, and `precision` applies to."
    )
    precision: Positive | str | None = key(
        None,
        "Replicate until half of the metric's 95% interval is at most this: a number in its unit, "
        'or a share of its mean, such as "1%".',
    )
    max_replications: Replications = key(1000, "Where `precision` gives up.")

    @model_validator(mode="after")
    def _precision_is_a_share(self) -> Self:
        if isinstance(text := self.precision, str) and not (
            re.fullmatch(rf"{_NUMBER}%", text) and float(text[:-1]) > 0
        ):
            raise ValueError(
                f'sweep.precision must be a number above 0, or a share such as "1%", not "{text}"'
            )
        return self

    def half_width(self, mean: float) -> float:
        """The half-width that `precision` asks for, around this mean."""
        if isinstance(self.precision, str):
            return abs(mean) * float(self.precision[:-1]) / 100
        return math.inf if self.precision is None else self.precision


def axes(vary: Mapping[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    """Each varied key, dotted, with its list of values.

    >>> axes({"network": {"range_m": "10:30:10"}, "channel.loss": (0, 0.1)})
    {'network.range_m': [10, 20, 30], 'channel.loss': [0, 0.1]}
    """
    found: dict[str, list[Any]] = {}
    for name, given in vary.items():
        dotted = f"{prefix}{name}"
        if isinstance(given, Mapping) and {"start", "stop"} <= given.keys() <= set(_RANGE_KEYS):
            found[dotted] = _steps(dotted, ":".join(str(given.get(k, 1)) for k in _RANGE_KEYS))
        elif isinstance(given, Mapping) and given:  # TOML nests a dotted key that has no quotes
            found |= axes(given, f"{dotted}.")
        elif isinstance(given, str) and _RANGE.fullmatch(given):
            found[dotted] = _steps(dotted, given)
        elif isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError(
                f'to vary {dotted}, give a list such as [10, 20] or a range such as "10:50:10", '
                f"not {given!r}"
            )
        else:
            found[dotted] = [plain(value) for value in islice(given, MAX_POINTS + 1)]
            _check_count(dotted, len(found[dotted]))
            if not found[dotted]:
                raise InputError(f"{dotted} is varied over no values; give at least one")
    return found


def parse_values(dotted: str, text: str) -> list[Any]:
    """Read the A,B,C of `--vary KEY=A,B,C`. Each is a TOML value, a word or a range.

    >>> parse_values("key", "0:0.3:0.1,1"), parse_values("key", "[1, 2],hash,'a,b'")
    ([0.0, 0.1, 0.2, 0.3, 1], [[1, 2], 'hash', 'a,b'])
    """
    items, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in "[{") - (piece in "]}")
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    values = []
    for item in map(str.strip, items):
        if not item:
            raise InputError(f"--vary {dotted} has an empty value; write {dotted}=A,B,C")
        values += _steps(dotted, item) if _RANGE.fullmatch(item) else [parse_value(item)]
        _check_count(dotted, len(values))
    return values


def _check_count(dotted: str, count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"{dotted} has more values than the limit of {MAX_POINTS:,} points")


def _steps(dotted: str, text: str) -> list[Any]:
    """START:STOP:STEP with both ends, in decimals, so that 0.1 + 0.2 is the 0.3 of a list."""
    if not _RANGE.fullmatch(text):
        raise InputError(f"the range of {dotted} needs numbers for start, stop and step: {text}")
    start, stop, step, *_ = map(Decimal, [*text.split(":"), "1"])
    if not step or (stop - start) / step < 0:
        raise InputError(f"the range {text} of {dotted} never ends; write START:STOP:STEP")
    _check_count(dotted, count := int((stop - start) / step) + 1)
    kind = int if start == int(start) and step == int(step) else float
    return [kind(start + k * step) for k in range(count)]
