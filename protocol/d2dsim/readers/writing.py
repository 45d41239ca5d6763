"""A recording written as GraphML, so that a run on a graph or an array can be repeated."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from d2dsim.errors import InputError
from d2dsim.readers.formats.graphml import VERSION_KEY
from d2dsim.readers.notes import quote
from d2dsim.readers.recording import Recording
from d2dsim.version import FORMAT_VERSION

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
            if not (type(values[index]) is float and math.isnan(values[index]))
        )

    node |= given("value", "cost", "z_m", "tx_power_dbm")
    edge, ends = given("weight", "distance_m"), given("u", "v")
    if measured := given("rx_power_dbm", "delivery"):  # then each direction is an edge
        edge = {name: values * 2 for name, values in edge.items()}
        edge |= {name: [p[side] for side in (0, 1) for p in ps] for name, ps in measured.items()}
        ends = {"u": ends["u"] + ends["v"], "v": ends["v"] + ends["u"]}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    keys = [("graph", VERSION_KEY), *(("node", n) for n in node), *(("edge", n) for n in edge)]
    types = {VERSION_KEY: "int", "floor": "string", "building": "string", "role": "string"}
    for scope, name in keys:
        kind = types.get(name, "double")
        yield f'<key id="{name}" for="{scope}" attr.name="{name}" attr.type="{kind}"/>'
    edges = "directed" if measured else "undirected"
    yield f'<graph edgedefault="{edges}"><data key="{VERSION_KEY}">{FORMAT_VERSION}</data>'
    ids = [quoteattr(recording.labels[user]) for user in snapshot.ids.tolist()]
    for index, label in enumerate(ids):
        yield f"<node id={label}>{data(node, index)}</node>"
    for index, (u, v) in enumerate(zip(*ends.values(), strict=True)):
        yield f"<edge source={ids[u]} target={ids[v]}>{data(edge, index)}</edge>"
    yield "</graph>"
    yield "</graphml>"
