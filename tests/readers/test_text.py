import gzip
import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2dsim.errors import InputError
from d2dsim.readers import delimited, read_recording
from d2dsim.scenario.network import NetworkSettings

CLEAN = "id,x,y\nJosé,1.5,2\nNA,-3.25,1200.5\n007,0,4\n"
SEMICOLONS = CLEAN.replace(",", ";")
SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    **{repr(mark): CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " ", "   ", " , ")},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "grouped": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "quoted": '"id","x","y"\n"José","1.5","2"\n"NA","-3.25","1,200.5"\n"007","0","4"',
    "sep line": "sep=;\n" + SEMICOLONS,
    "titles": "Survey of x and y; 2024\n\n# by phone, indoors\nSite,Campus\n" + CLEAN,
    "title in words": "Users x y positions 2024\n" + CLEAN.replace(",", " "),
    "commented header": "# made by savetxt\n# " + CLEAN.replace(",", " "),
    "no header": CLEAN.partition("\n")[2],
    "no header, trailing commas": CLEAN.partition("\n")[2].replace("\n", ",\n"),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "comment among rows": CLEAN.replace("NA", "# moved, later, on\nNA"),
    "joined files": CLEAN.replace("NA", "\ufeffid,x,y\nNA"),
    "other names": CLEAN.replace("id,x,y", "User ID,Pos_X (m),pos y [m]"),
    "extra columns": ',Y,note,X,ID\n0,2,"a, b",1.5,José\n1,1200.5,,-3.25,NA\n2,4,c;d,0,007\n',
    "exponents": "id,x,y\nJosé,15E-1,+2\nNA,\u22123.25,1.2005e3\n007,.0,4.\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_way_of_saving_a_table_reads_the_same(read, content):
    recording = read(content)
    assert recording.labels == ["007", "José", "NA"]
    assert recording.snapshots[0].xy_m.tolist() == [[0, 4], [1.5, 2], [-3.25, 1200.5]]


@pytest.mark.parametrize("above", ["", "Title\n", "# note\n", "Wer,Ost,Nord\n", "Title\nA,B,C\n"])
def test_numbered_columns_skip_titles_and_any_header(read, above):
    recording = read(above + "a,1,2\nb,3,4\n", columns={"id": 1, "x": 3, "y": 2})
    assert recording.snapshots[0].xy_m.tolist() == [[2, 1], [4, 3]]
    assert any("read as a header" in warning for warning in recording.warnings) == ("," in above)


def test_column_numbers_in_quotes_do_not_turn_data_into_a_header(refusal):
    assert "none around column numbers" in refusal("7,8\n1,2\n5,6\n", columns={"x": "1", "y": "2"})


