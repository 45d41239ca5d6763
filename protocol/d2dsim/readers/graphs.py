"""Nodes and edges with attributes, from NetworkX or GraphML, become a recording."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from d2dsim.readers import labels, links, names, numbers, positions, source
from d2dsim.readers.column import Column, Columns, strings
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.recording import Recording, Snapshot
from d2dsim.readers.times import Timeline
from d2dsim.scenario.network import NetworkSettings

Attributes = Mapping[Any, Any]
Edge = tuple[int, int, Attributes]  # the ends are places in the list of nodes

_ROLES = {
    "positions": ("x", "y", "floor", "building", "role", "value", "cost"),
    "links": ("weight", "distance"),
}


def from_networkx(graph: Any) -> Recording:
    """Read any of NetworkX's four kinds of graph. A node's label is its `str`."""
    notes = Notes("the graph", {"file": None, "format": "NetworkX"})
    if not all(hasattr(graph, name) for name in ("nodes", "edges", "number_of_edges")):
        raise notes.error(f"it must be a NetworkX graph, not a {type(graph).__name__}.")
    source.check_count(len(graph), "users", notes)
    source.check_count(graph.number_of_edges(), "links", notes)
    places = {node: index for index, node in enumerate(graph)}
    # NetworkX keeps the defaults of a GraphML file here, and does not apply them.
    node_default, edge_default = (graph.graph.get(f"{of}_default") for of in ("node", "edge"))
    nodes = [
        (str(node), _split_pos(node, node_default | data if node_default else data, notes))
        for node, data in graph.nodes(data=True)
    ]
    edges = [
        (places[u], places[v], edge_default | data if edge_default else data)
        for u, v, data in graph.edges(data=True)
    ]
    return build(nodes, edges, NetworkSettings(kind="links"), notes)


def _split_pos(node: Any, data: Attributes, notes: Notes) -> Attributes:
    if data.get("pos") is None:
        return data
    try:
        x, y = [] if isinstance(data["pos"], str | dict | set) else list(data["pos"])
    except (TypeError, ValueError) as error:
        raise notes.error(
            "pos must be two numbers, x and y in metres.", f"node {quote(str(node))}"
        ) from error
    others = {key: value for key, value in data.items() if key not in ("x", "y", "x_m", "y_m")}
    return others | {"x_m": x, "y_m": y}


def _text(value: Any) -> str:
    if isinstance(value, float):  # the usual case, and far quicker than the tests below
        return repr(float(value))
    if isinstance(value, Real) and not isinstance(value, Integral):
        return repr(float(value))
    return "" if value is None else str(value).strip()


def _columns(
    items: Sequence[Attributes],
    kind: str,
    settings: NetworkSettings,
    place: Callable[[int], str],
    notes: Notes,
) -> Columns:
    """The attributes of the nodes ("positions") or of the edges ("links"), as columns."""
    header = [key for key in dict.fromkeys(k for item in items for k in item) if type(key) is str]
    if settings.columns:
        wanted = {role: name for role, name in settings.columns.items() if role in _ROLES[kind]}
        found = names.mapped(header, wanted, notes)
    else:
        found = names.usual(header, kind, notes, graph=True)
        if kind == "positions" and "x" not in found and {"x", "y"} & set(map(names.plain, header)):
            raise notes.error("the nodes have only one of x and y. Give them both, or neither.")
    names.note_unread(header, found, notes)
    return {
        role: Column(header[i], strings([_text(it.get(header[i])) for it in items]), place, notes)
        for role, i in found.items()
    }


def _check_mapping(settings: NetworkSettings, notes: Notes) -> None:
    wanted = settings.columns or {}
    allowed = _ROLES["positions"] + (_ROLES["links"] if settings.kind == "links" else ())
    names.check_roles(wanted, allowed, ("x", "y") if wanted.keys() & {"x", "y"} else (), notes)
    if any(isinstance(name, int) for name in wanted.values()):
        raise notes.error("a graph's attributes have no numbers. Name them in network.columns.")


def build(
    nodes: Sequence[tuple[str, Attributes]],
    edges: Sequence[Edge],
    settings: NetworkSettings,
    notes: Notes,
) -> Recording:
    """One snapshot with every node. A `positions` network takes no links from the edges."""
    _check_mapping(settings, notes)
    written = [label for label, _ in nodes]
    ordered, ids = labels.in_id_order(written)
    if len(ordered) < len(nodes):
        twice = ordered[int(np.bincount(ids).argmax())]
        raise notes.error(f"two nodes have the label {quote(twice)}. Rename one.")

    def node(index: int) -> str:
        return f"node {quote(ordered[index])}"

    def edge(index: int) -> str:
        return "edge {} to {}".format(*(quote(written[end]) for end in edges[index][:2]))

    # In ID order, so that buildings are numbered the same when a written graph is read back.
    order = np.argsort(ids).tolist()
    columns = _columns([nodes[i][1] for i in order], "positions", settings, node, notes)
    if not settings.columns:
        positions.drop_lookalikes(columns, notes)
    if settings.kind == "links":
        columns |= _columns([data for _, _, data in edges], "links", settings, edge, notes)
    numeric = [column for role, column in columns.items() if role in names.NUMERIC]
    mark = numbers.decimal_mark(numeric, settings.decimal, None)
    traits = positions.traits(columns, mark, settings.crs, settings.unit, notes)
    fields: dict[str, Any] = traits.fields
    if settings.kind == "links":
        ends = ids[np.array([item[:2] for item in edges], dtype=np.int64).reshape(-1, 2)]
        measures = links.measures(columns, mark, settings.unit, notes)
        fields |= links.merge(ends, measures, Timeline.timeless(len(edges)), edge, notes)[0]
    elif "xy_m" not in fields and nodes:
        raise notes.error(
            'the nodes have no x and y. Map them in network.columns, or use kind = "links".'
        )
    else:
        fields.setdefault("xy_m", np.empty((0, 2)))
        if edges:
            notes.warn('the edges were not read, as network.kind is "positions" and not "links".')
    notes.facts |= {"nodes": len(nodes), "rows": len(edges), "users": len(nodes)}
    notes.facts["columns"] = {role: column.name for role, column in columns.items()}
    snapshot = Snapshot(np.arange(len(nodes)), **fields)
    return Recording(
        ordered, [snapshot], traits.buildings, traits.floors, notes.describe(), notes.warnings
    )
