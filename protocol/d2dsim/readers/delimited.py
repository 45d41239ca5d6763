"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from d2dsim.errors import InputError
from d2dsim.readers import layout
from d2dsim.readers.column import Columns
from d2dsim.readers.layout import Row
from d2dsim.readers.names import Wanted
from d2dsim.readers.notes import Notes
from d2dsim.readers.rows import collect
from d2dsim.readers.source import HEAD_ROWS

# Those that seldom stand inside a cell come first.
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_SAMPLE_CHARACTERS = 300_000


def lines_of(utf8: bytes) -> Iterator[str]:
    """The lines of a text, whichever way they end."""
    # Python's csv module writes CR CR LF on Windows unless it is told otherwise.
    return io.TextIOWrapper(io.BytesIO(utf8.replace(b"\r\r\n", b"\n")), "utf-8")


def read(utf8: bytes, kind: str, wanted: Wanted | None, notes: Notes) -> Columns:
    """Read the columns of a table in text."""
    sample, size = [], 0
    for line in islice(lines_of(utf8), HEAD_ROWS):
        sample.append(line)
        if (size := size + len(line)) > _SAMPLE_CHARACTERS and len(sample) > 20:
            break
    stated = re.fullmatch(r'"?sep=([\t;|, ])"?[\t;,]*\n?', sample[0]) if sample else None
    if stated:
        sample[0] = "\n"
    separator = stated[1] if stated else _separator(sample, kind, wanted)
    notes.facts["separator"] = _SEPARATORS[separator]
    spaced = separator == " "
    found = layout.locate(_head(sample, separator), kind, wanted, spaced, notes)
    skipped = found.first_row - 1
    rows = _rows(islice(lines_of(utf8), skipped, None), separator, notes, skipped)
    return collect(rows, found, spaced, notes)


def _rows(lines: Iterable[str], separator: str, notes: Notes, skipped: int = 0) -> Iterator[Row]:
    """Split lines into cells. A row has the number of the line that it starts on."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # The extra line gives an empty last row, unless a quote was left open and swallows it.
    reader = csv.reader(chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    end, last, long_rows, first_long = skipped, None, 0, 0
    unclosed = "a quote is never closed, or a cell is far too long. Check the quotes."
    try:
        for cells in reader:
            if last:
                yield last
            last = end + 1, cells
            end = skipped + reader.line_num
            if end > last[0]:
                long_rows, first_long = long_rows + 1, first_long or last[0]
    except csv.Error as error:
        raise notes.error(unclosed, f"row {end + 1}") from error
    if last and last[1]:
        raise notes.error(unclosed, f"row {last[0]}")
    if long_rows:
        notes.warn_of("quoted cells run over several lines", long_rows, f"row {first_long}")


def _head(sample: list[str], separator: str) -> list[Row]:
    rows: list[Row] = []
    # The sample may end inside quotes. A real fault is reported when the whole file is read.
    with suppress(InputError):
        rows.extend(_rows(sample, separator, Notes("")))
    return layout.filled(rows)


def _separator(sample: list[str], kind: str, wanted: Wanted | None) -> str:
    """The separator that reveals the header or, failing that, the one that splits most rows."""
    heads = {mark: _head(sample, mark) for mark in _SEPARATORS}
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
