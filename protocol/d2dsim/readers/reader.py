"""From the settings of a network to its recording, by way of the reader for the file's format."""

from dataclasses import replace
from pathlib import Path

import pyarrow.compute as pc

from d2dsim.errors import InputError
from d2dsim.readers import delimited, links, names, numbers, positions, source, times
from d2dsim.readers.column import Column, Columns, distinct, strings
from d2dsim.readers.notes import Notes
from d2dsim.readers.recording import Recording
from d2dsim.readers.times import Timeline
from d2dsim.scenario.network import NetworkSettings
from d2dsim.text import unprotect


def read_recording(
    settings: NetworkSettings, window: float | None, busiest: int | None
) -> Recording:
    """Read `settings.file`."""
    if not settings.file:
        raise InputError(f'network.file is missing, which network.kind = "{settings.kind}" needs.')
    path = Path(settings.file)
    notes = Notes(path.name, {"file": path.name})
    timed = "time" in (settings.columns or {})
    for key, value in (
        ("rounds.window", window),
        ("rounds.busiest", busiest),
        ("network.time_format", settings.time_format),
    ):
        if value is not None and not timed:
            raise notes.error(f"{key} needs a time column. Map it as time in network.columns.")
    row_holds = "users" if settings.kind == "positions" and not timed else "rows"
    form, data = source.load(path, row_holds, notes)
    if settings.sheet is not None and form != "xlsx":
        raise notes.error(f"network.sheet is for xlsx workbooks, and this is {form}. Remove it.")
    if form == "GraphML":
        from d2dsim.readers import graphml

        recording = graphml.read(data, settings, notes)
    elif form == "Matrix Market":
        from d2dsim.readers import matrix_market

        if settings.kind != "links" or settings.columns:
            raise notes.error('a matrix needs network.kind = "links", and no network.columns.')
        utf8 = source.decode(data, settings.encoding, notes)
        recording = matrix_market.read(utf8, settings.decimal, notes)
    else:
        columns = _columns(form, data, settings, row_holds, notes)
        del data  # the largest thing in memory, and no longer needed
        recording = _from_table(columns, settings, window, busiest, notes)
    _check_keys_were_used(settings, notes)
    return recording


def _columns(
    form: str, data: bytes, settings: NetworkSettings, row_holds: str, notes: Notes
) -> Columns:
    kind, wanted = settings.kind, settings.columns
    if wanted:
        names.check_roles(wanted, names.ROLES[kind], names.REQUIRED[kind], notes)
    if form == "xlsx":
        from d2dsim.readers import workbook

        return workbook.read(data, settings, notes)
    if form == "Parquet":
        from d2dsim.readers import parquet

        return parquet.read(data, settings, row_holds, notes)
    return delimited.read(source.decode(data, settings.encoding, notes), kind, wanted, notes)


def _unprotected(column: Column) -> Column:
    """Take off the apostrophes that d2dsim's own CSV files put before formulas."""
    if not pc.any(pc.starts_with(column.text, "'")).as_py():
        return column
    cells, codes = distinct(column.text)
    return replace(column, text=strings([unprotect(cell) for cell in cells]).take(codes))


def _from_table(
    columns: Columns,
    settings: NetworkSettings,
    window: float | None,
    busiest: int | None,
    notes: Notes,
) -> Recording:
    required = names.REQUIRED[settings.kind]
    rows = notes.facts["rows"] = len(columns[required[0]])
    source.check_count(rows, "rows", notes)
    # A fixed order, as the order of a scenario's keys must not change its results.
    columns = {r: _unprotected(columns[r]) for r in names.ROLES[settings.kind] if r in columns}
    if not settings.columns:
        for role in [r for r in columns if r not in required and rows and columns[r].empty.all()]:
            notes.warn(f"{columns.pop(role).title} was not read as {role}: every cell is empty.")
        positions.drop_lookalikes(columns, notes)
    notes.facts["columns"] = {role: column.name for role, column in columns.items()}
    numeric = [column for role, column in columns.items() if role in (*names.NUMERIC, "time")]
    if "time" in columns and "%" in (settings.time_format or ""):
        numeric.pop()
    mark = numbers.decimal_mark(numeric, settings.decimal, notes.facts.get("separator"))
    notes.facts["decimal"] = mark
    timeline = Timeline.timeless(rows)
    if "time" in columns:
        timeline = times.read(columns["time"], settings.time_format, mark, window)
    if settings.kind == "links":
        measures = links.measures(columns, mark, settings.unit, notes)
        return links.from_columns(columns, measures, timeline, busiest, notes)
    traits = positions.traits(columns, mark, settings.crs, settings.unit, notes)
    return positions.from_columns(columns, traits, timeline, busiest, notes)


def _check_keys_were_used(settings: NetworkSettings, notes: Notes) -> None:
    """A key that had no effect shows that the file was not read as its owner meant."""
    units = notes.facts["units"]
    if settings.crs is not None and "positions" not in units and notes.facts["users"]:
        raise notes.error("network.crs does not apply, as no positions were read. Remove it.")
    lengths = "distances" in units or ("positions" in units and "crs" not in notes.facts)
    if settings.unit not in (None, "m") and not lengths and notes.facts["users"]:
        raise notes.error(
            "network.unit is for local positions and for distances, and neither was read. "
            'Remove it, map the distances in network.columns, or set network.crs = "local".'
        )
