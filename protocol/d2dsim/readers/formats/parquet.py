"""Tables in Parquet files."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from d2dsim.readers import doubts, names, tabular, times
from d2dsim.readers import source as limits
from d2dsim.readers.column import Column
from d2dsim.readers.notes import quote
from d2dsim.readers.source import Format, Source
from d2dsim.readers.tables import Table


def read(source: Source) -> Table:
    """The table of a Parquet file. Rows are counted from 1."""
    import pyarrow.parquet as pq

    data, settings, notes = source.data, source.settings, source.notes
    wanted = tabular.wanted(source)
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        limits.check_count(file.metadata.num_rows, limits.row_holds(settings), notes)
        header = file.schema_arrow.names
        trimmed = [name.strip() for name in header]
        found = names.select(trimmed, settings.kind, wanted, notes)
        chosen = list(dict.fromkeys(header[index] for index in found.values()))
        for name in chosen:
            if header.count(name) > 1 or pa.types.is_nested(file.schema_arrow.field(name).type):
                raise notes.error(f"{quote(name)} must be one column with one value in each row.")
        limits.check_size(_unpacked_size(file.metadata), limits.MAX_BYTES, notes)
        # One long text can stand for millions of cells, so it stays shared until it is measured.
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=chosen).read(chosen)
        limits.check_size(sum(map(_expanded_size, table.columns)), limits.MAX_BYTES, notes)
        mark = settings.decimal or "."
        form = settings.time_format if "time" in found else None
        columns = {
            role: Column(trimmed[i], _text(table[header[i]], mark, form), _place, notes)
            for role, i in found.items()
        }
        kinds = dict(zip(trimmed, file.schema_arrow.types, strict=True))
        sample = [["00:00" if pa.types.is_temporal(kinds[name]) else "" for name in trimmed]]
        doubts.about_columns(columns, trimmed, found, sample, notes)
        elapsed = "time" in found and pa.types.is_duration(kinds[trimmed[found["time"]]])
        return tabular.table(columns, source, "s" if elapsed else None)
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


def _place(index: int) -> str:
    return f"row {index + 1}"


def _text(column: Any, mark: str, time_format: str | None) -> Any:
    if pa.types.is_duration(column.type):
        counts = column.cast(pa.int64()).cast(pa.float64(), safe=False)
        column = pc.divide(counts, times.ticks_in(time_format) / times.ticks_in(column.type.unit))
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


FORMAT = Format("Parquet", lambda head: head.start.startswith(b"PAR1\x15"), read, line_holds=None)
