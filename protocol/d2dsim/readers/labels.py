"""Cells that name things: users, buildings, floors and roles."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from itertools import takewhile
from typing import Any

import numpy as np

from d2dsim.arrays import Flags, Ints
from d2dsim.readers import source
from d2dsim.readers.column import (
    Column,
    convert,
    distinct,
    one_after_other,
    pieces,
    raw,
    written_out,
)
from d2dsim.readers.layout import is_error_value, is_number
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.sorting import ranked

_WHOLE = re.compile(r"[+-]?[0-9]{1,200}")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_POINT_ZERO = re.compile(r"([+-]?[0-9]{1,200})(?:[.,]0+)?")
_SAVETXT = re.compile(r"-?[0-9]\.[0-9]{6,30}e\+[0-9]{2}")  # how NumPy and MATLAB write any number
_STOREY = re.compile(
    r"(?:floor|level|storey|story|fl|l|f)?[ _]?(-?[0-9]{1,4})(?:\.0|st|nd|rd|th)? ?(?:floor|f)?"
)
_MISSING = ("nan", "na", "n/a", "null", "none", "-", "?")
_SELLS = dict.fromkeys(("seller", "sell", "s", "provider", "supplier"), True) | dict.fromkeys(
    ("buyer", "buy", "b", "consumer", "requester"), False
)


def _as_whole_numbers(written: list[str]) -> list[str] | None:
    """The labels without their ".0", if all are whole numbers."""
    whole = []
    for label in written:
        if found := _POINT_ZERO.fullmatch(label):
            whole.append(found[1])
        elif _SAVETXT.fullmatch(label) and (number := Decimal(label)) == int(number):
            whole.append(str(int(number)))
        else:
            return None
    return whole


def in_id_order(written: list[str]) -> tuple[list[str], Ints]:
    """Order labels for ties, and give the ID of each one that was written.

    Whole numbers come first, by value, and then the rest as they first appeared.

    >>> in_id_order(["bo", "10", "al", "007"])
    (['007', '10', 'bo', 'al'], array([2, 1, 3, 0]))
    """
    written = _as_whole_numbers(written) or written
    different = dict.fromkeys(written)
    if len(different) == len(written) and not any(map(_WHOLE.fullmatch, written)):
        return written, np.arange(len(written))
    labels = sorted(filter(_WHOLE.fullmatch, different), key=int)
    if len(labels) < len(different):
        labels += [label for label in different if not _WHOLE.fullmatch(label)]
    ids = {label: index for index, label in enumerate(labels)}
    return labels, np.array([ids[label] for label in written], dtype=np.int64)


def _look(label: str) -> str:
    """What a reader sees of a label."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", label)).split())


def _roughly(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".")


def spellings(column: Column, columns: int = 1) -> tuple[list[str], Ints]:
    """Like `distinct`, but labels that no reader could tell apart take their first spelling.

    If it holds several `columns`, one after the other, they are read row by row.
    """
    column.require()
    written, codes = distinct(column.text)
    source.check_count(len(written), "users", column.notes)
    if columns > 1:
        places = np.full(len(written), len(codes))
        for side, part in enumerate(codes.reshape(columns, -1)):
            np.minimum.at(places, part, np.arange(side, len(codes), columns))
        order = np.argsort(places)
        written = [written[code] for code in order.tolist()]
        np.argsort(order).take(codes, out=codes, mode="clip")
    if "#" in (joined := "/".join(written)):
        failed = np.array([is_error_value(label) for label in written])
        column.refuse(failed[codes], ", a formula that failed. Put the label in its place.")
    if not joined.isascii() or not joined.isprintable() or "  " in joined:
        first: dict[str, str] = {}
        same = [first.setdefault(_look(label), label) for label in written]
        column.warn(
            np.array([one != two for one, two in zip(same, written, strict=True)])[codes],
            "labels that differ only in spaces, or in how an accent is stored, were read as one",
        )
        written = same
    if not joined.isascii() or "." in joined or joined not in (joined.lower(), joined.upper()):
        first = {}
        column.warn(
            np.array(
                [first.setdefault(_roughly(label), label) != label for label in written], dtype=bool
            )[codes],
            "labels that differ only in letter case, width or a final point were kept apart",
        )
    return written, codes


def numbered(column: Column, other: Column | None = None) -> tuple[list[str], Ints]:
    """The labels of users or buildings in ID order, and each cell's ID.

    With the `other` end of links, the IDs have the shape (2, rows).
    """
    columns = [column] if other is None else [column, other]
    # The usual labels of large files need no hashing.
    digits = [_digits(piece) for each in columns for piece in pieces(each.text)]
    if len(column) and max(digits) <= 18:
        small = other is not None and max(digits) <= 9  # links are the most, and get new arrays
        ids = np.empty((len(columns), len(column)), dtype=np.int32 if small else np.int64)
        for each, into in zip(columns, ids, strict=True):
            convert(each.text, into)
        values, places = ranked(ids.ravel(), overwrite=True)
        source.check_count(len(values), "users", column.notes)
        return written_out(values).to_pylist(), places if other is None else places.reshape(2, -1)
    if other is None:
        written, codes = distinct(column.text) if column.verbatim else spellings(column)
    else:
        column.require()
        other.require()
        written, codes = spellings(one_after_other(column, other), columns=2)
    labels, ids = in_id_order(written)
    ids.take(codes, out=codes, mode="clip")
    return labels, codes if other is None else codes.reshape(2, -1)


