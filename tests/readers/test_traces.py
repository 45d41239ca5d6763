import pickle
from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

COLUMNS = {"time": "t", "id": "id", "x": "x", "y": "y"}


def trace(times):
    return "t,id,x,y\n" + "".join(f'"{time}",{i},{i},0\n' for i, time in enumerate(times))


@pytest.mark.parametrize(
    ("first", "second", "form", "shown"),
    [
        ("9", "99", None, "9"),
        ("1710496800", "1710496890", None, "2024-03-15 10:00:00Z"),
        ("1710496800250", "1710496890250", None, "2024-03-15 10:00:00.25Z"),
        ("1710496800000000000", "1710496890000000000", None, "2024-03-15 10:00:00Z"),
        ("500", "90500", "ms", "0.5"),
        ("2024-03-15 10:00", "2024-03-15T10:01:30", None, "2024-03-15 10:00:00"),
        ("2024-03-31T01:59:00+01:00", "2024-03-31T03:00:30+02:00", None, "2024-03-31 00:59:00Z"),
        ("15/03/2024 10:00", "15/3/2024 10:01:30", None, "2024-03-15 10:00:00"),
        ("3/15/2024 12:59 PM", "3/15/2024 1:00:30 PM", None, "2024-03-15 12:59:00"),
        ("01.02.2024 10:00", "01.02.2024 10:01:30", None, "2024-02-01 10:00:00"),
        ("1 Feb 2024 10:00", "February 1, 2024 10:01:30", None, "2024-02-01 10:00:00"),
        ("1 Feb 2024 10:00 GMT+0200", "1 Feb 2024 08:01:30 GMT", None, "2024-02-01 08:00:00Z"),
        ("01/02/24 100000", "01/02/24 100130", "%m/%d/%y %H%M%S", "2024-01-02 10:00:00"),
        ("9:59", "10:00:30", None, "09:59:00"),
    ],
)
def test_times_in_any_form_are_90_apart(read, first, second, form, shown):
    def snapshots(window):
        content = trace([second, first])
        return read(content, columns=COLUMNS, time_format=form, window=window).snapshots

    assert [s.ids.tolist() for s in snapshots(90)] == [[1], [0]]
    assert [s.time for s in snapshots(90.001)] == [shown]


@pytest.mark.parametrize(
    ("times", "form", "expected"),
    [
        (["01/01/2024", "01/02/2024"], None, "row 3: 't' is '01/02/2024', and either the day"),
        (["13/01/2024", "01/13/2024"], None, "row 3: 't' is '01/13/2024', but other dates"),
        (["01/02/03"], None, "row 2: 't' is '01/02/03', which is not a date"),
        (["2024-02-28", "2024-02-30"], None, "row 3"),
        (["2024-02-28", "2024-13-01"], None, "row 3"),
        (["2024-02-28", "now"], None, "row 3"),
        (["2024-02-28", "now"], "%Y-%m-%d", "row 3"),
        (["1 Feb 10:00"], None, "row 2"),
        (["1 Feb 2024 10:00 CST"], None, "row 2"),
        (["2024-02-01 10:00Z", "2024-02-01 11:00"], None, "only some times have a time zone"),
        (["202402011000"], None, "may be a date or a count"),
        (["1710496800", "1710496801", "0"], None, "row 4: 't' is '0', but most times look like"),
        (["1710496800000"], "s", "out of range"),
        (["1", "2", "x"], None, "row 4"),
        (["1"], "seconds", "network.time_format must be"),
        (["1"], "%Q", "network.time_format"),
        ([], None, "no rows"),
    ],
)
def test_doubtful_times_are_refused(refusal, times, form, expected):
    assert expected in refusal(trace(times), columns=COLUMNS, time_format=form)


def test_the_edges_of_windows_do_not_suffer_from_rounding(read):
    recording = read(trace(f"1710496800.{i}" for i in range(10)), columns=COLUMNS, window=0.1)
    assert [s.ids.tolist() for s in recording.snapshots] == [[i] for i in range(10)]


def test_empty_windows_are_counted_in_a_warning(read):
    recording = read(trace([5, 14, 47]), columns=COLUMNS, window=10)
    assert [s.time for s in recording.snapshots] == ["5", "45"]
    assert recording.warnings == ["data.csv: windows without rows give no round (3, first: at 15)."]


def test_a_window_holds_each_users_earliest_row(read, refusal):
    content = "t,id,x,y\n2,a,20,0\n1,a,10,0\n2,b,5,0\n"
    assert read(content, columns=COLUMNS, window=5).snapshots[0].xy_m[:, 0].tolist() == [10, 5]
    assert "row 5: the user 'a' is in row 2" in refusal(
        content + "2,a,7,0", columns=COLUMNS, window=5
    )


def test_snapshots_can_be_sliced_and_sent_to_workers(read):
    snapshots = pickle.loads(pickle.dumps(read(trace([3, 1, 2]), columns=COLUMNS))).snapshots
    assert ([s.time for s in snapshots[1:]], snapshots[-1].time) == (["2", "3"], "3")


@settings(max_examples=60)
@given(
    st.lists(st.tuples(*[st.integers(0, 5)] * 4), min_size=1, max_size=40),
    st.none() | st.integers(1, 4),
    st.none() | st.integers(1, 3),
)
def test_a_contact_trace_agrees_with_a_plain_loop(read, links_of, rows, window, busiest):
    first = min(row[0] for row in rows)
    users, links = defaultdict(set), defaultdict(dict)
    for time, u, v, metres in sorted(rows, key=lambda row: (-row[3], -row[0])):
        start = time - (time - first) % (window or 1)
        users[start] |= {u, v}
        if u != v:
            links[start][str(min(u, v)), str(max(u, v))] = metres, time + u * v
    kept = sorted(sorted(users, key=lambda start: (-len(users[start]), start))[:busiest])
    content = "".join(f"{t},{u},{v},{m},{t + u * v}\n" for t, u, v, m in rows)
    columns = {"time": 1, "u": 2, "v": 3, "distance": 4, "weight": 5}
    recording = read(content, "links", columns=columns, window=window, busiest=busiest)
    assert [int(s.time) for s in recording.snapshots] == kept
    for at, start in enumerate(kept):
        snapshot = recording.snapshots[at]
        assert [int(recording.labels[i]) for i in snapshot.ids] == sorted(users[start])
        assert len(snapshot.u) == len(links[start])
        for side, field in enumerate(("distance_m", "weight")):
            assert links_of(recording, field, at) == {k: v[side] for k, v in links[start].items()}
