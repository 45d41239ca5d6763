import io
import re
import zipfile
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

TIMED = {"time": "t", "u": "u", "v": "v"}


def workbook(label_format=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"] if label_format else ():
            cell.number_format = label_format
    book.save(file := io.BytesIO())
    return file.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def test_a_workbook_and_parquet_read_like_text(read, contents):
    expected = contents(read("id,x,y,floor\n007,1.234,-2,1\nNA,0.1,1e-7,2\n"))
    rows = [
        ["Survey"],
        [],
        ["ID", "X", "Y", "Floor"],
        [7, 1.234, -2, 1.0],
        [],
        ["NA", "0.1", 1e-7, 2],
    ]
    assert contents(read(workbook("000", Notes=[["Read me"]], Users=rows))) == expected
    ids = pa.array(["007", "NA"]).dictionary_encode()
    content = parquet(id=ids, x=[1.234, 0.1], y=[-2, 1e-7], floor=[1.0, 2.0], more=[[1], [2]])
    assert contents(read(content)) == expected


def test_a_second_table_is_reported_and_can_be_chosen(read, refusal):
    content = workbook(Mon=[["x", "y"], [1, 2]], Tue=[["x", "y"], [3, 4]])
    assert "only the sheet 'Mon' was read, not 'Tue'" in read(content).warnings[0]
    assert read(content, sheet="tue").snapshots[0].xy_m.tolist() == [[3, 4]]
    assert "the sheets are 'Mon', 'Tue'" in refusal(content, sheet="Wed")


def test_a_true_number_is_never_taken_for_grouped_thousands(read, refusal):
    for content in workbook(S=[["x", "y"], [1.234, "2,5"]]), parquet(x=[1.234], y=["2,5"]):
        assert "Use one decimal mark" in refusal(content)
        assert read(content, decimal=",").snapshots[0].xy_m.tolist() == [[1.234, 2.5]]


def test_stored_times_are_read(read):
    noon = datetime(2024, 1, 2, 12)
    sheet = read(workbook(S=[["t", "u", "v"], [noon, 1, 2]]), "links", columns=TIMED)
    zoned = noon.replace(tzinfo=ZoneInfo("Europe/Madrid"))
    table = read(parquet(t=[zoned], u=[1e15], v=[2**62 + 1]), "links", columns=TIMED)
    assert sheet.snapshots[0].time == "2024-01-02 12:00:00"
    assert table.snapshots[0].time == "2024-01-02 11:00:00Z"
    assert table.labels == [str(10**15), str(2**62 + 1)]


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: workbook(S=[["Hall"], [], ["x", "y"], [1, 2], [3, "=A5"]]), "row 5: 'y' is empty"),
        (lambda: workbook(S=[["x", "y"], [1, 2], ["#N/A", 4]]), "row 3: 'x' is '#N/A'"),
        (lambda: workbook(S=[["x", "y"]])[:-40], "damaged workbook"),
        (lambda: workbook(S=[]), "no header and no rows"),
        (lambda: parquet(x=[1.0, None], y=[1, 2]), "row 2: 'x' is empty"),
        (lambda: parquet(x=[float("nan")], y=[1]), "row 1: 'x' is 'nan'"),
        (lambda: parquet(x=[[1]], y=[1]), "one value in each row"),
        (lambda: parquet(a=[1], b=[1]), "cannot tell which columns"),
        (lambda: parquet(x=[1], y=[1])[:-9], "Parquet data is damaged"),
    ],
)
def test_a_bad_sheet_or_parquet_file_is_refused(refusal, make, expected):
    assert expected in refusal(make())


def with_saved_values(content, *values):
    """Give formulas the values that XlsxWriter does: 0, unless it is told another."""
    saved, changed = iter(values), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            empty = rb"</f><v ?(/>|></v>)"
            new.writestr(
                name, re.sub(empty, lambda _: b"</f><v>%d</v>" % next(saved), old.read(name))
            )
    return changed.getvalue()


def test_formulas_that_were_never_computed_are_not_read_as_0(read, refusal):
    content = workbook(S=[["x", "y", "note"], ["=0*30", 1, "=1"], ["=1*30", 2, "=1"]])
    message = refusal(with_saved_values(content, 0, 0, 0, 0))
    assert "row 2: 'x' is 0, as its formula was never computed" in message
    assert read(with_saved_values(content, 0, 0, 30, 0)).snapshots[0].xy_m[:, 0].tolist() == [0, 30]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_parquet_duration_is_seconds(read, unit):
    since = pa.array([timedelta(seconds=600 + 10 * i) for i in range(6)], pa.duration(unit))
    recording = read(parquet(t=since, u=[1] * 6, v=[2] * 6), "links", columns=TIMED, window=20)
    assert [s.time for s in recording.snapshots] == ["600", "620", "640"]
    assert recording.description["units"]["times"] == "seconds"


def test_elapsed_hours_in_a_sheet_go_past_24(read):
    rows = [[timedelta(hours=hours, minutes=5), 1, 2] for hours in (23, 24, 1200)]
    recording = read(workbook("[h]:mm", S=[["t", "u", "v"], *rows]), "links", columns=TIMED)
    assert [s.time for s in recording.snapshots] == ["23:05:00", "24:05:00", "1200:05:00"]


def test_rows_of_a_sheet_can_be_skipped(read):
    content = workbook(S=[["x", "y"], [7, 7], ["x", "y"], [1, 2]])
    assert read(content, skip_rows=2).snapshots[0].xy_m.tolist() == [[1, 2]]
