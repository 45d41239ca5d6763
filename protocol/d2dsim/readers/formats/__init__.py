"""The formats that are read. Each is a module with a `FORMAT`, and a line in the list below."""

from importlib import import_module

from d2dsim.readers import other_formats
from d2dsim.readers.notes import Notes
from d2dsim.readers.source import Format, Head

# The first that recognises a file reads it. Plain text takes what is left.
_MODULES = (
    "workbook",
    "parquet",
    "graphml",
    "gexf",
    "sumo",
    "gpx",
    "k7",
    "geojson",
    "matrix_market",
    "konect",
    "gml",
    "pajek",
    "geolife",
    "ns2",
    "one_events",
    "one_movement",
    "bonnmotion",
    "text",
)
FORMATS: list[Format] = [import_module(f"{__name__}.{name}").FORMAT for name in _MODULES]


def choose(head: Head, notes: Notes) -> Format:
    """The format of the file that starts so."""
    form = next(form for form in FORMATS if form.recognises(head))
    if form is FORMATS[-1] and (other := other_formats.name_of(head)):
        raise notes.error(f"this is {other}. {notes.formats}")
    return form


def listed() -> str:
    """The sentence that goes with the refusal of any other format."""
    names = ", ".join(form.name for form in FORMATS[:-1])
    return f"The formats that are read are CSV, TSV, space-separated text, {names}."
