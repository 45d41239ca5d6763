"""Tables in xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl

from d2dsim.errors import InputError
from d2dsim.readers import layout, names, source
from d2dsim.readers.column import Columns
from d2dsim.readers.layout import Row
from d2dsim.readers.names import Wanted
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.rows import collect
from d2dsim.scenario.network import NetworkSettings

_SHEET_ROWS = 1_048_576  # the format's own limit


def read(data: bytes, settings: NetworkSettings, notes: Notes) -> Columns:
    """Read the columns of a sheet. A formula gives the value that was saved with it."""
    kind, wanted = settings.kind, settings.columns
    try:
        # zipfile unpacks no more than an entry's stated size, so these sizes can be trusted.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        source.check_size(size, source.MAX_XML_BYTES, notes)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            # openpyxl parses through defusedxml, which refuses entities.
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            chosen, head = _choose(book.worksheets, settings.sheet, kind, wanted, notes)
            notes.facts["sheet"] = chosen.title
            found = layout.locate(head, kind, wanted, False, notes)
            rows = _rows(chosen, len(found.header), settings.decimal or ".", notes)
            return collect(rows, found, False, notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise
        raise notes.error(
            "this is a damaged workbook, or a zip file of another kind. Save it as xlsx or CSV."
        ) from error


def _choose(
    sheets: list[Any], name: str | None, kind: str, wanted: Wanted | None, notes: Notes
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
    heads = [(sheet, _head(sheet, notes)) for sheet in sheets]
    used = [pair for pair in heads if pair[1]] or heads[:1]
    tables = [pair for pair in used if layout.named_header(pair[1], kind, wanted, False)] or used
    if len(tables) > 1:
        notes.warn(
            f"only the sheet {quote(tables[0][0].title)} was read, not "
            f"{names.listed([sheet.title for sheet, _ in tables[1:]])}. See network.sheet."
        )
    return tables[0]


def _head(sheet: Any, notes: Notes) -> list[Row]:
    head = layout.filled(islice(_rows(sheet, 0, ".", notes), source.HEAD_ROWS))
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
    if type(value) in (int, float) and value % 1 == 0 and abs(value) < 1e16:
        padded = re.fullmatch("0+", cell.number_format or "")  # 7, shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return str(value).replace(".", mark) if type(value) is float else str(value)