def test_only_mapped_columns_are_read(read):
    recording = read("id,x,y,floor,Ost\nk,1,2,3,4\n", columns={"x": "ost", "y": 3})
    (snapshot,) = recording.snapshots
    assert (recording.labels, snapshot.xy_m.tolist(), snapshot.floor) == (["0"], [[4, 2]], None)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Title\n\nx,y\n1,2\n\n# note\n3,\n", "row 7: 'y' is empty"),
        ('x,y,note\n1,2,"two\nlines"\nnan,2,\n', "row 4: 'x' is 'nan'"),
        ("x,y\n1,2\n1e999,2\n", "row 3: 'x' is '1e999'"),
        ("x,y\n1,2\n1e10,2\n", "row 3: 'x' is '1e10', over the limit"),
        ("x,y\n1,2\n1,5,2,5\n", "row 3: the table has 2 columns, but this row has 4"),
        ("id x y\n1 2 3\n4 5\n6 7 8\n", "row 3: the table has 3 columns, but this row has 2"),
        ('x,y,note\n1,2,"open\n3,4,\n', "row 2: a quote is never closed"),
        ("#DIV/0!,2\n3,4\n5,6\n", "row 1: column 1 is '#DIV/0!'"),
        ("1,\n3,4\n5,6\n", "row 1: column 2 is empty"),
        ("id,x,y\n#N/A,1,2\nb,3,4\n", "row 2: 'id' is '#N/A', a formula that failed"),
        ("n,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "row 4: this looks like a row of totals"),
        ("x;y\n1,5;2,5\n3.5;4\n", "row 3: 'x' is '3.5', but row 2 has '1,5'"),
        ('x,y\n"1,234",2\n', "row 2: 'x' is '1,234', which can be read in two ways"),
        ("x;y\n1.234;2\n850;3\n", "row 2: 'x' is '1.234', which can be read in two ways"),
        ("x,y,X\n1,2,3\n", "columns 1 ('x') and 3 ('X') could both be x"),
        ("Ost,Nord\n1,2\n", "cannot tell which columns are x and y among 'Ost', 'Nord'"),
        ("1,2,3,4\n5,6,7,8\n", "network.columns"),
        ("", "no header and no rows"),
        ('"lat" "lon"\n"1" 3 4\n"2" 5 6\n', "row 2: the table has 2 columns, but this row has 3"),
        ("x,y,floor\n1,2,1\n1,2,NaN\n", "row 3: 'floor' is 'NaN', which is no floor"),
        (
            "id,x,y\nZoë,1,2\nRené,1,2\nÅsa,1,2\n".encode() + b"Jos\xe9,1,2\n",
            "row 5: the file is UTF-8",
        ),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ('{"x": [1], "y": [2]}', "JSON"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_a_bad_file_is_refused_by_row_and_cause(refusal, content, expected):
    message = refusal(content)
    assert message.startswith("data.csv")
    assert expected in message


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"columns": {"x": "eats", "y": "north"}}, "Did you mean 'East'?"),
        ({"columns": {"x": 1}}, "network.columns.y is missing"),
        ({"columns": {"x": 1, "y": 3}}, "the last column is number 2"),
        ({"columns": {"x": 1, "y": "east"}}, "the same column"),
        ({"columns": {"x": 1, "y": 2, "weight": 3}}, "network.columns.weight does not apply"),
        ({"encoding": "klingon"}, "network.encoding"),
        ({"sheet": "Users"}, "network.sheet is for xlsx"),
        ({"window": 5}, "rounds.window needs a time column"),
        ({"unit": "cm", "crs": "EPSG:4326"}, "network.unit"),
    ],
)
def test_settings_that_do_not_fit_the_file_name_their_key(refusal, keys, expected):
    assert expected in refusal("East,North\n1,2\n", **keys)


def test_a_missing_file_and_a_folder_are_refused(refusal, tmp_path):
    assert refusal(tmp_path / "gone.csv").startswith("gone.csv: there is no such file")
    assert "not a regular file" in refusal(tmp_path)


@pytest.mark.parametrize(("decimal", "x"), [(",", 1.234), (".", 1234)])
def test_the_decimal_key_settles_an_ambiguous_number(read, decimal, x):
    assert read("x\ty\n1,234\t2\n", decimal=decimal).snapshots[0].xy_m[0, 0] == x


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN.encode("cp1252"), "was read as cp1252"),
        ("1,2\n3,4\n", "there is no header"),
        ("x;y\n1,234;2,500\n", '"," was read as the decimal mark'),
        ("x,y\n1,2\n#3,4\n#5,6\n", "comment rows among the data were skipped (2, first: row 3)"),
        ("id,x,y\n#1,1,2\n", "read as data (row 2)"),
        ("5,6\nx,y\n1,2\n", "skipped above its header (row 1)"),
        ("x,y,lon,lat\n1,2,3,4\n", "x was read from 'x', not from 'lon'"),
        ("x,y,z\n1,2,3\n", "'z' was not read"),
        ("x,y,time\n1,2,3\n", "all rows count as present at once"),
    ],
)
def test_a_guess_or_a_loss_comes_with_one_warning(read, content, expected):
    (warning,) = read(content).warnings
    assert expected in warning


