"""What holds for every format: a new one is easy, any spelling reads, and no file breaks it."""

import gzip
import random
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import d2dsim
from d2dsim.errors import InputError
from d2dsim.readers import formats, read_recording, source
from d2dsim.readers.column import Column, strings
from d2dsim.readers.sorting import order_by, ranked, sort
from d2dsim.readers.tables import Links
from d2dsim.scenario.network import NetworkSettings
from d2dsim.scenario.rounds import RoundSettings
from d2dsim.scenario.usage import view_of

CASES = Path(__file__).parent / "cases"
FIX = '<trkpt lat="50.{0}" lon="10.{0}"><time>2024-01-01T00:00:0{0}Z</time></trkpt>\n'
SAMPLES = {
    name: ((CASES / name).read_text(), keys)
    for name, keys in {
        "bonnmotion.movements": {},
        "ns2-setdest.ns_movements": {},
        "one-movement.txt": {},
        "geolife-plt.plt": {},
        "sumo-fcd.xml": {},
        "geojson.geojson": {},
        "one-conn.txt": {"kind": "links", "window": 7},
        "konect-bipartite.txt": {"kind": "links"},
        "k7.k7": {"kind": "links"},
        "pajek.net": {"kind": "links"},
        "gml.gml": {"kind": "links"},
        "gexf.gexf": {"kind": "links"},
        "graphml-drawing.graphml": {"kind": "links"},
        "scan-sentinels.csv": {"kind": "links", "ignore_users": [-1], "min_rx_power_dbm": -80},
        "contact-intervals.dat": {
            "kind": "links",
            "columns": {"u": 1, "v": 2, "time": 3, "end": 4},
        },
    }.items()
} | {
    "gpx": (f"<gpx>\n<trk><trkseg>\n{FIX.format(1)}{FIX.format(2)}</trkseg></trk>\n</gpx>\n", {}),
    "matrix": (
        "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 0.5\n3 2 1\n",
        {"kind": "links"},
    ),
}
XML = ["sumo-fcd.xml", "gexf.gexf", "graphml-drawing.graphml", "gpx"]
OF_WORDS = [name for name in SAMPLES if name not in (*XML, "geojson.geojson", "gml.gml")]
SAVINGS = {
    **{
        code: lambda text, code=code: text.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-32")
    },
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n \n"),
    "no last line end": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_any_encoding_and_line_end_reads_the_same(read, contents, name):
    text, keys = SAMPLES[name]
    expected = contents(read(text, **keys))
    for how, save in SAVINGS.items():
        assert contents(read(save(text), **keys)) == expected, how


@pytest.mark.parametrize("name", OF_WORDS)
def test_any_separator_reads_the_same(read, contents, name):
    text, keys = SAMPLES[name]
    expected = contents(read(text, **keys))
    titles = {"geolife-plt.plt": 6, "k7.k7": 1}.get(name, 0)
    *top, rest = text.split("\n", titles)
    for mark in ("\t", ",", ";", "   ", ", "):
        changed = re.sub(r"(?<!#)[ \t,]+", mark, rest)
        assert contents(read("\n".join([*top, changed]), **keys)) == expected, mark
    if name != "k7.k7":  # its dates have points
        changed = re.sub(r"(?<!#)[ \t,]+", ";", rest).replace(".", ",")
        assert contents(read("\n".join([*top, changed]), **keys)) == expected


@pytest.mark.parametrize("name", [*OF_WORDS, "gml.gml", "geojson.geojson"])
def test_any_letter_case_reads_the_same(read, contents, name):
    text, keys = SAMPLES[name]
    for changed in (text.upper(), text.lower()):
        assert contents(read(changed, **keys))[3] == contents(read(text, **keys))[3]


PIECES = [
    *' \n\n\t,;"#%*[]{}<>/-.:', "0", "-1", "1e308", "1e-320", "9" * 30, "nan", "é", "\0", "null",
    "[]", "{}", "up", "at", "set", "\n*Matrix\n", "\n*Edgeslist\n", "&#0;", "\\ud800", "\ufeff",
]  # fmt: skip


def damaged(text, rng):
    parts = re.findall(r"\s+|[\w.]+|.", text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, other = rng.randrange(len(parts) + 1), rng.randrange(len(parts) + 1)
        new = rng.choice([[], [rng.choice(PIECES)], parts[other : other + rng.choice([1, 9])]])
        parts[at : at + rng.choice([0, 1, 1, 1, 1, 8, 1000])] = new
    return "".join(parts)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_in_one_line(read, contents, monkeypatch, name):
    monkeypatch.setattr(source, "MAX_LINKS", 2000)  # so that no run is long
    text, keys = SAMPLES[name]
    rng, outcomes = random.Random(name), set()
    for _ in range(100):
        try:
            found = read(damaged(text, rng), **keys)
            contents(found)
            message = " ".join([found.description["text"], *found.warnings])
        except InputError as error:
            found, message = None, str(error)
        assert "data.csv" in message
        assert message.isprintable()
        outcomes.add(found is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", XML)
@pytest.mark.parametrize(
    "declaration",
    ['<!ENTITY a "aaaa">', '<!ENTITY a SYSTEM "absent.txt">', '<!ATTLIST node b CDATA "aaaa">'],
)
def test_xml_that_could_grow_is_refused(refusal, name, declaration):
    text, keys = SAMPLES[name]
    content = f"<!DOCTYPE x [{declaration}]>{re.sub('<[?].*?>', '', text)}"
    for code in ("utf-8", "utf-16"):
        assert "entities are not read" in refusal(content.encode(code), **keys)


@pytest.mark.parametrize("name", ["geojson.geojson", "gml.gml", "one-conn.txt", "k7.k7"])
def test_a_gzip_bomb_is_refused_in_any_format(refusal, name):
    text, keys = SAMPLES[name]
    filler = gzip.compress(b"\n" * 1_000_000)
    assert "over the limit" in refusal(gzip.compress(text.encode()) + filler * 3000, **keys)


def test_a_new_format_is_one_function_and_one_line(monkeypatch, tmp_path):
    def read_chain(file):
        users = file.utf8().decode().removeprefix("chain:").split(">")
        ends = {"u": users[:-1], "v": users[1:]}
        return Links(
            {r: Column(r, strings(c), "link {}".format, file.notes) for r, c in ends.items()}
        )

    chain = source.Format(
        "chains", lambda head: head.text.startswith("chain:"), read_chain, "links"
    )
    monkeypatch.setattr(formats, "FORMATS", [chain, *formats.FORMATS])
    (path := tmp_path / "toy.gz").write_bytes(gzip.compress("chain:a>b>c>d".encode("utf-16")))
    scenario = d2dsim.Scenario().replace({"network": {"kind": "links", "file": str(path)}})
    summary = d2dsim.simulate(scenario).summary
    assert (summary["users"], summary["links"], summary["input"]["format"]) == (4, 3, "chains")
    assert "chains" in formats.listed()


@pytest.mark.parametrize(
    ("name", "used"), [("bonnmotion.movements", True), ("sumo-fcd.xml", False)]
)
def test_only_waypoints_use_the_interval(name, used):
    keys = set()
    settings = NetworkSettings(kind="positions", file=str(CASES / name))
    assert read_recording(settings, view_of(RoundSettings(), keys)).timed
    assert ("interval_s" in keys) == used


@given(st.lists(st.tuples(st.integers(-(2**61), 2**61), st.integers(0, 3), st.integers(0, 2**62))))
def test_the_quick_sorts_agree_with_numpy(rows):
    keys = np.array(rows * 2, dtype=np.int64).reshape(-1, 3).T
    for chosen in (keys, keys[1:], keys[::-1]):
        assert order_by(*chosen).tolist() == np.lexsort(chosen[::-1]).tolist()
    for chosen in ([keys[1]], [keys[2]], [keys[1], keys[2]]):
        order = sort(copies := [key.copy() for key in chosen], keys[0] * 0)
        assert order.tolist() == np.lexsort(chosen[::-1]).tolist()
        np.testing.assert_equal(copies, [key[order] for key in chosen])
    for key in keys:
        np.testing.assert_equal(ranked(key), np.unique(key, return_inverse=True))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (f'*Vertices 2\n1 "{"a" * 2000}"\n*Edges\n' + "1 2\n" * 1000, "links"),
        (f"<gpx><trk><name>{'a' * 2000}</name>{FIX.format(1) * 1000}</trk></gpx>", "positions"),
        (
            f'{{"type": "Feature", "id": "{"a" * 2000}", '
            f'"geometry": {{"type": "MultiPoint", "coordinates": {[[0, 0]] * 1000}}}}}',
            "positions",
        ),
    ],
    ids=["Pajek", "GPX", "GeoJSON"],
)
def test_one_long_text_cannot_stand_for_millions_of_cells(refusal, monkeypatch, content, kind):
    monkeypatch.setattr(source, "MAX_BYTES", 1_000_000)
    assert "over the limit of 1 MB" in refusal(content, kind)
