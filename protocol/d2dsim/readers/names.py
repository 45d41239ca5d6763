"""Which column plays which role: by `network.columns`, or else by the usual names."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from d2dsim.readers.notes import Notes, quote

Wanted = Mapping[Any, str | int]  # `network.columns`

ROLES = {
    "positions": (
        "x", "y", "id", "floor", "building", "role", "value", "cost", "time", "z", "tx_power_dbm",
    ),
    "links": (
        "u", "v", "weight", "distance", "time", "end", "duration", "state", "rssi", "delivery",
    ),
}  # fmt: skip
REQUIRED = {"positions": ("x", "y"), "links": ("u", "v")}
MEASURED = ("z", "tx_power_dbm", "rssi", "delivery")
NUMERIC = ("x", "y", "weight", "distance", "value", "cost", *MEASURED)

LONGITUDE = ("longitude", "lon", "lng", "long")
LATITUDE = ("latitude", "lat")

# Names are compared as `plain` gives them, and earlier ones are preferred.
_PAIRS = {
    "positions": [
        *((form.format("x"), form.format("y")) for form in (
            "{}", "pos{}", "{}pos", "position{}", "{}position", "{}coord", "coord{}",
            "{}coordinate",
        )),
        ("easting", "northing"), ("east", "north"),
        *((stem + lon, stem + lat)
          for stem in ("", "gps", "decimal") for lon in LONGITUDE for lat in LATITUDE),
    ],
    "links": [
        ("u", "v"), ("source", "target"), ("src", "dst"), ("from", "to"),
        ("source", "destination"), ("src", "dest"), ("sourceid", "targetid"), ("fromid", "toid"),
        ("fromnodeid", "tonodeid"), ("sender", "receiver"), ("buyer", "seller"),
        *((f"{stem}{one}{tail}", f"{stem}{two}{tail}")
          for stem in ("user", "node", "id", "person", "device")
          for one, two in ("12", "ab") for tail in ("", "id")),
        ("i", "j"), ("a", "b"),
    ],
}  # fmt: skip
_SINGLES = {
    "id": ("user", "userid", "id", "node", "nodeid", "device", "deviceid", "person", "personid",
           "uid", "label", "name"),
    "floor": ("floor", "floorid", "floornumber", "storey", "story", "level"),
    "building": ("building", "buildingid", "buildingname", "bldg"),
    "role": ("role",),
    "value": ("value", "valuation"),
    "cost": ("cost",),
    "weight": ("weight", "w", "welfare"),
    "distance": ("distance", "dist"),
    "z": ("z", "altitude", "elevation", "height"),
    "tx_power_dbm": ("txpowerdbm", "txpower"),
    "rssi": ("rxpowerdbm", "rssidbm", "rssi", "meanrssi", "rxpower", "rsrp", "rsrpdbm"),
    "delivery": ("delivery", "pdr", "prr", "deliveryratio"),
}  # fmt: skip
_UNITS = {
    "m": "m|met(?:er|re)s?", "cm": "cm|centimet(?:er|re)s?", "mm": "mm|millimet(?:er|re)s?",
    "km": "km|kilomet(?:er|re)s?", "ft": "ft|feet", "in": "in|inch|inches",
    "degrees": "deg|degrees?|dd|°", "other": "px|pixels?|mi|miles?|yd|yards?|dm|um|μm",
}  # fmt: skip


def _fold(header: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", header).casefold().split())


def _split_unit(header: str) -> tuple[str, str | None]:
    text = _fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]))
    for unit, spellings in _UNITS.items():
        if found := re.fullmatch(rf"(.+?)[ _\-./,(\[]+(?:in[ _])?(?:{spellings})[)\]]?", text):
            return found[1], unit
    found = re.fullmatch(r"(.+?) ?[(\[].*[)\]]", text)  # a remark, such as (EUR) or (WGS 84)
    return found[1] if found else text, None


def plain(header: str | int) -> str:
    """A header without its letter case, punctuation and unit.

    >>> plain("Pos_X (cm)"), plain("BUILDINGID")
    ('posx', 'buildingid')
    """
    return re.sub(r"[\W_]", "", _split_unit(str(header))[0])


def unit_of(header: str | int) -> str | None:
    """The unit that a header ends with."""
    return _split_unit(str(header))[1]


def check_roles(
    wanted: Wanted, allowed: Sequence[str], needed: Sequence[str], notes: Notes
) -> None:
    """Refuse a mapping with roles that this kind of file lacks, or without those it needs."""
    for role in wanted:
        if role not in allowed:
            raise notes.error(
                f"network.columns.{role} does not apply here; the roles are {', '.join(allowed)}."
            )
    for role in needed:
        if role not in wanted:
            raise notes.error(
                f"network.columns.{role} is missing. With network.columns, only the columns "
                "that it lists are read."
            )


def candidates(header: Sequence[str], name: str) -> list[int]:
    """The columns that a mapped name can mean. An exact match wins over one in another case."""
    exact = [i for i, cell in enumerate(header) if cell == name.strip()]
    alike = exact or [i for i, cell in enumerate(header) if _fold(cell) == _fold(name)]
    # A header that was a comment keeps its mark when its columns are moved.
    moved = [i for i, cell in enumerate(header) if i and _fold(cell) == f"# {_fold(name)}"]
    # And other programs show the mark as a part of the first name.
    marked = name.startswith(("#", "%")) and header and _fold(header[0]) == _fold(name.lstrip("#%"))
    return alike or moved or ([0] if marked else [])


def is_header(cells: Sequence[str], kind: str, wanted: Wanted | None) -> bool:
    """Whether a row has every mapped name or, if none is mapped, a usual pair of names."""
    if named := [name for name in (wanted or {}).values() if isinstance(name, str)]:
        return all(candidates(cells, name) for name in named)
    have = {plain(cell) for cell in cells if re.search(r"[A-Za-z]", cell)}
    return any(one in have and two in have for one, two in _PAIRS[kind])


def select(header: Sequence[str], kind: str, wanted: Wanted | None, notes: Notes) -> dict[str, int]:
    """The index of the column for each role of a table."""
    found = mapped(header, wanted, notes) if wanted else usual(header, kind, notes)
    if REQUIRED[kind][0] not in found:
        raise notes.error(not_found(header, kind))
    note_unread(header, found, notes)
    return found


def note_unread(header: Sequence[str], found: dict[str, int], notes: Notes) -> None:
    """Account for the named columns that have no role."""
    unread = [name for index, name in enumerate(header) if name and index not in found.values()]
    if unread:
        facts = notes.facts.setdefault("unread", {"count": 0, "first": []})
        facts["count"] += len(unread)
        facts["first"] = (facts["first"] + unread)[:4]


def mapped(header: Sequence[str], wanted: Wanted, notes: Notes) -> dict[str, int]:
    """The index of each column in `network.columns`."""
    found: dict[str, int] = {}
    for role, name in wanted.items():
        key = f"network.columns.{role}"
        places = [name - 1] if isinstance(name, int) else candidates(header, name)
        if not places:
            near = difflib.get_close_matches(_fold(str(name)), [_fold(c) for c in header], 1)
            hint = f" Did you mean {quote(header[candidates(header, near[0])[0]])}?" if near else ""
            raise notes.error(
                f"{key} is {quote(str(name))}, but the columns are {listed(header)}.{hint}"
            )
        if len(places) > 1:
            raise notes.error(_twice(header, places, role))
        if places[0] >= len(header):
            raise notes.error(f"{key} is {name}, but the last column is number {len(header)}.")
        for other, index in found.items():
            if index == places[0] and {role, other} != {"value", "cost"}:
                raise notes.error(f"{key} and network.columns.{other} are the same column.")
        found[role] = places[0]
    return found


def usual(header: Sequence[str], kind: str, notes: Notes, *, graph: bool = False) -> dict[str, int]:
    """The index of each column with a usual name. A graph's nodes and edges name themselves."""
    have = [plain(cell) for cell in header]
    choices = {role: [n for n in _SINGLES.get(role, ()) if n in have] for role in ROLES[kind]}
    if graph and "level" in choices.get("floor", ()):
        choices["floor"].remove("level")  # in a graph, it is usually a depth
    pairs = [pair for pair in _PAIRS[kind] if pair[0] in have and pair[1] in have]
    for side, role in enumerate(REQUIRED[kind]):
        choices[role] = list(dict.fromkeys(pair[side] for pair in pairs))
    found = {}
    for role, options in choices.items():
        if not options or (graph and role in ("id", "u", "v")):
            continue
        places = [i for i, name in enumerate(have) if name == options[0]]
        if role == "tx_power_dbm" and not graph:  # unlike the other measures, it changes results
            notes.warn(f"{quote(header[places[0]])} is read only as network.columns.{role}.")
            continue
        if len(places) > 1 and role in MEASURED:
            continue
        if len(places) > 1:
            raise notes.error(_twice(header, places, role))
        found[role] = places[0]
        if len(options) > 1 and role not in ("y", "v"):
            notes.warn(
                f"{role} was read from {quote(header[places[0]])}, not from "
                f"{quote(header[have.index(options[1])])}. Set network.columns to choose."
            )
    if "z" in found:
        height = header[found["z"]]
        if "x" in found and "floor" not in found:
            notes.warn(f"{quote(height)} was not read into distances, which are on the ground.")
        if "x" not in found or (
            not unit_of(height) and unit_of(header[found["x"]]) not in (None, "m", "degrees")
        ):
            del found["z"]  # beside x in centimetres, a bare z could be in either unit
    return found


def _twice(header: Sequence[str], places: list[int], role: str) -> str:
    one, two = places[:2]
    return (
        f"columns {one + 1} ({quote(header[one])}) and {two + 1} ({quote(header[two])}) could "
        f"both be {role}. Give the number of one in network.columns."
    )


def listed(header: Sequence[str]) -> str:
    """A header for a message, without the middle of a long one."""
    cells = [quote(cell) for cell in header]
    return ", ".join(cells if len(cells) <= 16 else [*cells[:4], "...", *cells[-10:]]) or "none"


def not_found(header: Sequence[str], kind: str) -> str:
    """Say that the required columns have no usual names, and how to map them."""
    one, two = REQUIRED[kind]
    return (
        f"cannot tell which columns are {one} and {two} among {listed(header)}. Give their names "
        f"or numbers, as in network.columns = {{ {one} = 1, {two} = 2 }}."
    )
