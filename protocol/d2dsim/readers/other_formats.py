"""Formats that are not read. They are known so that they are refused by name, and not misread."""

import re

from d2dsim.readers.source import Head

_BY_FIRST_BYTES = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"\x1f\x8b": "packed with gzip twice",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MAT-file",
    b"MATLAB 7.3 MAT": "a MAT-file",
    b"SQLite format 3": "an SQLite database or a GeoPackage",
    b"\0\0\x27\x0a": "a shapefile",
}
_BY_FIRST_LINES = {  # without comments, in small letters
    r'\{\s*"|\[\s*[\[{]': "JSON, but not GeoJSON",
    r"(function\b.*=|[a-z][\w.]* *= *(\[|sparse\(|spconvert\(|zeros\())": "Matlab text",
    r'(strict +)?(di)?graph\s*("[^"]*"|\w*)\s*\{': "Graphviz's DOT",
    r"(c( .*)?\n)*p +(edge|col|sp|max|min) +\d+ +\d+": "a DIMACS graph",
    r"dl\s+n[rc]? *=": "UCINET's DL",
    r"leda\.graph": "a LEDA graph",
    r"nodedef>": "GDF",
    r"\$g[pnl][a-z]{3},": "NMEA",
}


def name_of(head: Head) -> str | None:
    """What a file is, if it is known to be no plain table."""
    for mark, name in _BY_FIRST_BYTES.items():
        if head.start.startswith(mark):
            return name
    if head.start[257:263] in (b"ustar\0", b"ustar "):
        return "a tar archive: unpack it"
    if head.root is not None:
        return f"XML of the kind <{head.root[:30]}>, and not GraphML, GEXF, GPX or SUMO's"
    text = "\n".join(line.strip() for line in head.lines)
    for pattern, name in _BY_FIRST_LINES.items():
        if re.match(pattern, text):
            return name
    if head.settings.kind != "links":
        return None
    if not head.settings.columns and re.match(r"\S+ \S+ \{('.*)?\}(\n|$)", text):
        return "NetworkX's edge list with dictionaries: write it with data=False or data=['weight']"
    if not head.settings.columns and _is_matrix(head.words):
        return "an adjacency matrix: write it as Matrix Market, or as a list of links"
    return "a METIS graph, with a line of neighbours for each user" if _is_metis(head) else None


def _is_matrix(lines: list[list[str]]) -> bool:
    """The same labels, or the same entries, along the top and down the side."""
    side = [line[0] for line in lines[1:] if line]
    top = lines[0][-(len(lines[1]) - 1) :] if len(side) > 2 else []
    return len(top) > 2 and top[: len(side)] == side


def _is_metis(head: Head) -> bool:
    """The numbers of users and links, and then lists of neighbours that agree with each other."""
    lines = [line.split() for line in head.text.split("\n") if not line.startswith("%")]
    lines = lines if head.is_whole else lines[:-1]
    if not lines or not 2 <= len(lines[0]) <= 4:
        return False
    if not all(re.fullmatch("[0-9]{1,18}", word) for line in lines for word in line):
        return False
    users, links, flags, weights = [*map(int, lines[0]), 0, 0][:4]
    skipped, step = flags // 100 + (flags // 10 % 10) * (weights or 1), 1 + flags % 10
    if len(lines[0]) > 2 and lines[0][2].strip("01"):
        return False
    arcs = {(u, int(v)) for u, line in enumerate(lines[1:], 1) for v in line[skipped::step]}
    if not arcs or any(u == v or not 0 < v <= users for u, v in arcs):
        return False
    mutual = all((v, u) in arcs for u, v in arcs if v < len(lines))
    return mutual and (
        len(arcs) == 2 * links if head.is_whole else len(set(map(len, lines[1:]))) > 1
    )
