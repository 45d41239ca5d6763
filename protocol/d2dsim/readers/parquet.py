"""Tables in Parquet files."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from d2dsim.readers import names, source
from d2dsim.readers.column import Column, Columns
from d2dsim.readers.notes import Notes, quote
from d2dsim.scenario.network import NetworkSettings


def read(data: bytes, settings: NetworkSettings, row_holds: str, notes: Notes) -> Columns:
    """Read the columns of a Parquet file. Rows are counted from 1."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        source.check_count(file.metadata.num_rows, row_holds, notes)
        header = file.schema_arrow.names
        trimmed = [name.strip() for name in header]
        found = names.select(trimmed, settings.kind, settings.columns, notes)
        chosen = list(dict.fromkeys(header[index] for index in found.values()))
        for name in chosen:
            if header.count(name) > 1 or pa.types.is_nested(file.schema_arrow.field(name).type):
                raise notes.error(f"{quote(name)} must be one column with one value in each row.")
        source.check_size(_unpacked_size(file.metadata), source.MAX_BYTES, notes)
        # One long text can stand for millions of cells, so it stays shared until it is measured.
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=chosen).read(chosen)
        source.check_size(sum(map(_expanded_size, table.columns)), source.MAX_BYTES, notes)
        mark = settings.decimal or "."
        return {
            role: Column(trimmed[i], _text(table[header[i]], mark), lambda i: f"row {i + 1}", notes)
            for role, i in found.items()
        }
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise notes.error(
            "the Parquet data is damaged, or a column is not text, numbers or times. "
            "Write the file again."
        ) from error


def _unpacked_size(metadata: Any) -> int:
    # Not summed by column: asking for a damaged column's metadata makes Arrow end the process.
    return sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))


def _expanded_size(column: Any) -> int:
    if not pa.types.is_dictionary(column.type):
        return column.nbytes
    return sum(
        pc.sum(pc.binary_length(part.dictionary.cast(pa.large_string())).take(part.indices)).as_py()
        or 0
        for part in column.chunks
    )


def _text(column: Any, mark: str) -> Any:
    fractional = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 1e16))
        if pc.all(whole).as_py():  # long labels must not turn into 1e+15
            column = column.cast(pa.int64())
    elif pa.types.is_timestamp(column.type) and column.type.tz:
        column = column.cast(pa.timestamp(column.type.unit, "UTC"))
    text = column.cast(pa.large_string()).fill_null("").combine_chunks()
    return pc.replace_substring(text, ".", mark) if fractional else pc.utf8_trim_whitespace(text)
