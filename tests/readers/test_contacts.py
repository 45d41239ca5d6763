import math
import pickle
from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

INTERVALS = {"columns": {"u": 1, "v": 2, "time": 3, "end": 4}, "time_format": "s"}
SCANS = {"columns": {"time": 1, "u": 2, "v": 3, "rssi": 4}, "ignore_users": [-1, "-2"]}
PAIR = st.sampled_from([(1, 2), (2, 1), (1, 3), (3, 2), (4, 4)])


@pytest.fixture
def rounds_of(links_of):
    def rounds_of(recording, field="lasts_s"):
        snapshots = enumerate(recording.snapshots)
        return {float(s.time): links_of(recording, field, at) for at, s in snapshots}

    return rounds_of


def named(u, v):
    return str(min(u, v)), str(max(u, v))


@settings(max_examples=80)
@given(
    st.lists(st.tuples(PAIR, st.integers(0, 30), st.integers(0, 12)), min_size=1, max_size=10),
    st.none() | st.integers(1, 9),
)
def test_a_contact_is_in_every_round_that_it_overlaps(read, rounds_of, contacts, window):
    origin = min(start for _, start, _ in contacts)
    halves = defaultdict(set)  # the half seconds at which each pair is in contact
    for pair, start, length in contacts:
        halves[named(*pair)] |= set(range(2 * start, 2 * (start + length) + 1))
    expected = {}
    for at in range(origin, 43, window) if window else {start for _, start, _ in contacts}:
        for pair, held in halves.items():
            if inside := held & set(range(2 * at, 2 * (at + window) if window else 2 * at + 1)):
                over = next(half for half in range(min(inside), 99) if half + 1 not in held)
                lasting = {pair: (over - min(inside)) / 2} if pair[0] != pair[1] else {}
                expected[at] = expected.get(at, {}) | lasting
    content = "".join(f"{u} {v} {start} {start + length}\n" for (u, v), start, length in contacts)
    assert rounds_of(read(content, "links", window=window, **INTERVALS)) == expected


@settings(max_examples=80)
@given(st.lists(st.tuples(st.integers(0, 8), PAIR, st.booleans()), max_size=14))
def test_events_give_the_links_that_are_up_after_each_time(read, rounds_of, events):
    events = [(0, (1, 2), True), *events]
    ordered, up, expected = sorted(events, key=lambda event: event[0]), set(), {}
    for time, pair, is_up in ordered:
        up = up | {named(*pair)} if is_up else up - {named(*pair)}
        expected[time] = {link for link in up if link[0] != link[1]}
    content = "".join(f"{t} CONN {u} {v} {'up' if s else 'down'}\n" for t, (u, v), s in events)
    found = rounds_of(read(content, "links"))
    assert {time: set(links) for time, links in found.items()} == expected


def test_a_connection_lasts_until_its_last_interface_is_down(read, rounds_of):
    content = (
        "# report\n1 CONN p1 p2 up bt\n2 C M1 p1 p2 5k\n3 CONN p2 p1 up wifi\n"
        "4 CONN p1 p2 down bt\n9 CONN p1 p2 down wifi\n9 CONN p1 p3 up bt\n"
    )
    recording = read(content, "links")
    pair = "p1", "p2"
    assert rounds_of(recording) == {
        1: {pair: 8},
        3: {pair: 6},
        4: {pair: 5},
        9: {("p1", "p3"): math.inf},
    }
    assert recording.warnings[0].endswith("events of messages were skipped (row 3).")


def test_a_link_is_not_in_the_window_that_starts_as_it_goes_down(read, rounds_of):
    content = "0 CONN 1 2 up\n20 CONN 1 2 down\n25 CONN 1 3 up\n26 CONN 1 3 down\n"
    found = rounds_of(read(content, "links", window=10))
    assert found == {0: {("1", "2"): 20}, 10: {("1", "2"): 10}, 20: {("1", "3"): 1}}


def test_columns_do_not_turn_a_down_into_a_link(read):
    recording = read("1 CONN 1 2 up\n2 CONN 1 2 down\n", "links", columns={"u": 3, "v": 4})
    assert [len(s.u) for s in recording.snapshots] == [1, 0]
    assert "network.columns has no effect" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "role"),
    [
        ("2024-03-15 10:00:00,a,b,2024-03-15 10:01:30\n", "end"),
        ("2024-03-15 10:00:00,a,b,90\n", "duration"),
        ("2024-03-15 10:00:00,a,b,UP\n2024-03-15 10:01:30,b,a,Down\n", "state"),
    ],
)
def test_an_end_a_duration_and_a_state_say_the_same(read, content, role):
    recording = read(content, "links", columns={"time": 1, "u": 2, "v": 3, role: 4}, window=60)
    snapshots = pickle.loads(pickle.dumps(recording)).snapshots
    assert [s.lasts_s.tolist() for s in snapshots] == [[90], [30]]


