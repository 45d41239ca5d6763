import gzip
import io
import tracemalloc
import zipfile

import networkx as nx
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from d2dsim.errors import InputError
from d2dsim.readers import from_graph, source


def test_a_huge_file_is_refused_unread(refusal, tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(source.MAX_BYTES + 1)  # sparse, so it takes no space
    assert "over the limit of 2,000 MB" in refusal(path)


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        (b"1,2\n" * 250_000, "limit of 5,000,000 users"),
        (b"1" * 1_000_000, "a line is over"),
        (b"1" * 999_999 + b"\n", "limit of 50 MB"),
    ],
    ids=["rows", "line", "bytes"],
)
def test_a_gzip_bomb_is_refused_without_being_held(read, refusal, monkeypatch, block, expected):
    monkeypatch.setattr(source, "MAX_BYTES", 50_000_000)
    read("x,y\n")  # so that imports are not measured
    bomb = gzip.compress(block) * 1000
    tracemalloc.start()
    try:
        message = refusal(bomb)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert expected in message
    assert peak < 20_000_000


def workbook_with(change):
    book = openpyxl.Workbook()
    book.active.append(["x", "y"])
    book.active.append([1, 2])
    book.save(saved := io.BytesIO())
    changed = io.BytesIO()
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return changed.getvalue()


def test_a_workbook_is_measured_unpacked(refusal, monkeypatch):
    monkeypatch.setattr(source, "MAX_XML_BYTES", 1_000_000)
    assert "over the limit of 1 MB" in refusal(workbook_with(lambda xml: xml + b" " * 1_000_000))


def test_entities_in_a_workbook_are_not_expanded(read, refusal):
    def with_entity(xml):
        xml = xml[xml.index(b"<worksheet") :].replace(b"<v>2</v>", b"<v>&a;</v>")
        return b'<!DOCTYPE w [<!ENTITY a "2">]>' + xml

    assert len(read(workbook_with(lambda xml: xml)).labels) == 1
    assert "damaged workbook" in refusal(workbook_with(with_entity))


def test_parquet_is_measured_before_repeated_text_is_expanded(refusal):
    ids = pa.DictionaryArray.from_arrays([0] * 30_000, ["a" * 100_000])
    table = pa.table({"id": ids, "x": [0] * 30_000, "y": [0] * 30_000})
    pq.write_table(table, file := io.BytesIO(), store_schema=False)
    assert "over the limit of 2,000 MB" in refusal(file.getvalue())


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("coordinate real general\n9000000000 9000000000 1", "9,000,000,000 users"),
        ("coordinate real general\n9 9 9000000000", "9,000,000,000 links"),
        ("array real general\n100000 100000", "10,000,000,000 links"),
    ],
)
def test_a_matrix_is_refused_by_its_header(refusal, header, expected):
    assert f"{expected} are over the limit" in refusal(f"%%MatrixMarket matrix {header}\n", "links")


def test_the_limits_on_users_and_links_are_exact(read, refusal, monkeypatch):
    monkeypatch.setattr(source, "MAX_USERS", 4)
    monkeypatch.setattr(source, "MAX_LINKS", 3)
    assert len(read("u,v\n1,2\n3,4\n1,3\n", "links").labels) == 4
    assert "5 users" in refusal("u,v\n1,2\n3,4\n1,5\n", "links")
    assert "4 rows" in refusal("u,v\n1,2\n3,4\n1,3\n1,4\n", "links")
    with pytest.raises(InputError, match="6 links"):
        from_graph(nx.complete_graph(4))
