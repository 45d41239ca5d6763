"""`radio.error_curve`: rows of SINR in dB and error rate, from a list or a CSV file.

A file becomes rows when the scenario is checked, so saved scenarios and workers need no file.
"""

import csv
import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

from d2dsim.scenario.byte_order import marked_encoding

MAX_CURVE_ROWS = 10_000
MAX_CURVE_BYTES = 1_000_000

Curve = tuple[tuple[float, float], ...]

_SINR_WORDS = {"sinr", "snr", "snir", "sir", "cnr", "db"}
_ERROR_WORDS = {"error", "errors", "err", "per", "bler", "fer", "loss", "errorrate"}
_OTHER_RATES = {
    **dict.fromkeys(("ber", "bit", "ser"), "a frame's error rate, not a bit's or a symbol's"),
    **dict.fromkeys(("pdr", "prr", "success", "delivery"), "the error rate, which is 1 less this"),
}
_NO_DATA = re.compile(r"\s*($|#(?!N/A|[A-Z/0]+[!?]))")  # "#DIV/0!" is a cell, and no comment
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(%|db)?", re.IGNORECASE | re.ASCII)


def error_curve(given: Any) -> Curve:
    """The checked rows, in ascending order of SINR. Raises ValueError."""
    if isinstance(given, str | Path):
        try:
            return _checked(_read(Path(given).expanduser()))
        except (OSError, RuntimeError, ValueError, csv.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise ValueError(f"radio.error_curve: {given}: {cause}") from None
    try:
        rows = number_rows(given, 2, "SINR in dB and error rate, as in [[0, 1], [8, 0.01]]")
        return _checked([(sinr_db, error) for sinr_db, error in rows]) if rows else ()
    except ValueError as error:
        raise ValueError(f"radio.error_curve: {error}") from None


def number_rows(given: Any, width: int, meaning: str) -> list[tuple[float, ...]]:
    """A list of lists of `width` finite numbers. Raises ValueError."""
    rows = given if isinstance(given, list | tuple) else [given]
    for number, row in enumerate(rows, 1):
        if not (
            isinstance(row, list | tuple)
            and len(row) == width
            and all(isinstance(x, int | float) and not isinstance(x, bool) for x in row)
            and all(abs(x) <= 1e9 for x in row)
        ):
            raise ValueError(f"each row is a list of {meaning}, but row {number} is {row!r:.80}")
    return [tuple(map(float, row)) for row in rows]


def _checked(rows: list[tuple[float, float]]) -> Curve:
    if not 2 <= len(rows) <= MAX_CURVE_ROWS:
        raise ValueError(
            f"a curve has 2 to {MAX_CURVE_ROWS:,} rows of SINR in dB and error rate, "
            f"not {len(rows):,}"
        )
    rows = sorted(set(rows))
    for sinr_db, error in rows:
        if not 0 <= error <= 1:
            raise ValueError(
                f"the error rate at {sinr_db:g} dB is {error:g}; it is from 0 to 1, and comes "
                "second, after the SINR"
            )
        if abs(sinr_db) > 300:
            raise ValueError(f"an SINR is {sinr_db:g}; it is in dB, from -300 to 300")
    for (sinr_db, error), (next_db, other) in pairwise(rows):
        if sinr_db == next_db:
            raise ValueError(f"{sinr_db:g} dB has two error rates, {error:g} and {other:g}")
    if rows[-1][1] > rows[0][1]:
        raise ValueError(
            "the error rate rises with the SINR; if it is the success rate, take it from 1"
        )
    return tuple(rows)


def _read(path: Path) -> list[tuple[float, float]]:
    """The rows of a file. Lines above the first row of numbers are a title or the header."""
    lines = _lines(path)
    delimiter = _delimiter([line for _, line in lines])
    table = [(number, cells) for number, line in lines if any(cells := _cells(line, delimiter))]
    first = next((k for k, (_, cells) in enumerate(table) if _is_data(cells)), None)
    if first is None:
        raise ValueError("it has no row of two numbers, the SINR in dB and the error rate")
    filled = sorted({k for _, cells in table[first:] for k, cell in enumerate(cells) if cell})
    header = table[first - 1][1] if first else []
    if any(_number(cell) is not None for cell in header):  # a first row that is incomplete
        header, first = table[first - 2][1] if first > 1 else [], first - 1
    columns = _columns(header, filled)
    in_percent = bool(re.search("%|percent|pct", "".join(header[columns[1] :][:1]).lower()))

    rows = []
    for number, cells in table[first:]:
        if cells == header:
            continue
        texts = [cells[k] if k < len(cells) else "" for k in columns]
        sinr_db, error = map(_number, texts)
        if sinr_db is None or error is None:
            text = texts[sinr_db is not None]
            raise ValueError(f"line {number} has {text!r:.40} where a number should be")
        rows.append((sinr_db, error / 100 if in_percent and "%" not in texts[1] else error))
    return rows


def _lines(path: Path) -> list[tuple[int, str]]:
    """Those that are neither empty nor comments, with their numbers."""
    if path.exists() and not path.is_file():
        raise ValueError("it is not a file")
    with path.open("rb") as file:
        data = file.read(MAX_CURVE_BYTES + 1)
    if len(data) > MAX_CURVE_BYTES:
        raise ValueError(f"it is over the limit of {MAX_CURVE_BYTES:,} bytes")
    text = data.decode(marked_encoding(data) or "utf-8", errors="replace")
    if "\0" in text:
        raise ValueError("it is not text; save it as CSV")
    lines = enumerate(text.replace("\x1a", "").splitlines(), 1)
    return [(number, line) for number, line in lines if not _NO_DATA.match(line)]


def _delimiter(lines: list[str]) -> str:
    """The one that gives most rows of numbers. A comma may be a decimal mark, so it comes last."""
    return max(";\t| ,", key=lambda mark: sum(_is_data(_cells(line, mark)) for line in lines))


def _cells(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    return sum(_number(cell) is not None for cell in cells) >= 2


def _number(cell: str) -> float | None:
    found = _NUMBER.fullmatch(" ".join(cell.split()).replace("\u2212", "-").replace(",", "."))
    if not found or cell.endswith(",") or not math.isfinite(value := float(found[1])):
        return None
    return float(f"{value / 100:.15g}") if found[2] == "%" else value


def _columns(header: list[str], filled: list[int]) -> tuple[int, int]:
    """Those of the SINR and the error rate: by name, or else the only two there are."""
    names = {k: header[k].lower() for k in filled if k < len(header)}
    words = {k: set(re.findall("[a-z]+", name)) for k, name in names.items()}
    for k, name in names.items():
        if re.search("e[bs][/_ ]?n[0o]", name) and not any(
            w & {"sinr", "snr"} for w in words.values()
        ):
            raise ValueError(f"the column {header[k]!r} is not an SINR; convert it to one")
    sinr = [k for k in words if words[k] & (_SINR_WORDS - {"db"})]
    sinr = sinr or [k for k in words if "db" in words[k]]
    error = [k for k in words if words[k] & _ERROR_WORDS and not words[k] & set(_OTHER_RATES)]
    if len(sinr) == len(error) == 1 and sinr != error:
        return sinr[0], error[0]
    for k in words:
        if not error and (other := sorted(words[k] & set(_OTHER_RATES))):
            raise ValueError(f"it has {header[k]!r}, and needs {_OTHER_RATES[other[0]]}")
    if len(filled) != 2:
        raise ValueError(
            f"it has {len(filled)} columns; keep two, or name one sinr_db and one error_rate"
        )
    swapped = sinr == filled[1:] or error == filled[:1]
    return (filled[1], filled[0]) if swapped else (filled[0], filled[1])
