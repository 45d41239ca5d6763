"""The ONE's connection events: `seconds CONN host host up` or `down`, and perhaps an interface."""

from d2dsim.readers import words
from d2dsim.readers.source import MAX_XML_BYTES, Format, Head, Source
from d2dsim.readers.tables import Contacts, Table

_OF_MESSAGES = ("c", "s", "de", "a", "dr", "r")  # the other events of its standard format


def recognises(head: Head) -> bool:
    """By one such event."""
    return any(line[1:2] == ["conn"] and line[4:5] in (["up"], ["down"]) for line in head.words)


def read(source: Source) -> Table:
    """The connections, without the events of messages."""
    source.has_no_columns()
    lines = words.split(source, *source.lines())
    messages = lines.says(1, *_OF_MESSAGES)
    lines.warn(messages, "events of messages were skipped")
    lines = lines.only(~messages)
    lines.refuse(
        ~lines.says(1, "conn") | ~lines.says(4, "up", "down") | (lines.counts > 6),
        "must be: seconds CONN host host, and up or down.",
    )
    places = {"time": 0, "u": 2, "v": 3, "state": 4} | (
        {"interface": 5} if (lines.counts > 5).any() else {}
    )
    names = {"u": "first host", "v": "second host"}
    columns = {role: lines.column(at, names.get(role, role)) for role, at in places.items()}
    return Contacts(columns, time_format="s")


FORMAT = Format("The ONE's connection events", recognises, read, "links", MAX_XML_BYTES)
