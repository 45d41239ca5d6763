"""GraphML, read and written.

NetworkX's reader is not used: it expands entities, leaves defaults unapplied, and lets an edge
replace an earlier one with the same id.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from defusedxml import DefusedXmlException, ElementTree

from d2dsim.errors import InputError
from d2dsim.readers import graphs, source
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.recording import Recording
from d2dsim.scenario.network import NetworkSettings
from d2dsim.version import FORMAT_VERSION

_VERSION_KEY = "d2dsim_format_version"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read(data: bytes, settings: NetworkSettings, notes: Notes) -> Recording:
    """Read the one graph of a GraphML file."""
    declared = re.match(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""", data[:200])
    encoding = settings.encoding or (declared[1].decode() if declared else None)
    if declared and not settings.encoding and declared[1].lower().startswith((b"utf-16", b"utf16")):
        encoding = None  # it could be read as ASCII, so the declaration is stale
    utf8 = source.decode(data, encoding, notes)
    source.check_count(utf8.count(b"<node "), "users", notes)
    try:
        nodes, edges = _parse(utf8, notes)
    except DefusedXmlException as error:
        raise notes.error("XML entities are not read. Export the graph without them.") from error
    except ElementTree.ParseError as error:
        raise notes.error(f"the XML is damaged ({error}). Export the graph again.") from error
    places = {label: index for index, (label, _) in enumerate(nodes)}
    unknown = list(dict.fromkeys(end for edge in edges for end in edge[:2] if end not in places))
    if unknown:
        notes.warn_of(
            "ends of edges that no node declares were added", len(unknown), quote(unknown[0])
        )
        places |= {label: len(nodes) + index for index, label in enumerate(unknown)}
        nodes += [(label, {}) for label in unknown]
    source.check_count(len(nodes), "users", notes)
    return graphs.build(nodes, [(places[u], places[v], d) for u, v, d in edges], settings, notes)


def _tag(element: Any) -> str:
    return element.tag.rpartition("}")[2]


def _parse(utf8: bytes, notes: Notes) -> tuple[list[Any], list[Any]]:
    titles: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
    nodes: list[Any] = []
    edges: list[Any] = []
    graphs_seen = 0

    def attributes(element: Any) -> dict[str, str]:
        given = (child for child in element if _tag(child) == "data")
        return defaults[_tag(element)] | {
            titles.get(key := child.get("key", ""), key): child.text or "" for child in given
        }

    def required(element: Any, name: str, number: int) -> str:
        if (value := element.get(name)) is None:
            raise notes.error(f"it has no {name}. Add one.", f"{_tag(element)} number {number}")
        return value

    parser = ElementTree.XMLParser(encoding="utf-8")  # whatever the declaration still says
    for _, element in ElementTree.iterparse(io.BytesIO(utf8.lstrip()), parser=parser):
        tag = _tag(element)
        if tag == "key":
            title = element.get("attr.name") or element.get("id", "")
            titles[element.get("id", "")] = title
            for child in element:
                for scope, values in defaults.items():
                    if _tag(child) == "default" and element.get("for", "all") in (scope, "all"):
                        values[title] = child.text or ""
        elif tag == "node":
            nodes.append((required(element, "id", len(nodes) + 1), attributes(element)))
        elif tag == "edge":
            ends = (required(element, end, len(edges) + 1) for end in ("source", "target"))
            edges.append((*ends, attributes(element)))
        elif tag == "graph":
            graphs_seen += 1
            version = attributes(element).get(_VERSION_KEY, "0").strip()
            if version not in map(str, range(FORMAT_VERSION + 1)):
                raise notes.error(f"its format {quote(version)} is from a newer d2dsim. Upgrade.")
        elif tag == "hyperedge":
            raise notes.error("it has a hyperedge, but a link joins two users. Use edges.")
        if tag in ("node", "edge"):
            element.clear()
    if tag != "graphml":
        raise notes.error(f"this XML is not GraphML. Save it as {source.FORMATS}.")
    if graphs_seen != 1:
        raise notes.error(f"it has {graphs_seen} graphs, nested or not. Export exactly one.")
    return nodes, edges


def write(recording: Recording, path: Path) -> None:
    """Write a recording of one snapshot."""
    if len(recording.snapshots) != 1:
        raise InputError("A graph holds one snapshot, so a trace cannot be written as GraphML.")
    for text in (*recording.labels, *recording.buildings, *recording.floors.values()):
        if _NOT_XML.search(text):
            raise InputError(
                f"The label {quote(text)} has a character that XML forbids. Rename it."
            )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(recording))


def _lines(recording: Recording) -> Iterator[str]:
    snapshot = recording.snapshots[0]
    node: dict[str, list[Any]] = {}
    if snapshot.xy_m is not None:
        node["x_m"], node["y_m"] = snapshot.xy_m.T.tolist()
    if snapshot.floor is not None:
        node["floor"] = [recording.floors.get(n, str(n)) for n in snapshot.floor.tolist()]
    if snapshot.building is not None:
        node["building"] = [recording.buildings[n] for n in snapshot.building.tolist()]
    if snapshot.seller is not None:
        node["role"] = ["seller" if sells else "buyer" for sells in snapshot.seller]

    def given(*fields: str) -> dict[str, list[Any]]:
        return {f: a.tolist() for f in fields if (a := getattr(snapshot, f)) is not None}

    def data(columns: dict[str, list[Any]], index: int) -> str:
        return "".join(
            f'<data key="{name}">{escape(str(values[index]), {chr(13): "&#13;"})}</data>'
            for name, values in columns.items()
        )

    node |= given("value", "cost")
    edge, ends = given("weight", "distance_m"), given("u", "v")
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    keys = [("graph", _VERSION_KEY), *(("node", n) for n in node), *(("edge", n) for n in edge)]
    types = {_VERSION_KEY: "int", "floor": "string", "building": "string", "role": "string"}
    for scope, name in keys:
        kind = types.get(name, "double")
        yield f'<key id="{name}" for="{scope}" attr.name="{name}" attr.type="{kind}"/>'
    yield f'<graph edgedefault="undirected"><data key="{_VERSION_KEY}">{FORMAT_VERSION}</data>'
    ids = [quoteattr(recording.labels[user]) for user in snapshot.ids.tolist()]
    for index, label in enumerate(ids):
        yield f"<node id={label}>{data(node, index)}</node>"
    for index, (u, v) in enumerate(zip(*ends.values(), strict=True)):
        yield f"<edge source={ids[u]} target={ids[v]}>{data(edge, index)}</edge>"
    yield "</graph>"
    yield "</graphml>"
