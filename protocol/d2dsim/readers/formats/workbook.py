"""Tables in xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Any

import numpy as np

from d2dsim.errors import InputError
from d2dsim.readers import layout, names, tabular
from d2dsim.readers import source as limits
from d2dsim.readers.column import strings
from d2dsim.readers.layout import Layout, Row
from d2dsim.readers.names import Wanted
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.rows import Block, collect
from d2dsim.readers.source import Format, Source
from d2dsim.readers.tables import Table

_SHEET_ROWS = 1_048_576  # the format's own limit
_BLOCK_CELLS = 100_000  # Python's strings are large, so they are handed to Arrow as they come


def read(source: Source) -> Table:
    """The table of a sheet. A formula gives the value that was saved with it."""
    settings, notes = source.settings, source.notes
    kind, wanted = settings.kind, tabular.wanted(source)
    try:
        # zipfile unpacks no more than an entry's stated size, so these sizes can be trusted.
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            limits.check_size(size, limits.MAX_XML_BYTES, notes)
            if not any(name.startswith("xl/") for name in archive.namelist()):
                raise source.not_read("this is a zip file, and no xlsx workbook. Unpack it")
            stale = _awaits_computing(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            skip = settings.skip_rows or 0
            sheets = _open(source.data, values=True).worksheets
            chosen, head = _choose(sheets, settings.sheet, kind, wanted, skip, notes)
            notes.facts["sheet"] = chosen.title
            found = layout.locate(head, kind, wanted, False, notes)
            if stale:
                _check_formulas(
                    _open(source.data, values=False)[chosen.title], chosen, found, notes
                )
            rows = _rows(chosen, len(found.header), settings.decimal or ".", notes)
            blocks = _blocks(islice(rows, found.first_row - 1, None), len(found.header))
            return tabular.table(collect(blocks, found, False, notes), source)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise
        raise notes.error("this is a damaged workbook. Save it as xlsx or CSV.") from error


def _open(data: bytes, values: bool) -> Any:
    import openpyxl

    # openpyxl parses through defusedxml, which refuses entities.
    file = io.BytesIO(data)
    return openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)


def _awaits_computing(archive: zipfile.ZipFile) -> bool:
    """Whether a library wrote formulas, and left it to the next spreadsheet to compute them."""

    def has(folder: str, pattern: bytes) -> bool:
        parts = (name for name in archive.namelist() if name.startswith(folder))
        return any(re.search(pattern, archive.read(name)) for name in parts)

    return has("xl/workbook", rb"""fullCalcOnLoad=["'][1t]""") and has(
        "xl/worksheets", rb"[<:]f[ >]"
    )


def _check_formulas(formulas: Any, values: Any, found: Layout, notes: Notes) -> None:
    """Refuse a column whose formulas all have the 0, or the nothing, that stands in for a value."""
    first: dict[int, tuple[int, Any]] = {}
    computed = set()
    for sheet in (formulas, values):
        sheet.reset_dimensions()
    both = enumerate(zip(formulas.iter_rows(), values.iter_rows(), strict=False), 1)
    for number, (written, saved) in islice(both, found.first_row - 1, _SHEET_ROWS):
        for index in found.indices.values():
            if index < len(written) and written[index].data_type == "f":
                first.setdefault(index, (number, saved[index].value))
                computed |= {index} if saved[index].value else set()
    for index, (number, value) in first.items():
        if index not in computed:
            raise notes.error(
                f"{quote(found.header[index] or f'column {index + 1}')} is "
                f"{'empty' if value is None else value}, as its formula was never computed. "
                "Open the workbook in a spreadsheet, recalculate and save it.",
                f"row {number}",
            )


def _blocks(rows: Iterator[Row], width: int) -> Iterator[Block]:
    while batch := list(islice(rows, _BLOCK_CELLS // width + 1)):
        numbers, cells = zip(*batch, strict=True)
        yield Block(np.array(numbers), list(map(strings, zip(*cells, strict=True))), [])


def _choose(
    sheets: list[Any], name: str | None, kind: str, wanted: Wanted | None, skip: int, notes: Notes
) -> tuple[Any, list[Row]]:
    """The named sheet or else the first visible one with the table, and its first rows."""
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        if not (places := names.candidates(titles, name)):
            raise notes.error(
                f"network.sheet is {quote(name)}, but the sheets are {names.listed(titles)}."
            )
        sheets = [sheets[places[0]]]
    else:
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    heads = [(sheet, _head(sheet, skip, notes)) for sheet in sheets]
    used = [pair for pair in heads if pair[1]] or heads[:1]
    tables = [pair for pair in used if layout.named_header(pair[1], kind, wanted, False)] or used
    if len(tables) > 1:
        notes.warn(
            f"only the sheet {quote(tables[0][0].title)} was read, not "
            f"{names.listed([sheet.title for sheet, _ in tables[1:]])}. See network.sheet."
        )
    return tables[0]


def _head(sheet: Any, skip: int, notes: Notes) -> list[Row]:
    head = layout.filled(islice(_rows(sheet, 0, ".", notes), skip, skip + limits.HEAD_ROWS))
    width = max((len(cells) for _, cells in head), default=0)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in head]


def _rows(sheet: Any, width: int, mark: str, notes: Notes) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state too small a size, which would hide rows
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _SHEET_ROWS:
            raise notes.error(f"a sheet has over {_SHEET_ROWS:,} rows. Save it as CSV.")
        # Cells cannot slip sideways in a sheet, so notes beside the table do no harm.
        cells = [_text(cell, mark) for cell in (row[:width] if width else row)]
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells + [""] * (width - len(cells))


def _text(cell: Any, mark: str) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) is timedelta and value >= timedelta(0):  # `str` would say "1 day, 2:00:00"
        hours, rest = divmod(value, timedelta(hours=1))
        return f"{hours}{str(rest)[1:]}"
    if type(value) in (int, float) and value % 1 == 0 and abs(value) < 1e16:
        padded = re.fullmatch("0+", cell.number_format or "")  # 7, shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return str(value).replace(".", mark) if type(value) is float else str(value)


FORMAT = Format("xlsx", lambda head: head.start.startswith(b"PK\x03\x04"), read, line_holds=None)
