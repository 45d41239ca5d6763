"""Cells that name things: users, buildings, floors and roles."""

import re
from decimal import Decimal

import numpy as np

from d2dsim.arrays import Flags, Ints
from d2dsim.network.files.column import Column, distinct

_WHOLE = re.compile(r"[+-]?[0-9]{1,200}")
_POINT_ZERO = re.compile(r"([+-]?[0-9]{1,200})(?:[.,]0+)?")
_SAVETXT = re.compile(r"-?[0-9]\.[0-9]{6,30}e\+[0-9]{2}")  # how NumPy and MATLAB write any number
_STOREY = re.compile(
    r"(?:floor|level|storey|story|fl|l|f)?[ _]?(-?[0-9]{1,4})(?:st|nd|rd|th)? ?(?:floor|f)?"
)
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
    labels = sorted(filter(_WHOLE.fullmatch, different), key=int)
    if len(labels) < len(different):
        labels += [label for label in different if not _WHOLE.fullmatch(label)]
    ids = {label: index for index, label in enumerate(labels)}
    return labels, np.array([ids[label] for label in written], dtype=np.int64)


def buildings(column: Column) -> tuple[list[str], Ints]:
    """The buildings' labels, and each row's place among them."""
    column.require()
    written, codes = distinct(column.text)
    labels, ids = in_id_order(written)
    warn_of_twins(labels, column)
    return labels, ids[codes]


def warn_of_twins(labels: list[str], column: Column) -> None:
    """Warn of labels that differ only in letter case, which is usually a slip."""
    if len({label.casefold() for label in labels}) < len(labels):
        seen: dict[str, str] = {}
        twins = [(one, b) for b in labels if (one := seen.setdefault(b.casefold(), b)) != b]
        column.notes.warn_of(
            f"labels in {column.title} that differ only in letter case were kept apart",
            len(twins),
            "{!r:.50} and {!r:.50}".format(*twins[0]),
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


def floors(column: Column) -> tuple[dict[int, str], Ints]:
    """Each storey as the file wrote it, and each row's storey."""
    column.require()
    written, codes = distinct(column.text)
    written = _as_whole_numbers(written) or written
    storeys = [storey for label in written if (storey := _storey(label)) is not None]
    if len(storeys) < len(written):
        order = sorted(set(written), key=_natural)
        warn_of_twins(order, column)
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
