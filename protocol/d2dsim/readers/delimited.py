"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces.

The separator and the header are found in the first rows, with Python's `csv`.
Arrow parses the rest.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from d2dsim.readers import layout
from d2dsim.readers.column import Columns
from d2dsim.readers.layout import Row
from d2dsim.readers.names import Wanted
from d2dsim.readers.notes import Notes
from d2dsim.readers.rows import Block, collect
from d2dsim.readers.source import HEAD_ROWS, Source

MAX_COLUMNS = 100_000
# Those that seldom stand inside a cell come first.
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_SAMPLE_BYTES = 300_000
_BLOCK_BYTES = 1_000_000
_UNCLOSED = "a quote is never closed, or a cell is far too long. Check the quotes."


def read(
    source: Source, utf8: bytes, first: int, wanted: Wanted | None, separator: str | None = None
) -> Columns:
    """The columns of a table in text, whose lines are numbered from `first`."""
    kind, notes = source.settings.kind, source.notes
    sample, size = [], 0
    for line in islice(io.BytesIO(utf8), HEAD_ROWS):
        sample.append(line.decode())
        if (size := size + len(line)) > _SAMPLE_BYTES and len(sample) > 20:
            break
    stated = re.fullmatch(r'"?sep=([\t;|, ])"?[\t;,]*\n?', sample[0]) if sample else None
    if stated:
        sample[0] = "\n"
    separator = stated[1] if stated else separator or _separator(sample, kind, wanted)
    notes.facts["separator"] = _SEPARATORS[separator]
    head = _head(sample, separator, first)
    found = layout.locate(head, kind, wanted, separator == " ", notes)
    # Rows that all end with a separator have one cell more than their header.
    width = max(len(found.header), len(head[len(head) // 2][1]))
    if width > MAX_COLUMNS:
        raise notes.error(f"{width:,} columns are over the limit of {MAX_COLUMNS:,}.")
    start = sum(map(len, islice(io.BytesIO(utf8), found.first_row - first)))
    blocks = _blocks(utf8, start, found.first_row, separator, width, source)
    return collect(blocks, found, separator == " ", notes)


def _blocks(
    utf8: bytes, start: int, number: int, separator: str, width: int, source: Source
) -> Iterator[Block]:
    """A few megabytes of whole rows at a time, from the line `number` at the byte `start`."""
    long_rows: list[int] = []
    while start < len(utf8):
        stop = utf8.find(b"\n", start + _BLOCK_BYTES) + 1 or len(utf8)
        text = utf8[start:stop]
        block, lines, is_open = _parse(text, number, separator, width, long_rows, source.notes)
        if is_open:  # the next block starts with the row whose quote is still open
            if stop == len(utf8) or not lines:
                raise source.notes.error(_UNCLOSED, f"row {number + lines}")
            stop -= len(text.split(b"\n", lines)[-1])
        yield block
        start, number = stop, number + lines
        source.progress(start / len(utf8))
    if long_rows:
        rule = "quoted cells run over several lines"
        source.notes.warn_of(rule, len(long_rows), f"row {long_rows[0]}")


def _parse(
    text: bytes, first: int, separator: str, width: int, long_rows: list[int], notes: Notes
) -> tuple[Block, int, bool]:
    """The whole rows, how many lines they take, and whether a row with an open quote is left."""
    # A last row that no text can hold: it comes back alone, unless an open quote swallows it.
    text = _tidy(text if text.endswith(b"\n") else text + b"\n", separator) + b"\0\n"
    others: dict[int, str] = {}  # the rows of another width, by their place among all

    def set_aside(row: Any) -> str:
        others[row.number - 1] = row.text
        return "skip"

    titles = list(map(str, range(width)))
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text) + 1, column_names=titles),
        pyarrow.csv.ParseOptions(
            delimiter=separator, newlines_in_values=b'"' in text, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(
            check_utf8=False, column_types=dict.fromkeys(titles, pa.large_string())
        ),
    )
    columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    count = len(table) + len(others)
    regular = np.ones(count, dtype=bool)
    regular[list(others)] = False
    feeds = np.frombuffer(text, np.uint8) == ord("\n")
    lines = np.arange(count)  # where each row starts
    if np.count_nonzero(feeds) > count:  # Arrow passes over empty lines
        lines = np.flatnonzero(np.diff(np.flatnonzero(feeds), prepend=-1) > 1)
    if len(lines) > count:
        spans = np.ones(count, dtype=np.int64)
        spans[regular] += sum(pc.count_substring_regex(c, "\n+").to_numpy() for c in columns)
        spans[~regular] += np.array([len(re.findall("\n+", t)) for t in others.values()], np.int64)
        lines = lines[np.cumsum(spans) - spans]
        long_rows += (first + lines[:-1][spans[:-1] > 1]).tolist()
    is_open = others.pop(count - 1, None) != "\0"
    numbers = first + (lines[:-1][regular[:-1]] if others else lines[:-1])
    odd = [_cells(first + int(lines[at]), row, separator, notes) for at, row in others.items()]
    return Block(numbers, [c[: len(numbers)] for c in columns], odd), int(lines[-1]), is_open


def _tidy(text: bytes, separator: str) -> bytes:
    """Without the spaces that Arrow would take for empty cells, or that hide a cell's quote."""
    spaced = separator == " "
    if spaced:
        text = text.replace(b"\t", b" ")
    if b'"' in text:
        cell_start = b"(?<![^%b\n])" % separator.encode()
        if b" " in text and (separator.encode() + b" " in text or b"\n " in b"\n" + text):
            text = re.sub(cell_start + rb' *+("(?:[^"]|"")*+")?', rb"\1", text)
        return text.replace(b" \n", b"\n") if spaced else text
    if spaced:
        data = np.frombuffer(text, np.uint8)
        space, feed = data == ord(" "), data == ord("\n")
        if (needless := space & np.roll(space | feed, 1)).any():
            data, space, feed = data[~needless], space[~needless], feed[~needless]
        trailing = space & np.roll(feed, -1)
        return (data[~trailing] if trailing.any() else data).tobytes()
    return text


def _cells(number: int, row: str, separator: str, notes: Notes) -> Row:
    try:
        return number, next(csv.reader([row], delimiter=separator))
    except csv.Error as error:
        raise notes.error(_UNCLOSED, f"row {number}") from error


def _head(lines: Iterable[str], separator: str, first: int = 1) -> list[Row]:
    """The filled rows. Each has the number of the line that it starts on."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    number = first
    with suppress(csv.Error):  # a fault is reported when the whole file is read
        for cells in reader:
            rows.append((number, cells))
            number = first + reader.line_num
    return layout.filled(rows)


def _separator(sample: list[str], kind: str, wanted: Wanted | None) -> str:
    """The separator that reveals the header or, failing that, the one that splits most rows."""
    text = "".join(sample).replace("\t", "\t ")  # between spaces, a tab counts as one
    heads = {mark: _head(sample, mark) for mark in _SEPARATORS if mark in text or mark == ","}
    split, numeric = {}, {}
    for mark, head in heads.items():
        rows = [cells for _, cells in head if len(cells) > 1 and not layout.is_comment(cells)]
        split[mark] = len(rows)
        if mark == ",":  # "1,5 2,5" is two numbers, not three
            rows = [row for row in rows if not any(re.fullmatch(r"\d+ +-?\d+", c) for c in row)]
        numeric[mark] = sum(any(map(layout.is_number, cells)) for cells in rows)
    scores = numeric if 2 * max(numeric.values()) > max(split.values()) else split
    likely = [mark for mark in heads if 2 * scores[mark] > max(scores.values())]
    for mark in dict.fromkeys([*likely, *heads]):
        if (split[mark] or not likely) and layout.named_header(
            heads[mark], kind, wanted, mark == " "
        ):
            return mark
    return likely[0] if likely else ","
