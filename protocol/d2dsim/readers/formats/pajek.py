"""Pajek's networks.

NetworkX's reader is not used: without a word it merges vertices that share a label, drops lists of
neighbours and weights that it cannot read, and takes a second `*Edges :2` for an edge.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from d2dsim.readers import graphs, layout
from d2dsim.readers.column import Column, strings, written_out
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.source import (
    MAX_OBJECT_BYTES,
    Format,
    Head,
    Source,
    check_count,
    has_separating_commas,
)
from d2dsim.readers.tables import Links, Table

_OF_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def recognises(head: Head) -> bool:
    """By the first keyword."""
    return bool(head.words) and head.words[0][:1] in (["*vertices"], ["*network"])


def read(source: Source) -> Table:
    """Vertices go by their labels if no two share one. A link without a value has 1, if any has."""
    notes = source.notes
    section, size, left, row = "", 0, 0, 0
    vertices: dict[int, list[str]] = {}
    links: list[tuple[int, int, dict[str, Any]]] = []

    def vertex(word: str) -> int:
        if not (re.fullmatch("[0-9]{1,18}", word) and 1 <= int(word) <= size):
            raise notes.error(f"{quote(word)} must be a vertex from 1 to {size}.", place)
        return int(word)

    for place, words in _lines(source):
        if (keyword := words[0].lower()) == "*vertices" and not size:
            section, (size, left) = keyword, _sizes(words, place, notes)
        elif keyword in _OF_LINKS or (keyword == "*network" and not section):
            section, row = keyword, 0
        elif keyword.startswith("*"):
            notes.warn(f"only the first network was read, and nothing from {place} on.")
            break
        elif section == "*vertices":
            if vertices.setdefault(vertex(words[0]), words[1:]) != words[1:]:
                raise notes.error("this vertex is listed already. Keep one.", place)
        elif section == "*matrix":  # of a two-sided network: one side's rows, the other's columns
            if len(words) != size - left:
                raise notes.error(f"a row of the matrix needs {size - left} entries.", place)
            row = vertex(str(row + 1))
            entries = enumerate(words, left + 1)
            links += [(row, v, {"weight": word}) for v, word in entries if word.strip("0.,")]
        elif section.endswith("list"):
            links += [(vertex(words[0]), vertex(word.lstrip("-")), {}) for word in words[1:]]
        else:
            words = (
                words[1:] if re.fullmatch(r"\d+:", words[0]) and words[1:] else words
            )  # a relation
            # A word that starts with a letter names a colour or the like.
            valued = words[2:] and not re.fullmatch(r"[A-Za-z]\w?", words[2])
            value = {"weight": words[2]} if valued else {}
            links.append((vertex(words[0]), vertex("".join(words[1:2])), value))
    check_count(len(links), "links", notes)
    if not vertices and source.settings.kind == "links" and not source.settings.columns:
        return _numbered(size, links, notes)
    rest = [vertices.get(number, []) for number in range(1, size + 1)]
    labels = [words[0] if words else str(number) for number, words in enumerate(rest, 1)]
    if len(set(labels)) < size:
        notes.warn("some vertices share a label, so all go by their numbers.")
        labels = list(map(str, range(1, size + 1)))
    drawn = [dict(zip("xy", filter(layout.is_number, words[1:3]), strict=False)) for words in rest]
    nodes = graphs.with_drawing([(label, {}) for label in labels], drawn)
    edges = [(labels[u - 1], labels[v - 1], data) for u, v, data in links]
    return graphs.table(nodes, graphs.with_unit_weights(edges), source.settings, notes)


def _numbered(size: int, links: list[tuple[int, int, dict[str, Any]]], notes: Notes) -> Table:
    """Without an object for each vertex, as one line can stand for millions."""
    cells = {end: written_out([link[:2][at] for link in links]) for at, end in enumerate("uv")}
    if any(data for _, _, data in links):
        cells["weight"] = strings([data.get("weight", "1") for _, _, data in links])

    def place(index: int) -> str:
        return "edge '{}' to '{}'".format(*links[index])

    notes.facts |= {"nodes": size, "columns": {"weight": "weight"} if "weight" in cells else {}}
    users = {"id": Column("node", written_out(np.arange(size) + 1), str, notes)}
    return Links({r: Column(r, text, place, notes) for r, text in cells.items()}, users=users)


def _lines(source: Source) -> Iterator[tuple[str, list[str]]]:
    utf8, first = source.lines()
    lines = utf8.decode().split("\n")
    bare = [re.sub('"[^"]*"', "x", line) for line in lines[:1000] if line[:1].isdigit()]
    word = re.compile(rf'"([^"]*)"|([^\s;"{"," * has_separating_commas(bare)}]+)')
    timed = False
    for number, line in enumerate(lines, first):
        if not timed and re.search(r"\[[\d*,-]+\]\s*$", line):
            timed = True
            source.notes.warn(f"times such as those of row {number} were not read.")
        words = [one or other for one, other in word.findall(re.sub(r"\[[\d*,-]+\]\s*$", "", line))]
        if words and not words[0].startswith(("%", "#")):
            yield f"row {number}", words


def _sizes(words: list[str], place: str, notes: Notes) -> tuple[int, int]:
    """The number of vertices, and of those on the first side if there are two."""
    if len(words) < 2 or not all(re.fullmatch("[0-9]{1,18}", word) for word in words[1:3]):
        raise notes.error("*Vertices must be followed by their number.", place)
    check_count(int(words[1]), "users", notes)
    return int(words[1]), int(words[2]) if words[2:] else 0


FORMAT = Format("Pajek", recognises, read, None, MAX_OBJECT_BYTES)
