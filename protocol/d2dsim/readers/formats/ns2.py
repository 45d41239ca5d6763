"""ns-2's movement files, by the rules of ns-3's Ns2MobilityHelper.

$node_(0) set X_ 10                        where it starts; this may stand anywhere
$ns_ at 2 "$node_(0) setdest 50 60 1.5"    it heads there at that speed, from where it is
$ns_ at 9 "$node_(0) set X_ 70"            it jumps, and stops
"""

import math
import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from d2dsim.arrays import Flags
from d2dsim.readers import numbers, words
from d2dsim.readers.column import Column, distinct, strings, written_out
from d2dsim.readers.source import MAX_XML_BYTES, Format, Head, Source
from d2dsim.readers.tables import Table, Tracks
from d2dsim.readers.words import Words

Waypoint = tuple[float, float, float, int]  # seconds, x, y, and the row that gave it


def recognises(head: Head) -> bool:
    """By one such statement."""
    return bool(re.search(r'\$\w+(\(\w+\))?[ \t,;|"]+(set[ \t,;|"]+[xy]_|setdest)\b', head.text))


def read(source: Source) -> Table:
    """Each node's waypoints."""
    source.has_no_columns()
    utf8, first = source.lines()
    lines = words.split(source, re.sub(rb"#.*|[{}]", b" ", utf8), first)
    timed = lines.says(1, "at")
    verb = np.where(timed, 4, 1)
    heads = lines.says(verb, "setdest")
    sets = lines.says(verb, "set") & lines.says(verb + 1, "x_", "y_", "z_")
    # The setdest program also tells an all-knowing "god" the numbers of hops.
    lines.warn(~(heads | sets | lines.says(verb, "set-dist")), "other statements were skipped")
    lines.refuse(sets & (lines.counts != verb + 3), "must end with one number.")
    lines.refuse(
        heads & ~(timed & np.isin(lines.counts, (8, 9))),  # some programs add a z
        'must be: $ns_ at seconds "$node_(i) setdest x y speed".',
    )
    moves = heads | (sets & ~lines.says(verb + 1, "z_"))
    return _tracks(lines.only(moves), timed[moves], heads[moves], source)


def _tracks(lines: Words, timed: Flags, heads: Flags, source: Source) -> Table:
    verb = np.where(timed, 4, 1)
    cells: list[tuple[Column, Flags | bool]] = [
        (lines.column(2, "seconds"), timed),
        (lines.column(np.where(heads, 5, verb + 2), "coordinate"), True),
        (lines.column(6, "y"), heads),
        (lines.column(lines.counts - 1, "speed"), heads),
    ]
    mark = numbers.decimal_mark([column for column, _ in cells], source.settings.decimal, None)
    seconds, first, y, speed = (numbers.parse(column, mark, needed) for column, needed in cells)
    lines.refuse((seconds < 0) | (speed < 0), "has a time or a speed below 0.")
    labels, node = distinct(
        pc.replace_substring_regex(lines.column(verb - 1, "").text, r"^.*\(|\)$|^\$", "")
    )
    axis = np.where(heads, 0, np.where(lines.says(verb + 1, "x_"), 1, 2))
    tracks: list[list[Waypoint]] = [[] for _ in labels]
    order = np.lexsort((seconds, timed))
    for user, row, time, jump, a, b, pace in zip(
        *(
            values[order].tolist()
            for values in (node, lines.numbers, seconds, axis, first, y, speed)
        ),
        strict=True,
    ):
        track = tracks[user]
        _stop(track, time, row)
        _, from_x, from_y, _ = track[-1]
        if jump:
            if not time:  # nobody was at (0, 0) before being placed
                track.clear()
            track.append((time, a, from_y, row) if jump == 1 else (time, from_x, a, row))
        elif pace:
            track.append((time + math.hypot(a - from_x, b - from_y) / pace, a, b, row))
    placed = np.zeros((len(labels), 3), dtype=bool)
    placed[node[seconds == 0], axis[seconds == 0]] = True
    lines.warn(
        ~(placed[node, 1] & placed[node, 2]), "nodes without X_ or Y_ at the start have 0 there"
    )
    *values, rows = np.array([point for track in tracks for point in track]).reshape(-1, 4).T
    ids = strings(labels).take(np.repeat(np.arange(len(labels)), list(map(len, tracks))))
    users = Column("node", ids, lambda i: f"row {rows[i]:.0f}", source.notes)
    source.notes.facts["rows"] = len(lines)
    columns = {
        role: replace(users, name=role, text=written_out(column, source.settings.decimal))
        for role, column in zip(("time", "x", "y"), values, strict=True)
    }
    return Tracks({"id": users} | columns, time_format="s", rows="waypoints")


def _stop(track: list[Waypoint], time: float, row: int) -> None:
    """End the track at `time`, on its way or at rest."""
    if not track:
        track.append((0.0, 0.0, 0.0, row))
    end, x, y, _ = track[-1]
    if end > time:
        track.pop()
        start, from_x, from_y, _ = track[-1]
        share = (time - start) / (end - start)
        x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
    if end != time:
        track.append((time, x, y, row))


FORMAT = Format("ns-2 movement", recognises, read, "positions", MAX_XML_BYTES)
