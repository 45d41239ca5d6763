"""Cells become numbers: decimal marks, digit groups, units, and the values that are allowed."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.readers import names
from d2dsim.readers.column import Column, convert, holds, matches
from d2dsim.readers.notes import quote

MAX_AMOUNT = 1e100  # sums and squares of such amounts stay finite
MAX_LENGTH_M = 1e9
MAX_POWER_DBM = 300

# As fractions, so that 30 cm is the same float as 0.3 m.
_METRES = {
    "m": (1, 1), "cm": (1, 100), "mm": (1, 1000), "km": (1000, 1),
    "ft": (3048, 10_000), "in": (254, 10_000),
}  # fmt: skip
_SPACES = " '\u2019\u00a0\u202f\u2009"
_OTHER = {".": ",", ",": "."}


def pattern(mark: str) -> str:
    """A regular expression for the numbers that are written with this decimal mark."""
    group = f"[{_OTHER[mark]}{_SPACES}]"
    digits = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    return rf"[+\-{chr(0x2212)}]?({digits}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?"


def decimal_mark(columns: list[Column], given: str | None, separator: str | None) -> str:
    """The decimal mark of a table, from the cells that can be read in only one way.

    Formats without a `separator` hold true numbers, so their points never group thousands.
    """
    if given:
        return given
    columns = [column for column in columns if holds(column.text, ".,")]
    # The first rows usually settle it. A later cell with the other mark is refused by `parse`.
    early = list(_proof([column.head() for column in columns], separator))
    if early == ["."] or (early and separator):
        return early[0]
    if separator != "semicolon" and all(_plain(c.text, ".") is not None for c in columns):
        return "."
    return next(iter(_proof(columns, separator)), None) or _unproven_mark(columns, separator)


def _proof(columns: list[Column], separator: str | None) -> dict[str, tuple[Column, Flags]]:
    proof: dict[str, tuple[Column, Flags]] = {}
    for column in columns:
        point, comma = (matches(column.text, pattern(mark)) for mark in ".,")
        sure_point = point & (~comma if separator else matches(column.text, r".*\..*"))
        for mark, sure in ((".", sure_point), (",", comma & ~point)):
            if sure.any():
                proof.setdefault(mark, (column, sure))
    if len(proof) == 2:
        (usual, shown), (odd, bad) = sorted(
            proof.values(), key=lambda p: (-int(p[1].sum()), int(p[1].argmax()))
        )
        at = int(shown.argmax())
        odd.refuse(
            bad, f", but {usual.place(at)} has {quote(usual.cell(at))}. Use one decimal mark."
        )
    return proof


def _unproven_mark(columns: list[Column], separator: str | None) -> str:
    """Every mark has three digits after it, so each could be grouping thousands."""
    question = ', which can be read in two ways. Set network.decimal to "." or ",".'
    found = [
        (mark, column, unsure)
        for column in columns
        for mark in ",."
        if (unsure := matches(column.text, rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")).any()
    ]
    for mark, column, unsure in found:
        if separator != "semicolon":
            column.refuse(unsure & (mark == ","), question)
        elif mark != found[0][0] or (mark == "." and not unsure.all()):
            column.refuse(unsure, question)
    if separator != "semicolon" or not found:
        return "."
    mark, column, unsure = found[0]
    column.warn(
        unsure, f'"{mark}" was read as the decimal mark; set network.decimal if it groups thousands'
    )
    return mark


def are_amounts(column: Column) -> bool:
    """Whether every cell is a number without a minus."""
    return bool(matches(column.text, r"\+?[\d.,]+([eE][+-]?\d+)?").all())


def _plain(text: Any, mark: str) -> Floats | None:
    """The numbers, if all are finite and without digit groups. That spares the slow patterns."""
    if mark == "," and holds(text, "."):
        return None
    try:
        text = pc.replace_substring(text, ",", ".") if mark == "," else text
        text[:100].cast(pa.float64())  # Arrow goes on after a failure, and slowly
        values = convert(text, np.empty(len(text)))
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).all() else None


def parse(column: Column, mark: str, needed: Flags | bool = True) -> Floats:
    """Finite numbers, correctly rounded. Cells that are not `needed` are not read, and give 0."""
    text = column.text
    if needed is not True:
        text = pc.if_else(pa.array(needed), text, pa.scalar("0", text.type))
    if (values := _plain(text, mark)) is not None:
        values += 0.0  # no -0
        return values
    column.require(needed)
    column.refuse(
        ~matches(text, pattern(mark)),
        f", which is not a finite number. Write it like 12{mark}5, without a unit.",
    )
    text = pc.replace_substring_regex(text, f"[{_OTHER[mark]}{_SPACES}]", "")
    text = pc.replace_substring(pc.replace_substring(text, ",", "."), "\u2212", "-")
    values = text.cast(pa.float64()).to_numpy() + 0.0
    column.refuse(~np.isfinite(values), ", which is too large for a number. Correct it.")
    return values


def amounts(column: Column, mark: str, needed: Flags | bool = True) -> Floats:
    """Weights, values or costs."""
    values = parse(column, mark, needed)
    column.refuse(values < 0, ", but it cannot be negative. Correct it, or remove the entry.")
    column.refuse(values > MAX_AMOUNT, f", over the limit of {MAX_AMOUNT:g}. Use a larger unit.")
    return values


def counted_from_1(column: Column, most: int, mark: str) -> Ints:
    """The numbers of users, in a file that says how many there are."""
    values = parse(column, mark)
    column.refuse(
        (values < 1) | (values > most) | (values % 1 != 0),
        f", but must be a whole number from 1 to {most}.",
    )
    return values.astype(np.int64)


def powers_dbm(column: Column, mark: str, given: Flags) -> Floats:
    """Powers, and NaN where none is `given`."""
    values = parse(column, mark, True if given.all() else given)
    column.refuse(np.abs(values) > MAX_POWER_DBM, ", which is no power in dBm. Convert it.")
    values[~given] = np.nan
    return values


def in_metres(values: Floats, column: Column, given: str | None) -> tuple[Floats, str]:
    """Convert lengths from `network.unit` or the unit in their header, and say which it was."""
    stated = names.unit_of(column.name)
    if stated and stated not in _METRES and not given:
        raise column.notes.error(
            f"the header {column.title} does not name a known unit of length. Set network.unit "
            f"to one of {', '.join(_METRES)}, or convert the column."
        )
    stated = stated if stated in _METRES else None
    if given and stated and given != stated:
        raise column.notes.error(
            f'network.unit is "{given}", but the header {column.title} says {stated}. '
            "Remove network.unit, or correct the header."
        )
    unit = given or stated or "m"
    times, over = _METRES[unit]
    most = MAX_LENGTH_M * over / times
    column.refuse(
        (values > most) | (values < -most),
        f", over the limit of {MAX_LENGTH_M:g} m. Check network.unit.",
    )
    return values if unit == "m" else values * times / over, unit
