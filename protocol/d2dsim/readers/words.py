"""Text of the formats that are lines of words, split by Arrow. Blank lines and comments go."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.arrays import Flags, Ints
from d2dsim.readers.column import Column, flags, raw, strings
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.source import HEAD_BYTES, Source, has_separating_commas

MAX_WORDS = 150_000_000


@dataclass(frozen=True)
class Words:
    """All words in one array, and for each line its number, its first word and how many."""

    text: Any
    numbers: Ints
    starts: Ints
    counts: Ints
    notes: Notes

    def __len__(self) -> int:
        return len(self.numbers)

    def only(self, lines: Flags | Ints | slice) -> "Words":
        """Some of the lines."""
        parts = self.numbers[lines], self.starts[lines], self.counts[lines]
        return Words(self.text, *parts, self.notes)

    def line(self, index: int) -> list[str]:
        """The words of one line."""
        return self.text.slice(self.starts[index], self.counts[index]).to_pylist()

    def column(self, at: int | Ints, name: str) -> Column:
        """The word at a place, from 0, in each line. It is empty where a line is shorter."""
        text = self.text.take(np.where(at < self.counts, self.starts + at, len(self.text) - 1))
        return Column(name, text, lambda i: f"row {self.numbers[i]}", self.notes)

    def says(self, at: int | Ints, *words: str) -> Flags:
        """The lines with one of these words at a place, in any letter case."""
        return flags(pc.is_in(pc.ascii_lower(self.column(at, "").text), strings(words)))

    def refuse(self, bad: Flags, problem: str) -> None:
        """Raise an error that shows the first bad line, if there is one."""
        if bad.any():
            first = int(bad.argmax())
            shown = quote(" ".join(self.line(first)[:20]))
            raise self.notes.error(f"{shown} {problem}", f"row {self.numbers[first]}")

    def warn(self, found: Flags, rule: str) -> None:
        """Warn that a rule was applied to some lines, if it was."""
        if found.any():
            self.notes.warn_of(rule, int(found.sum()), f"row {self.numbers[found.argmax()]}")


def split(source: Source, utf8: bytes, first: int, sample: bytes | None = None) -> Words:
    """The words of a text whose lines are numbered from `first`, whatever separates them.

    The start of the text, or of a `sample` of it, shows what commas are.
    """
    top = (sample or utf8)[:HEAD_BYTES].decode(errors="replace").split("\n")
    commas = has_separating_commas([line for line in top if line.strip(' \t,;|"')[:1] not in "#%"])
    if not utf8.isascii():  # files that were joined keep their byte-order marks
        utf8 = utf8.replace("\ufeff".encode(), b" ").replace("\u00a0".encode(), b" ")
    separators = np.isin(np.arange(256), list(b' \t\n\f\v;|"' + b"," * commas))
    data = np.frombuffer(utf8, np.uint8)
    inside = ~separators[data]
    begins = inside.copy()
    begins[1:] &= ~inside[:-1]
    if (count := int(np.count_nonzero(begins))) > MAX_WORDS:
        raise source.notes.error(f"{count:,} words are over the limit of {MAX_WORDS:,}.")
    source.progress(0.3)
    letters = data[inside]
    # An empty word at the end stands for those that a line lacks.
    bounds = np.append(np.flatnonzero(begins[inside]), [len(letters)] * 2).astype(np.int64)
    text = pa.Array.from_buffers(
        pa.large_string(), count + 1, [None, pa.py_buffer(bounds), pa.py_buffer(letters)]
    )
    source.progress(0.6)
    ends = np.searchsorted(np.flatnonzero(begins), np.flatnonzero(data == ord("\n")))
    starts = np.append(0, ends)
    counts = np.append(ends, count) - starts
    lines = Words(text, first + np.arange(len(starts)), starts, counts, source.notes)
    lines = lines.only(counts > 0)
    initials = raw(text)[0][bounds[lines.starts]]
    return lines.only((initials != ord("#")) & (initials != ord("%")))
