"""Tables in CSV, TSV and other delimited text."""

from d2dsim.readers import delimited, tabular
from d2dsim.readers.source import Format, Source, row_holds
from d2dsim.readers.tables import Table


def read(source: Source) -> Table:
    """The table that the columns' roles make."""
    wanted = tabular.wanted(source)
    return tabular.table(delimited.read(source, *source.lines(), wanted), source)


FORMAT = Format("text", lambda _: True, read, line_holds=row_holds)
