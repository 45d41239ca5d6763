"""A column of cells as text, whatever format it came from, and where each cell is in the file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.arrays import Array, Flags, Ints
from d2dsim.readers.notes import Notes, quote


def strings(cells: Any) -> Any:
    """An Arrow array of text from a sequence of Python strings."""
    try:
        return pa.array(cells, pa.large_string())
    except UnicodeEncodeError:  # half of a surrogate pair, which JSON and Python allow
        return strings([cell.encode(errors="backslashreplace") for cell in cells])


def written_out(numbers: Any, mark: str | None = None) -> Any:
    """Numbers as text that reads back to the same numbers."""
    text = pa.array(numbers).cast(pa.large_string())
    return pc.replace_substring(text, ".", ",") if mark == "," else text


def joined(*parts: Any) -> Any:
    """Arrow arrays of text and plain strings, end to end in each row."""
    parts = tuple(
        pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in (*parts, "")
    )
    return pc.binary_join_element_wise(*parts)


def pieces(text: Any) -> list[Any]:
    """A long column stays in the pieces that it was parsed in, as joining them doubles it."""
    return text.chunks if isinstance(text, pa.ChunkedArray) else [text]


def convert(text: Any, into: Array) -> Array:
    """Fill an array with the cells' numbers. Arrow raises if a cell is not plainly one."""
    start, kind = 0, pa.from_numpy_dtype(into.dtype)
    for piece in pieces(text):
        into[start : start + len(piece)] = piece.cast(kind).to_numpy()
        start += len(piece)
    return into


def raw(text: Any) -> tuple[Array, Ints]:
    """The bytes of a piece's cells, and where each cell starts and the last one ends.

    A test on these is many times faster than one on the cells.
    """
    _, offsets, data = text.buffers()
    if not len(text) or data is None:
        return np.empty(0, np.uint8), np.zeros(len(text) + 1, np.int64)
    bounds = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset)
    cells = np.frombuffer(data, np.uint8)[bounds[0] : bounds[-1]]
    return cells, bounds - bounds[0] if bounds[0] else bounds


def holds(text: Any, characters: str) -> bool:
    """Whether any cell has one of these ASCII characters."""
    return any((raw(p)[0] == ord(c)).any() for p in pieces(text) for c in characters)


def flags(mask: Any) -> Flags:
    """Arrow's answers for each cell, in NumPy."""
    return np.asarray(mask, dtype=bool)


def matches(text: Any, pattern: str) -> Flags:
    """Which cells of an Arrow array match a pattern from end to end."""
    return flags(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def distinct(text: Any) -> tuple[list[str], Ints]:
    """The different cells in order of first appearance, and each cell's place among them."""
    if not len(text):  # older PyArrow cannot join no chunks of a dictionary
        return [], np.zeros(0, np.int64)
    encoded = text.dictionary_encode()
    encoded = encoded.combine_chunks() if isinstance(encoded, pa.ChunkedArray) else encoded
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


@dataclass(frozen=True)
class Column:
    """Cells are trimmed, and an empty one is "". Arrow holds them, for speed on long files."""

    name: str | int  # the header, or else the number from 1
    text: Any
    place: Callable[[int], str]  # a cell's index -> "row 7"
    notes: Notes
    guessed: bool = False  # found by its usual name, and not by `network.columns`
    verbatim: bool = False  # a graph's labels, of which no two are one user

    def __len__(self) -> int:
        return len(self.text)

    @property
    def title(self) -> str:
        """The column as messages name it."""
        return quote(self.name) if isinstance(self.name, str) else f"column {self.name}"

    @property
    def empty(self) -> Flags:
        """Which cells are empty."""
        all_bounds = (raw(piece)[1] for piece in pieces(self.text))
        return np.concatenate([np.empty(0, bool), *(b[1:] == b[:-1] for b in all_bounds)])

    def take(self, rows: Ints) -> "Column":
        """Some of the cells, which keep their places."""
        place = self.place
        return replace(self, text=self.text.take(rows), place=lambda i: place(int(rows[i])))

    def head(self) -> "Column":
        """The first cells, for a question that need not be put to millions."""
        return replace(self, text=self.text[:2000])

    def cell(self, index: int) -> str:
        """One cell's text."""
        return self.text[int(index)].as_py()

    def refuse(self, bad: Flags, problem: str) -> None:
        """Raise an error that names the first bad cell, if there is one."""
        if bad.any():
            first, others = int(bad.argmax()), int(bad.sum()) - 1
            shown = quote(cell) if (cell := self.cell(first)) else "empty"
            more = f" ({others:,} more like it.)" if others else ""
            raise self.notes.error(f"{self.title} is {shown}{problem}{more}", self.place(first))

    def require(self, needed: Flags | bool = True) -> None:
        """Refuse empty cells."""
        if (empty := self.empty).any():
            self.refuse(empty & needed, ". Fill it in, or remove the entry.")

    def warn(self, found: Flags, rule: str) -> None:
        """Warn that a rule was applied to some cells, if it was."""
        if found.any():
            self.notes.warn_of(rule, int(found.sum()), self.place(int(found.argmax())))


Columns = dict[str, Column]  # by role: "x", "weight" and so on


def take(columns: Columns, rows: Ints) -> Columns:
    """Some of the rows of a table."""
    return {role: column.take(rows) for role, column in columns.items()}


def one_after_other(one: Column, other: Column) -> Column:
    """The cells of two columns of a table, as one."""
    both = pa.chunked_array([*pieces(one.text), *pieces(other.text)], pa.large_string())
    return replace(one, text=both, place=lambda i: one.place(i % len(one)))
