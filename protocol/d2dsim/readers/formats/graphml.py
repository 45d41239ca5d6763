"""GraphML.

NetworkX's reader is not used: it expands entities, leaves defaults unapplied, and lets an edge
replace an earlier one with the same id.
"""

from typing import Any

from d2dsim.readers import graphs, markup
from d2dsim.readers.markup import tag_of
from d2dsim.readers.notes import quote
from d2dsim.readers.source import MAX_XML_BYTES, Format, Source, check_count
from d2dsim.readers.tables import Table
from d2dsim.version import FORMAT_VERSION

VERSION_KEY = "d2dsim_format_version"


def read(source: Source) -> Table:
    """The one graph of the file."""
    utf8 = markup.checked(source)
    check_count(utf8.count(b"<node "), "users", source.notes)
    return graphs.table(*_parse(utf8, source), source.settings, source.notes)


def _parse(utf8: bytes, source: Source) -> tuple[list[Any], list[Any]]:
    notes = source.notes
    titles: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
    nodes: list[Any] = []
    edges: list[Any] = []
    graphs_seen = 0

    def attributes(element: Any) -> dict[str, str]:
        given = (child for child in element if tag_of(child) == "data")
        return defaults[tag_of(element)] | {
            titles.get(key := child.get("key", ""), key): child.text or "" for child in given
        }

    def required(element: Any, name: str, number: int) -> str:
        if (value := element.get(name)) is None:
            raise notes.error(f"it has no {name}. Add one.", f"{tag_of(element)} number {number}")
        return value

    for element in markup.elements(utf8, source):
        tag = tag_of(element)
        if tag == "key":
            title = element.get("attr.name") or element.get("id", "")
            titles[element.get("id", "")] = title
            for child in element:
                for scope, values in defaults.items():
                    if tag_of(child) == "default" and element.get("for", "all") in (scope, "all"):
                        values[title] = child.text or ""
        elif tag == "node":
            nodes.append((required(element, "id", len(nodes) + 1), attributes(element)))
        elif tag == "edge":
            ends = (required(element, end, len(edges) + 1) for end in ("source", "target"))
            edges.append((*ends, attributes(element)))
        elif tag == "graph":
            graphs_seen += 1
            version = attributes(element).get(VERSION_KEY, "0").strip()
            if version not in map(str, range(FORMAT_VERSION + 1)):
                raise notes.error(f"its format {quote(version)} is from a newer d2dsim. Upgrade.")
        elif tag == "hyperedge":
            raise notes.error("it has a hyperedge, but a link joins two users. Use edges.")
        if tag in ("node", "edge"):
            element.clear()
    if tag != "graphml":
        raise source.not_read("this XML is not GraphML")
    if graphs_seen != 1:
        raise notes.error(f"it has {graphs_seen} graphs, nested or not. Export exactly one.")
    return nodes, edges


FORMAT = Format(
    "GraphML", lambda head: head.root in ("graphml", ""), read, None, MAX_XML_BYTES, line_holds=None
)