def test_a_stated_encoding_is_used_without_a_warning(read):
    recording = read("id,x,y\nЮля,1,2\n".encode("koi8-r"), encoding="koi8-r")
    assert (recording.labels, recording.warnings) == (["Юля"], [])


def test_a_header_alone_gives_one_snapshot_of_no_users(read):
    for header in ("x,y", "id,lat,lon,floor,building,role,value,cost"):
        (snapshot,) = read(header).snapshots
        assert (len(snapshot.ids), snapshot.xy_m.shape) == (0, (0, 2))
    assert len(read("u,v,weight\n", "links").snapshots[0].u) == 0


def test_the_description_says_what_was_read_but_not_where(read, tmp_path):
    (tmp_path / "hall.csv").write_text("Hall\nx_cm,y_cm,z\n100,0,1\n400,50,1\n")
    recording = read(tmp_path / "hall.csv")
    facts = recording.description
    assert tmp_path.name not in json.dumps([facts, recording.warnings])
    assert (facts["file"], facts["rows"], facts["extent_m"]) == ("hall.csv", 2, [3, 0.5])
    assert facts["text"] == (
        "Read 2 rows from hall.csv, below the header in row 2: x = 'x_cm', y = 'y_cm'; "
        "not read: 'z'. 2 users over 3 m by 0.5 m; positions in cm."
    )


def test_rows_keep_their_numbers_in_a_long_file(refusal):
    assert "row 45002: 'y'" in refusal("x,y\n" + "1,2\n" * 45_000 + "1,?\n")


PIECES = [*',,,;\t "#\n\n\n.-', *"0123xyuvab", "id", "lat", "lon", "weight", "1e5", "é", "\r", "\0"]


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
    st.sampled_from(
        [
            {"kind": "positions"},
            {"kind": "links"},
            {"kind": "positions", "columns": {"x": "x", "y": 2}},
            {"kind": "links", "columns": {"u": 1, "v": 2, "time": 3}},
        ]
    ),
)
def test_any_text_is_read_or_refused_in_one_line(read, text, keys):
    try:
        message = read(text, **keys).description["text"]
    except InputError as error:
        message = str(error)
    assert "data.csv" in message
    assert message.isprintable()


def test_importing_the_readers_loads_no_heavy_library():
    code = "import sys, d2dsim.readers; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "d2dsim.readers" in loaded
    assert not {"pandas", "pyarrow", "pyproj", "networkx", "openpyxl"} & set(loaded)


def test_the_end_of_a_block_may_fall_anywhere(read, refusal, monkeypatch):
    content = (
        'id,x,y,note\na,1,2,"one\n\ntwo"\n\n# c\nb,3,4\n"c\nd",5,6, "e, f"\nid,x,y,note\ne,7,8,\n'
    )
    for size in range(20, len(content)):
        monkeypatch.setattr(delimited, "_BLOCK_BYTES", size)
        recording = read(content)
        assert recording.labels == ["a", "b", "c\nd", "e"]
        assert "several lines (2, first: row 2)" in recording.warnings[0]
        assert "row 12: 'y' is '?'" in refusal(content + "f,9,?,\n")


def test_skipped_rows_keep_their_numbers(read, refusal):
    content = "x,y\n7,7\n\nx,y\n1,2\n"
    assert read(content, skip_rows=2).snapshots[0].xy_m.tolist() == [[1, 2]]
    assert "row 6: 'x' is '?'" in refusal(content + "?,3\n", skip_rows=2)
    assert "network.skip_rows is 5" in refusal(content, skip_rows=5)


def test_progress_rises_from_0_to_1_while_a_long_file_is_parsed(tmp_path):
    (path := tmp_path / "long.csv").write_text("x,y\n" + "1.0000000001,2.0000000002\n" * 120_000)
    shares = []
    read_recording(NetworkSettings(kind="positions", file=str(path)), None, shares.append)
    assert (shares[0], shares[-1], sorted(shares)) == (0, 1, shares)
    assert len(set(shares)) > 5
