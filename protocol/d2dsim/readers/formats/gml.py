"""GML, through NetworkX."""

import re

from d2dsim.readers import graphs
from d2dsim.readers.source import MAX_OBJECT_BYTES, Format, Head, Source
from d2dsim.readers.tables import Table

_START = re.compile(r'(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+)*+graph\s*\[')
_TOKEN = re.compile(
    r'(?i)"[^"]*"|#.*|\b(graph\s*\[|node|edge|id|label|source|target|graphics)(?!\w)|(?<![\w.])(\d+)(?=e[+-]?\d)'
)


def recognises(head: Head) -> bool:
    """By `graph [`, which a creator and a version may precede."""
    return bool(_START.match("\n".join(head.lines).lstrip()))


def read(source: Source) -> Table:
    """Nodes go by their labels if each has its own, and else by their ids."""
    import networkx as nx

    notes = source.notes
    utf8, first = source.lines()
    try:
        graph = nx.parse_gml("\n" * (first - 1) + _TOKEN.sub(_plainly, utf8.decode()), label=None)
    except Exception as error:  # NetworkX lets through whatever a damaged part happens to raise
        raise graphs.damaged("GML", error, notes) from error
    nodes, edges = graphs.parts_of(graph, notes)
    label = {name: str(data.pop("label", "")) for name, data in nodes}  # type: ignore[attr-defined]
    if all(label.values()) and len(set(label.values())) == len(nodes):
        nodes = [(label[name], data) for name, data in nodes]
        edges = [(label[u], label[v], data) for u, v, data in edges]
    drawn = [data.get("graphics") for _, data in nodes]
    return graphs.table(graphs.with_drawing(nodes, drawn), edges, source.settings, notes)


def _plainly(token: re.Match[str]) -> str:
    """NetworkX refuses capitals and repeated edges, and takes 1e-5 for 1."""
    if token[1]:
        return token[1].lower() + (" multigraph 1 " if token[1].endswith("[") else "")
    return f"{token[2]}.0" if token[2] else token[0]


FORMAT = Format("GML", recognises, read, None, MAX_OBJECT_BYTES, line_holds=None)