def test_a_dynamic_konect_file_adds_and_removes_links(read, rounds_of):
    content = "% sym dynamic\n1 2 +1 10\n2 3 +1 10\n2 1 -1 30\n"
    assert rounds_of(read(content, "links", time_format="s")) == {
        10: {("1", "2"): 20, ("2", "3"): math.inf},
        30: {("2", "3"): math.inf},
    }


def test_sociopatterns_may_add_the_class_of_each_user(read):
    recording = read("1385982020 4 6 MP MP\n1385982040 1 9 2B PC*\n", "links")
    assert (recording.labels, len(recording.snapshots)) == (["1", "4", "6", "9"], 2)


@pytest.mark.parametrize("name", ["timestamp", "# timestamp"])
def test_a_header_after_a_comment_mark_is_mapped_with_or_without_it(read, refusal, name):
    content = "# timestamp,user_a,user_b\n0,1,2\n300,1,3\n"
    columns = {"time": name, "u": "user_a", "v": "user_b"}
    assert [s.time for s in read(content, "links", columns=columns).snapshots] == ["0", "300"]
    assert "Did you mean 'user_b'?" in refusal(content, "links", columns=columns | {"v": "userb"})


def test_steps_say_nothing_of_how_long_a_contact_lasts(read):
    recording = read("1 2 0 5\n", "links", columns=INTERVALS["columns"])
    assert recording.snapshots[0].lasts_s is None
    assert 'network.time_format = "s"' in recording.warnings[0]


def test_a_phone_that_saw_no_user_is_there_without_links(read, links_of):
    recording = read("0,5,-1,\n0,\u22122,6,-70\n0,7,8,-60\n0,-1,-2,0\n", "links", **SCANS)
    assert (recording.labels, recording.warnings) == (["5", "6", "7", "8"], [])
    assert recording.snapshots[0].ids.tolist() == [0, 1, 2, 3]
    assert links_of(recording, "rx_power_dbm") == {("7", "8"): [-60, -60]}


def test_one_strong_sighting_in_a_window_makes_a_link(read, links_of):
    content = "0,1,2,-95\n5,1,2,-70\n6,2,1,-60\n5,3,-1,0\n5,4,-2,0\n0,3,4,-81\n"
    recording = read(content, "links", window=10, min_rx_power_dbm=-80, **SCANS)
    assert links_of(recording, "rx_power_dbm") == {("1", "2"): [-70, -60]}
    assert len(recording.snapshots[0].ids) == 4


@pytest.mark.parametrize(
    "content",
    [
        "1600000020 11 12\n1600000020 13 14\n1600000040 11 13\n1600000040 11 14\n",
        "11 12 1600000020\n13 14 1600000020\n11 13 1600000040\n11 14 1600000040\n",
        "1.60000002E+09 11 12\n1.60000002E+09 13 14\n1.60000004E+09 11 13\n1.60000004E+09 11 14\n",
        "140 11 12\n140 13 14\n160 11 13\n160 11 14\n",
    ],
)
def test_a_list_of_time_user_user_is_a_trace(read, links_of, content):
    recording = read(content, "links")
    assert recording.timed
    assert [list(links_of(recording, at=at)) for at in range(2)] == [
        [("11", "12"), ("13", "14")],
        [("11", "13"), ("11", "14")],
    ]
    assert "time" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("1 2 0 5\n1 3 9 4\n", INTERVALS, "row 2: column 4 is '4', before the contact's time"),
        ("1,2,0,5\n1,3,9,\n", INTERVALS, "row 2: column 4 is empty"),
        ("1 2 5\n", {"columns": {"u": 1, "v": 2, "end": 3}}, "needs network.columns.time"),
        ("1 CONN 1 2 up\n2 CONN 1 2\n", {}, "row 2: '2 CONN 1 2' must be"),
        ("1 CONN 1 2 up\nsoon CONN 1 2 down\n", {}, "row 2: 'time' is 'soon'"),
        ("1 CONN 1 2 down\n", {}, "no link ever comes up"),
        ("1 2 0 99999999\n", INTERVALS | {"window": 1}, "100,000,000 rounds, over the limit"),
        ("1 2 0 900000\n" * 30, INTERVALS | {"window": 1}, "27,000,030 links"),
        ("0 CONN 1 2 up\n1e7 CONN 1 2 down\n", {"window": 1e-6}, "rounds.window"),
    ],
)
def test_bad_contacts_are_refused(refusal, content, keys, expected):
    assert expected in refusal(content, "links", **keys)


def test_events_that_keep_every_link_up_are_refused_before_they_are_expanded(refusal):
    content = "".join(f"{i} CONN 0 {i + 1} up\n" for i in range(7000))
    assert "24,503,500 links" in refusal(content, "links")
