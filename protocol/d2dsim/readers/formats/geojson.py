"""GeoJSON points (RFC 7946): longitude first, with the properties for further columns."""

import json
import re
from collections.abc import Iterator
from typing import Any

from d2dsim.readers import doubts, names, tabular
from d2dsim.readers.column import Column, strings
from d2dsim.readers.notes import Notes, quote
from d2dsim.readers.source import MAX_OBJECT_BYTES, Format, Head, Source, repeated
from d2dsim.readers.tables import Table

_MEMBERS = re.compile(rb'(?i)"(type|features|geometry|coordinates|properties|crs)"\s*:')
_AXES = {"x": "longitude", "y": "latitude"}


def recognises(head: Head) -> bool:
    """By a type that holds points, or the member that holds features."""
    signs = r'"type"\s*:\s*"(feature|featurecollection|(multi)?point)"|"features"\s*:\s*\['
    return head.text.startswith("{") and bool(re.search(signs, head.text))


def read(source: Source) -> Table:
    """A row for each point. Its user is its `id`, as a property or of the feature."""
    notes = source.notes
    utf8 = source.utf8()
    if b'"coordinates"' not in utf8:
        utf8 = _MEMBERS.sub(lambda name: name[0].lower(), utf8)
    try:
        # Numbers stay as they are written, as in any table.
        top = json.loads(utf8.decode().lstrip(), parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        problem = f"the JSON is damaged ({error.msg}). Export it again, as one FeatureCollection."
        raise notes.error(problem, f"row {error.lineno}") from error
    except RecursionError as error:
        raise notes.error("the JSON is nested too deeply for GeoJSON.") from error
    features = list(_features(top, notes))
    header = list(dict.fromkeys(name for _, _, properties in features for name in properties))
    wanted = source.settings.columns or {}
    names.check_roles(
        wanted, names.ROLES["positions"], "xy" if wanted.keys() & _AXES else "", notes
    )
    found = (
        names.mapped(header, wanted, notes) if wanted else names.usual(header, "positions", notes)
    )
    found = {role: index for role, index in found.items() if wanted or role not in _AXES}
    names.note_unread(header, found, notes)

    of_point = [at for at, (_, positions, _) in enumerate(features) for _ in positions]

    def column(name: str, text: Any) -> Column:
        return Column(name, text, lambda i: f"feature {features[of_point[i]][0]}", notes)

    columns = {
        role: column(name, strings([_text(p[at]) for feature in features for p in feature[1]]))
        for at, (role, name) in enumerate(_AXES.items())
    }
    for role, index in found.items():
        cells = [_text(properties.get(header[index])) for _, _, properties in features]
        if not wanted and (flaw := _flaw(role, cells)):
            notes.warn(f"{quote(header[index])} was not read as {role}: {flaw}.")
        else:
            columns[role] = column(header[index], repeated(cells, of_point, notes))
    sample = [[_text(feature[2].get(name)) for name in header] for feature in features[:20]]
    doubts.about_columns(columns, header, found, sample, notes)
    # Before the RFC, a file could name another system, and GDAL still writes it so.
    code = re.search(r"EPSG:+(?:[\d.]*:)?(\d+)", _text(top.get("crs")))
    return tabular.table(columns, source, crs=f"EPSG:{code[1]}" if code else None)


def _flaw(role: str, cells: list[str]) -> str | None:
    """Maps have names and levels on some of their points, which must not make them unreadable."""
    if role in ("id", "floor", "building", "z") and not all(cells):
        return "some features lack it"
    if role == "id" and len(set(cells)) < len(cells):
        return (
            "features share it, so each is a user of its own. If they are fixes of the same users, "
            "map id and time in network.columns"
        )
    return None


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()


def _features(top: Any, notes: Notes) -> Iterator[tuple[int, list[Any], dict[str, Any]]]:
    """The number, the positions and the properties of each feature that has a place."""
    features = top.get("features", [top if "geometry" in top else {"geometry": top}])
    if not isinstance(features, list):
        raise notes.error('"features" must be a list.')
    unlocated = []
    for number, feature in enumerate(features, 1):
        place = f"feature {number}"
        if not isinstance(feature, dict) or "geometry" not in feature:
            raise notes.error("it has no geometry. Export the file again.", place)
        if (geometry := feature["geometry"]) is None:
            unlocated.append(place)
            continue
        kind = _text(geometry.get("type") if isinstance(geometry, dict) else None)
        if kind.lower() not in ("point", "multipoint"):
            raise notes.error(
                f"it is a {quote(kind)}, but a user is a Point. Export points.", place
            )
        given = geometry.get("coordinates")
        positions = given if kind.lower() == "multipoint" and isinstance(given, list) else [given]
        properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
        if "id" in feature and "id" not in properties:
            properties = {"id": feature["id"]} | properties
        for position in positions:
            if not isinstance(position, list) or len(position) < 2:
                raise notes.error("its coordinates must be [longitude, latitude].", place)
        yield number, positions, properties
    if unlocated:
        notes.warn_of("features without a place were skipped", len(unlocated), unlocated[0])


FORMAT = Format("GeoJSON points", recognises, read, "positions", MAX_OBJECT_BYTES, line_holds=None)
