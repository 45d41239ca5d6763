"""Nodes and edges with attributes, from NetworkX or a graph file, become a table."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from d2dsim.readers import doubts, labels, names, source
from d2dsim.readers.column import Column, Columns, strings
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.tables import Links, Points, Table
from d2dsim.scenario.network import NetworkSettings

Attributes = Mapping[Any, Any]
Node = tuple[str, Attributes]
Edge = tuple[str, str, Attributes]

_ROLES = {
    "positions": ("x", "y", "floor", "building", "role", "value", "cost", "z", "tx_power_dbm"),
    "links": ("weight", "distance", "rssi", "delivery"),
}
_PAINT = ({"r", "g", "b"}, {"size", "color"}, {"viz"}, {"graphics"})


def parts_of(graph: Any, notes: Notes) -> tuple[list[Node], list[Edge]]:
    """The nodes and edges of any of NetworkX's four kinds of graph. A node's label is its `str`."""
    source.check_count(len(graph), "users", notes)
    source.check_count(graph.number_of_edges(), "links", notes)
    # NetworkX keeps the defaults of a file here, and does not apply them.
    node_default, edge_default = (
        found if isinstance(found := graph.graph.get(f"{of}_default"), dict) else {}
        for of in ("node", "edge")
    )
    label = {node: str(node) for node in graph}
    nodes = [
        (label[node], _split_pos(node, node_default | data, notes))
        for node, data in graph.nodes(data=True)
    ]
    edges = [
        (label[u], label[v], edge_default | data if edge_default else data)
        for u, v, data in graph.edges(data=True)
    ]
    return nodes, edges


def with_drawing(nodes: Sequence[Node], drawn: Sequence[Any]) -> list[Node]:
    """Give the nodes the `x` and `y` at which each was drawn, unless they have places."""
    header = list({key for _, data in nodes for key in data if type(key) is str})
    points = [(p.get("x"), p.get("y")) if isinstance(p, dict) else (None, None) for p in drawn]
    if len(set(map(str, points))) < 2 or names.is_header(header, "positions", None):
        return list(nodes)
    return [
        (label, {**data, "x": x, "y": y, "graphics": None})
        for (label, data), (x, y) in zip(nodes, points, strict=True)
    ]


def with_unit_weights(edges: Sequence[Edge]) -> list[Edge]:
    """For formats that leave out a weight of 1. Where no edge has a weight, none is made up."""
    if any("weight" in data for _, _, data in edges):
        return [(u, v, {"weight": 1, **data}) for u, v, data in edges]
    return list(edges)


def damaged(form: str, error: Exception, notes: Notes) -> Exception:
    """The error for a file on which NetworkX failed."""
    if isinstance(error, MemoryError):
        return error
    if isinstance(error, RecursionError):
        return notes.error(f"the {form} is nested too deeply.")
    cause = quote(str(error), 120) if "NetworkX" in type(error).__name__ else "a value is wrong"
    return notes.error(f"the {form} is damaged: {cause}. Export the graph again.")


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
        if "x" in found and _is_drawing(header, header[found["x"]], settings):
            _leave_drawing(found, settings, notes)
        elif "x" in found and settings.kind == "links":
            _leave_gaps(found, header, items, place, notes)
        if kind == "links" and "weight" not in found and "value" in header:
            notes.warn("the edges' 'value' was not read. If it is their weight, map it as weight.")
    names.note_unread(header, found, notes)

    def cells(name: str) -> Any:
        values = [item.get(name) for item in items]  # a default can stand for millions
        source.check_size(sum(len(v) for v in values if type(v) is str), source.MAX_BYTES, notes)
        return strings(list(map(_text, values)))

    guessed = not settings.columns
    return {
        role: Column(header[i], cells(header[i]), place, notes, guessed)
        for role, i in found.items()
    }


def _is_drawing(header: list[str], x: str, settings: NetworkSettings) -> bool:
    """Programs such as Gephi save where they drew each node, beside its colour and size."""
    painted = any(paint <= {name.lower() for name in header} for paint in _PAINT)
    return painted and x.lower() == "x" and not (settings.crs or settings.unit)


def _leave_drawing(found: dict[str, int], settings: NetworkSettings, notes: Notes) -> None:
    if settings.kind == "links":
        for role in ("x", "y", "z"):
            found.pop(role, None)
    outcome = "were not read" if settings.kind == "links" else "were read as metres all the same"
    notes.warn(
        f"the nodes' x and y look like a drawing, not like places, and {outcome}. "
        'If they are metres, say so with network.crs = "local".'
    )


def _leave_gaps(
    found: dict[str, int],
    header: list[str],
    nodes: Sequence[Attributes],
    place: Callable[[int], str],
    notes: Notes,
) -> None:
    """Maps of networks often lack the places of some nodes, and their links hold all the same."""
    axes = header[found["x"]], header[found["y"]]
    unplaced = [at for at, node in enumerate(nodes) if not any(axis in node for axis in axes)]
    if unplaced and notes.facts["file"]:
        for role in ("x", "y", "z"):
            found.pop(role, None)
        rule = "no positions were read, as some nodes have none"
        notes.warn_of(rule, len(unplaced), place(unplaced[0]))


def _check_mapping(settings: NetworkSettings, notes: Notes) -> None:
    wanted = settings.columns or {}
    allowed = _ROLES["positions"] + (_ROLES["links"] if settings.kind == "links" else ())
    names.check_roles(wanted, allowed, ("x", "y") if wanted.keys() & {"x", "y"} else (), notes)
    if any(isinstance(name, int) for name in wanted.values()):
        raise notes.error("a graph's attributes have no numbers. Name them in network.columns.")


def table(
    nodes: Sequence[Node], edges: Sequence[Edge], settings: NetworkSettings, notes: Notes
) -> Table:
    """Links and their users, in ID order. A `positions` network takes no links from the edges."""
    _check_mapping(settings, notes)
    declared = {label for label, _ in nodes}
    unknown = list(dict.fromkeys(end for edge in edges for end in edge[:2] if end not in declared))
    if unknown:
        rule = "ends of edges that no node declares were added"
        notes.warn_of(rule, len(unknown), quote(unknown[0]))
        nodes = [*nodes, *((label, {}) for label in unknown)]
    source.check_count(len(nodes), "users", notes)
    written = [label for label, _ in nodes]
    ordered, ids = labels.in_id_order(written)
    if len(ordered) < len(nodes):
        twice = ordered[int(np.bincount(ids).argmax())]
        raise notes.error(f"two nodes have the label {quote(twice)}. Rename one.")

    def node(index: int) -> str:
        return f"node {quote(ordered[index])}"

    def edge(index: int) -> str:
        return "edge {} to {}".format(*map(quote, edges[index][:2]))

    # In ID order, so that buildings are numbered the same when a written graph is read back.
    order = np.argsort(ids).tolist()
    users = _columns([nodes[i][1] for i in order], "positions", settings, node, notes)
    if not settings.columns:
        doubts.drop_lookalikes(users, notes)
    links = {}
    if settings.kind == "links":
        links = _columns([data for _, _, data in edges], "links", settings, edge, notes)
    notes.facts |= {"nodes": len(nodes), "rows": len(edges)}
    notes.facts["columns"] = {role: column.name for role, column in (users | links).items()}
    users["id"] = Column("node", strings(ordered), node, notes, verbatim=True)
    if settings.kind == "links":
        id_of = dict(zip(written, ids.tolist(), strict=True))
        for side, end in enumerate("uv"):
            ends = source.repeated(ordered, [id_of[item[:2][side]] for item in edges], notes)
            links[end] = Column(end, ends, edge, notes)
        return Links(links, users=users)
    if "x" not in users and nodes:
        raise notes.error(
            'the nodes have no x and y. Map them in network.columns, or use kind = "links".'
        )
    if edges:
        notes.warn('the edges were not read, as network.kind is "positions" and not "links".')
    return Points({axis: Column(axis, strings([]), node, notes) for axis in "xy"} | users)
