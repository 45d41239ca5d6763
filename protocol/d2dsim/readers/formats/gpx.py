"""GPX 1.0 and 1.1: each `trk` is a user. Without tracks that have times, each point is one."""

from typing import Any

import numpy as np

from d2dsim.readers import markup
from d2dsim.readers.column import Column, Columns, strings, take, written_out
from d2dsim.readers.markup import tag_of
from d2dsim.readers.source import MAX_XML_BYTES, Format, Source, repeated
from d2dsim.readers.tables import Points, Table, Tracks

Point = tuple[str, str, str, str]  # longitude, latitude, time, name


def read(source: Source) -> Table:
    """Tracks, labelled by name if each has its own, and else numbered from 0."""
    source.has_no_columns()
    notes = source.notes
    fixes: list[Point] = []
    places: list[Point] = []
    segments: list[int] = []  # of each fix; reception was lost between two
    tracks: list[int] = []
    names: list[str] = []
    tags: set[str] = set()
    for element in markup.elements(markup.checked(source), source):
        tag = tag_of(element)
        if tag in ("trkpt", "wpt", "rtept"):
            where = element.get("lon", "").strip(), element.get("lat", "").strip()
            point = (*where, _child(element, "time"), _child(element, "name"))
            (fixes if tag == "trkpt" else places).append(point)
            tags.add(tag)
            element.clear()
        elif tag in ("trkseg", "trk"):
            segments += [len(segments)] * (len(fixes) - len(segments))
            if tag == "trk":
                tracks += [len(names)] * (len(fixes) - len(tracks))
                names.append(_child(element, "name"))
    if len(tracks) < len(fixes):
        raise notes.error("a trkpt stands outside every trk. Export the file again.")

    def columns(points: list[Point], what: str, **others: Any) -> Columns:
        cells = {axis: strings([p[at] for p in points]) for at, axis in enumerate("xy")} | others
        titles = {"x": "lon", "y": "lat", "id": "name"}
        return {
            role: Column(titles.get(role, role), text, lambda i: f"{what} {i + 1}", notes)
            for role, text in cells.items()
        }

    if any(fix[2] for fix in fixes):
        if places:
            notes.warn("only the tracks were read, and not the waypoints and routes.")
        names = names if _are_labels(names) else list(map(str, range(len(names))))
        ids, times = repeated(names, tracks, notes), strings([fix[2] for fix in fixes])
        table = columns(fixes, "track point", id=ids, time=times, segment=written_out(segments))
        table["time"].warn(untimed := table["time"].empty, "points without a time were skipped")
        return Tracks(take(table, np.flatnonzero(~untimed)), rows="fixes")
    if fixes or "rtept" in tags:
        notes.warn("a route, or a track without times, was read as a user at each of its points.")
    elif not places:
        notes.warn("there are no points, so there are no users. Check network.file.")
    points = places + fixes
    names = [point[3] for point in points]
    return Points(
        columns(points, "point", **({"id": strings(names)} if _are_labels(names) else {}))
    )


def _child(element: Any, tag: str) -> str:
    return next((child.text or "" for child in element if tag_of(child) == tag), "").strip()


def _are_labels(names: list[str]) -> bool:
    return all(names) and len(set(names)) == len(names)


FORMAT = Format(
    "GPX", lambda head: head.root == "gpx", read, "positions", MAX_XML_BYTES, line_holds=None
)
