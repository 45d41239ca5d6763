"""From a file or a graph to its recording: a format yields a table, and the table a recording."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError
from d2dsim.readers import (
    contacts,
    formats,
    graphs,
    links,
    names,
    numbers,
    points,
    source,
    times,
    tracks,
)
from d2dsim.readers.notes import Notes
from d2dsim.readers.recording import Recording
from d2dsim.readers.source import Source
from d2dsim.readers.tables import Contacts, Links, Points, Reading, Table, Tracks
from d2dsim.scenario.network import NetworkSettings
from d2dsim.scenario.rounds import RoundSettings
from d2dsim.scenario.usage import unrecorded

_RECORD: dict[type, Callable[[Any, Reading], Recording]] = {
    Points: points.record,
    Tracks: tracks.record,
    Links: links.record,
    Contacts: contacts.record,
}
_LOADED, _PARSED = 0.1, 0.55  # about the share of a large file's time that is spent by then


def from_file(
    settings: NetworkSettings, rounds: RoundSettings, progress: Callable[[float], None]
) -> Recording:
    """Read `settings.file`."""
    if not settings.file:
        raise InputError(f'network.file is missing, which network.kind = "{settings.kind}" needs.')
    name = Path(settings.file).name
    notes = Notes(name, {"file": name}, formats=formats.listed())
    progress(0.0)
    form, data = source.load(settings, lambda head: formats.choose(head, notes), notes)
    if settings.sheet is not None and form.name != "xlsx":
        raise notes.error(
            f"network.sheet is for xlsx workbooks, and this is {form.name}. Remove it."
        )
    if form.kind not in (None, settings.kind):
        raise notes.error(f'this is {form.name}, which needs network.kind = "{form.kind}".')
    progress(_LOADED)
    file = Source(
        data, settings, notes, lambda done: progress(_LOADED + (_PARSED - _LOADED) * done)
    )
    del data  # the largest thing in memory, which the format gives up when it can
    table = form.read(file)
    progress(_PARSED)
    recording = _record(table, settings, rounds, notes)
    _check_keys_were_used(settings, notes)
    progress(1.0)
    return recording


def from_graph(graph: Any) -> Recording:
    """Read a NetworkX graph."""
    notes = Notes("the graph", {"file": None, "format": "NetworkX"})
    if not all(hasattr(graph, name) for name in ("nodes", "edges", "number_of_edges")):
        raise notes.error(f"it must be a NetworkX graph, not a {type(graph).__name__}.")
    settings = NetworkSettings(kind="links")
    table = graphs.table(*graphs.parts_of(graph, notes), settings, notes)
    return _record(table, settings, RoundSettings(), notes)


def _record(
    table: Table, settings: NetworkSettings, rounds: RoundSettings, notes: Notes
) -> Recording:
    columns = table.columns
    for key, value in (
        ("rounds.window", unrecorded(rounds).window),
        ("rounds.busiest", unrecorded(rounds).busiest),
        ("network.time_format", unrecorded(settings).time_format),
    ):
        if value is not None and "time" not in columns:
            raise notes.error(f"{key} needs a time column. Map it as network.columns.time.")
    rows = len(next(iter(columns.values())))
    source.check_count(rows, "rows", notes)
    notes.facts.setdefault("rows", rows)
    notes.facts.setdefault("columns", {role: column.name for role, column in columns.items()})
    dated = "time" in columns and "%" in (settings.time_format or "")
    numeric = [
        column
        for role, column in ((getattr(table, "users", None) or {}) | columns).items()
        if role in (*names.NUMERIC, "duration")
        or (role in ("time", "end") and not dated and times.are_numbers(column))
    ]
    mark = numbers.decimal_mark(numeric, settings.decimal, notes.facts.get("separator"))
    notes.facts["decimal"] = mark
    return _RECORD[type(table)](table, Reading(settings, rounds, notes, mark))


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