def _digits(text: Any) -> float:
    """The length of the longest cell. It is infinite unless all are digits, with no 0 in front."""
    digits, bounds = raw(text)
    lengths = np.diff(bounds)
    plain = ord("0") <= digits.min(initial=255) and digits.max(initial=0) <= ord("9")
    if not plain or lengths.min(initial=1) < 1:
        return np.inf
    padded = (digits[bounds[:-1]] == ord("0")) & (lengths > 1)
    return np.inf if padded.any() else int(lengths.max(initial=0))


def ignored(columns: Sequence[Column], labels: Sequence[int | str]) -> list[Flags]:
    """Which cells of each column are among `network.ignore_users`."""
    wanted = {_bare(str(label).strip()) for label in labels}
    found, seen = [], set()
    for column in columns:
        written, codes = distinct(column.text)
        written = list(map(_bare, written))
        found.append(np.array([label in wanted for label in written], dtype=bool)[codes])
        seen |= wanted.intersection(written)
    if missing := sorted(wanted - seen):
        columns[0].notes.warn(f"network.ignore_users has {quote(missing[0])}, but no row does.")
    return found


def _bare(label: str) -> str:
    label = label.replace("\u2212", "-")
    return (_as_whole_numbers([label]) or [label])[0]


def warn_of_markers(labels: list[str], notes: Notes) -> None:
    """Among users that are numbered, in ID order, some labels are more likely no users at all."""
    others = list(takewhile(lambda label: not _WHOLE.fullmatch(label), labels[:-1000:-1]))
    negative = [label for label in labels[:1] + others if re.fullmatch(r"[-\u2212]\d+", label)]
    odd = [label for label in others if label.casefold() in _MISSING or is_number(label)]
    if negative:
        notes.warn(
            f"{quote(negative[0])} was read as a user. If negative labels mark empty scans or "
            "outside devices, list them in network.ignore_users."
        )
    elif odd and 2 * len(others) <= len(labels):
        notes.warn(
            f"{quote(odd[-1])} was read as a user, though the others are whole numbers. "
            "Correct it, or list it in network.ignore_users."
        )


def _storey(label: str) -> int | None:
    text = label.casefold().replace("\u2212", "-")
    if text in ("g", "gf", "ground", "ground floor"):
        return 0
    if found := re.fullmatch(r"(?:b|basement) ?([1-9][0-9]?)?", text):
        return -int(found[1] or 1)
    return int(found[1]) if (found := _STOREY.fullmatch(text)) else None


def _natural(label: str) -> tuple[float, str]:
    found = re.search(r"-?[0-9]{1,15}([.,][0-9]+)?", label)
    return float(found[0].replace(",", ".")) if found else 0.0, label


def are_missing(column: Column) -> Flags:
    """Which cells are empty, or say that there is no value."""
    written, codes = distinct(column.text)
    return np.array([cell.casefold() in ("", *_MISSING) for cell in written], dtype=bool)[codes]


def floors(column: Column) -> tuple[dict[int, str], Ints]:
    """Each storey as the file wrote it, and each row's storey."""
    written, codes = spellings(column)
    column.refuse(are_missing(column), ", which is no floor. Fill it in, or remove the entry.")
    written = _as_whole_numbers(written) or written
    storeys = [storey for label in written if (storey := _storey(label)) is not None]
    if len(storeys) < len(written):
        order = sorted(set(written), key=_natural)
        rank = {label: index for index, label in enumerate(order)}
        storeys = [rank[label] for label in written]
        column.notes.warn(
            f"the floors in {column.title} are not all storey numbers, so they were stacked in "
            f"the order {', '.join(f'{label!r:.30}' for label in order[:10])}"
            f"{', ...' if order[10:] else ''}. Number them if the loss between floors matters."
        )
    first_spelling = dict(zip(storeys[::-1], written[::-1], strict=True))
    return dict(sorted(first_spelling.items())), np.array(storeys, dtype=np.int64)[codes]


def names_roles(column: Column) -> bool:
    """Whether any cell says buyer or seller."""
    return any(cell.casefold() in _SELLS for cell in distinct(column.text)[0])


def sellers(column: Column) -> Flags:
    """Which rows are sellers."""
    column.require()
    written, codes = distinct(column.text)
    sells = [_SELLS.get(cell.casefold()) for cell in written]
    unknown = np.array([answer is None for answer in sells], dtype=bool)
    column.refuse(unknown[codes], '. Write "buyer" or "seller".')
    return np.array(sells, dtype=bool)[codes]
