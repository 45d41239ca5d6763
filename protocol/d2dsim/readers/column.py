"""A column of cells as text, whatever format it came from, and where each cell is in the file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.arrays import Flags, Ints
from d2dsim.readers.notes import Notes, quote


def strings(cells: Any) -> Any:
    """An Arrow array of text from a sequence of Python strings."""
    return pa.array(cells, pa.large_string())


def matches(text: Any, pattern: str) -> Flags:
    """Which cells of an Arrow array match a pattern from end to end."""
    return pc.match_substring_regex(text, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def distinct(text: Any) -> tuple[list[str], Ints]:
    """The different cells in order of first appearance, and each cell's place among them."""
    encoded = text.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


@dataclass(frozen=True)
class Column:
    """Cells are trimmed, and an empty one is "". Arrow holds them, for speed on long files."""

    name: str | int  # the header, or else the number from 1
    text: Any
    place: Callable[[int], str]  # a cell's index -> "row 7"
    notes: Notes

    def __len__(self) -> int:
        return len(self.text)

    @property
    def title(self) -> str:
        """The column as messages name it."""
        return quote(self.name) if isinstance(self.name, str) else f"column {self.name}"

    @property
    def empty(self) -> Flags:
        """Which cells are empty."""
        return pc.binary_length(self.text).to_numpy() == 0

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
        self.refuse(self.empty & needed, ". Fill it in, or remove the entry.")

    def warn(self, found: Flags, rule: str) -> None:
        """Warn that a rule was applied to some cells, if it was."""
        if found.any():
            self.notes.warn_of(rule, int(found.sum()), self.place(int(found.argmax())))


Columns = dict[str, Column]  # by role: "x", "weight" and so on
