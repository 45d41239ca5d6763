"""GEXF, Gephi's format, through NetworkX."""

import io
from collections import deque
from typing import Any
from xml.etree import ElementTree

from d2dsim.readers import graphs, markup
from d2dsim.readers.source import MAX_OBJECT_BYTES, Format, Source
from d2dsim.readers.tables import Table

_NAMESPACE = "http://www.gexf.net/1.2draft"
_TIMES = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")


def read(source: Source) -> Table:
    """Nodes go by their ids. An edge without a weight has 1, if any has one."""
    import networkx as nx

    notes = source.notes
    (root,) = deque(markup.elements(markup.checked(source), source), maxlen=1)
    if _simplify(root):
        notes.warn("the graph's times were not read, so all its edges count as present at once.")
    try:
        graph = nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
    except Exception as error:  # NetworkX lets through whatever a damaged part happens to raise
        raise graphs.damaged("GEXF", error, notes) from error
    nodes, edges = graphs.parts_of(graph, notes)
    drawn = [
        viz.get("position") if isinstance(viz := d.get("viz"), dict) else None for _, d in nodes
    ]
    nodes = graphs.with_drawing(nodes, drawn)
    return graphs.table(nodes, graphs.with_unit_weights(edges), source.settings, notes)


def _simplify(root: Any) -> bool:
    """Leave what every version of NetworkX reads without loss, and say whether there were times.

    It knows only some namespaces and types of value, refuses edges of mixed types, and replaces an
    edge by a later one with the same id.
    """
    timed = False
    for element in root.iter():
        space, _, tag = element.tag.rpartition("}")
        element.tag = f"{{{_NAMESPACE}{'/viz' if space.endswith('viz') else ''}}}{tag}"
        timed |= tag in ("spell", "slice") or any(name in element.attrib for name in _TIMES)
        for name in (*_TIMES, "mode", *(("id", "type") if tag == "edge" else ())):
            element.attrib.pop(name, None)
        if tag in ("spells", "slices", "color"):
            element.tag = "unread"
        elif tag == "attribute":
            element.set("type", "string")
        elif tag == "graph":
            element.set("defaultedgetype", "directed")
    return timed


FORMAT = Format(
    "GEXF", lambda head: head.root == "gexf", read, None, MAX_OBJECT_BYTES, line_holds=None
)
