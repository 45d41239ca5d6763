import json
import math
import pickle

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import d2dsim
from d2dsim.readers import read_recording

TRACK = {"time": 1, "id": 2, "x": 3, "y": 4}
PLACED = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"
PLT = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n"
PLT += "0,2,255,My Track,0,0,2,8421376\n0\n"


def places(recording):
    return [snapshot.xy_m.tolist() for snapshot in recording.snapshots]


def present(recording):
    return [[recording.labels[user] for user in s.ids] for s in recording.snapshots]


def gpx(body):
    return f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def trk(name, *segments):
    fix = '<trkpt lat="0" lon="{1}"><time>2024-01-01T00:00:{0:02}Z</time></trkpt>'
    parts = ("".join(fix.format(*point) for point in segment) for segment in segments)
    return f"<trk><name>{name}</name>{''.join(f'<trkseg>{part}</trkseg>' for part in parts)}</trk>"


def features(*geometries, **members):
    listed = [{"type": "Feature", "geometry": g, "properties": None} for g in geometries]
    return json.dumps({"type": "FeatureCollection", "features": listed} | members)


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.integers(0, 9), *[st.integers(-9, 9)] * 2, st.integers(-1, 4)), max_size=6
    )
)
def test_ns2_agrees_with_a_walk_second_by_second(read, orders):
    lines = [
        f'$ns_ at {t} "$node_(0) ' + (f'set X_ {x}"' if speed < 0 else f'setdest {x} {y} {speed}"')
        for t, x, y, speed in orders
    ]
    found = places(read("\n".join([*lines, PLACED]), interval_s=1))
    here, goal, pace, expected = np.zeros(2), np.zeros(2), 0, []
    for second in range(40):
        for _, x, y, speed in (order for order in orders if order[0] == second):
            goal, pace = np.array([x, y], float), max(speed, 0)
            here[0] = x if speed < 0 else here[0]
        expected.append([here.copy()])
        here += (goal - here) * min(pace / (math.dist(goal, here) or 1), 1)
    assert np.array(found) == pytest.approx(np.array(expected[: len(found)]), abs=1e-5)
    assert all(math.dist(rest[0], expected[-1][0]) < 1e-9 for rest in expected[len(found) :])


def test_what_setdest_and_sumo_write_around_the_movements_is_passed_over(read):
    content = (
        '#\n# nodes: 1\n$ns_ at 0.0 "$node_(7) setdest 30 40 5" # go\n$god_ set-dist 0 1 2\n'
        '$ns_ at 2.5 "$god_ set-dist 0 1 1"\n$node_(7) set X_ 0;\n$node_(7) set Y_ 0\n'
    )
    recording = read(content, interval_s=5)
    assert recording.labels == ["7"]
    assert not any("skipped" in warning for warning in recording.warnings)
    assert places(recording) == [[[0, 0]], [[15, 20]], [[30, 40]]]
    assert recording.description["extent_m"] == [30, 40]


def test_an_arrival_that_rounding_makes_early_keeps_its_round(read):
    assert len(read(PLACED + '$ns_ at 0 "$node_(0) setdest 100 0 3.33334"').snapshots) == 4


@pytest.mark.parametrize(
    "content",
    [
        "0 0 0 8 8 4 16 0 4\n0 5 5\n4 1 1 8 1 9\n",
        "#3D\n0 0 0 1 8 8 4 1 16 0 4 1\n0 5 5 2\n4 1 1 0 8 1 9 0\n",
    ],
)
def test_waypoints_are_interpolated_and_users_wait_before_and_after_theirs(read, content):
    recording = pickle.loads(pickle.dumps(read(content, interval_s=6)))
    assert places(recording) == [
        [[0, 0], [5, 5], [1, 1]],
        [[6, 3], [5, 5], [1, 5]],
        [[4, 4], [5, 5], [1, 9]],
    ]
    path = recording.snapshots[1].path
    assert path(0).tolist() == [[0, 6, 3], [2, 8, 4], [10, 0, 4]]
    assert path(1).tolist() == [[0, 5, 5]]


def test_a_table_that_may_be_waypoints_is_read_as_its_columns_say(read):
    recording = read("0 1 2 9 3 4\n0 5 6 9 7 8\n", columns={"x": 2, "y": 3})
    assert places(recording) == [[[1, 2], [5, 6]]]
    assert "may be BonnMotion" in recording.warnings[0]


def test_a_sampled_user_heads_for_its_later_rows(read):
    content = "0,a,0,0\n3,b,1,1\n4,a,8,0\n12,a,9,9\n"
    first, second = read(content, columns=TRACK, time_format="s", window=10).snapshots
    assert first.path(0).tolist() == [[0, 0, 0], [4, 8, 0], [12, 9, 9]]
    assert first.path(1).tolist() == [[0, 1, 1], [3, 1, 1]]
    assert second.path(0).tolist() == [[0, 9, 9], [2, 9, 9]]
    assert read(content, columns=TRACK).snapshots[0].path is None  # steps have no length


def test_the_one_may_give_heights_and_leave_users_out(read):
    recording = read("5 15 0 9 0 9 0 3\n5 p1 1 2 3\n# c\n5 p2 3 4 0\n15 p2 5 6 0\n")
    assert (present(recording), places(recording)[1]) == ([["p1", "p2"], ["p2"]], [[5, 6]])


def test_sumo_keeps_a_person_apart_from_the_vehicle_of_that_name(read):
    recording = read(
        '<fcd-export><timestep time="00:00:01"/><timestep time="00:01:00"><vehicle id="0" x="1" '
        'y="2"/><person id="0" x="3" y="9"/><container id="c" x="0" y="0"/></timestep></fcd-export>'
    )
    assert (present(recording), places(recording)) == (
        [["vehicle 0", "person 0"]],
        [[[1, 2], [3, 9]]],
    )


def test_sumo_is_in_degrees_if_its_options_say_so(read):
    recording = read(
        '<!-- <configuration><fcd-output.geo value="true"/></configuration> -->'
        '<fcd-export><timestep time="0"><vehicle id="a" x="0" y="0"/><vehicle id="b" x="0.001" '
        'y="0"/></timestep></fcd-export>'
    )
    assert math.dist(*places(recording)[0]) == pytest.approx(111.319, abs=1e-3)


def test_gps_tracks_meet_although_their_fixes_never_coincide(read):
    ann = trk("ann", [(0, 0), (10, 0.001)], [(30, 0), (31, 0)])
    content = gpx(ann + trk("bo", [(5, 0.0005), (20, 0.002)]))
    recording = read(content)
    assert present(recording) == [["ann"], ["ann", "bo"], ["ann", "bo"], ["bo"], ["ann"], ["ann"]]
    assert [math.dist(*both) for both in places(recording)[1:3]] == pytest.approx([0, 0], abs=1e-3)
    assert present(read(content, window=15)) == [["ann", "bo"], ["bo"], ["ann"]]


def test_gpx_says_when_it_cannot_follow_a_track(read):
    untimed = '<trk><trkseg><trkpt lat="0" lon="0"/></trkseg></trk>'
    recording = read(gpx(trk("a", [(0, 0)]) + untimed + trk("b", [(0, 0)])))
    assert len(recording.labels) == 2
    assert recording.warnings[0].endswith("without a time were skipped (track point 2).")
    for content in (untimed, '<rte><rtept lat="0" lon="0"/></rte>'):
        assert "a user at each of its points" in read(gpx(content)).warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "0 10 10 10 10 20 20 20 20 30 30 30\n0 1 1 1 10 2 20 30 40 50 60 70\n",  # fits threes too
        "0 10 10 10 20 30 30 30\n0 2 20 0\n",  # fits The ONE's bounds and rows too
    ],
)
def test_bonnmotion_has_heights_where_it_says_so(read, content):
    assert read("#3D\n" + content).snapshots[1].xy_m.tolist() == [[20, 20], [2, 20]]


def test_a_count_of_rounds_spares_the_wait_for_the_slowest_user(tmp_path):
    (path := tmp_path / "slow").write_text("0 0 0 1e9 1 1\n0 5 5 20 25 5\n")
    scenario = d2dsim.Scenario(network={"kind": "positions", "file": path}, rounds={"count": 3})
    assert len(read_recording(scenario.network, scenario.rounds).snapshots) == 3


def test_tcl_may_quote_with_braces(read):
    content = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$ns at 0 {$node_(0) setdest 20 0 1}\n"
    assert [s.xy_m.tolist() for s in read(content).snapshots] == [[[0, 0]], [[10, 0]], [[20, 0]]]


def test_sumo_says_which_timesteps_give_no_round(read):
    car = '<vehicle id="a" x="8" y="50"><person id="p" x="8" y="50.001"/></vehicle>'
    content = f'<fcd-export><timestep time="0"/><timestep time="1">{car}</timestep></fcd-export>'
    recording = read(content, crs="EPSG:4326")
    (snapshot,) = recording.snapshots
    assert np.ptp(snapshot.xy_m, axis=0) == pytest.approx([0, 111.2], abs=0.1)
    assert recording.warnings == ["data.csv: timesteps without users give no round ('0')."]


@pytest.mark.parametrize("other", [{}, {"name": "cafe"}])
def test_names_that_some_points_of_a_map_lack_or_share_are_no_labels(read, other):
    one, two = (
        {"type": "Feature", "geometry": point(at, 0), "properties": properties}
        for at, properties in enumerate([{"name": "cafe"}, other])
    )
    recording = read(json.dumps({"type": "FeatureCollection", "features": [one, two]}))
    assert recording.labels == ["0", "1"]
    assert "'name' was not read as id" in recording.warnings[0]


def test_gpx_waypoints_are_users(read):
    recording = read(
        gpx(
            '<wpt lat="0" lon="0"><name>a</name></wpt><wpt lat="0.001" lon="0"><name>b</name></wpt>'
        )
    )
    assert (recording.labels, recording.timed) == (["a", "b"], False)
    assert math.dist(*places(recording)[0]) == pytest.approx(110.574, abs=1e-3)


def test_geolife_is_one_user_for_each_file_that_was_joined(read):
    row = "0,{},0,-777,43831.5,2020-01-01,12:00:{:02}\n"
    one, other = PLT + row.format(0, 0) + row.format(0.002, 10), PLT + row.format(0, 5)
    assert "one user" in read(one).warnings[0]
    recording = read(one + other)
    assert present(recording) == [["0"], ["0", "1"], ["0"]]
    assert recording.snapshots[1].time == "2020-01-01 12:00:05Z"
    assert math.dist(*places(recording)[1]) == pytest.approx(111.319, abs=1e-3)
    assert len(read(one, columns={"x": 2, "y": 1}, crs="EPSG:4326").labels) == 2


def test_geojson_has_the_longitude_first_and_properties_for_columns(read):
    listed = [
        {"id": 7, "geometry": point(10, 60, 5), "properties": {"Floor": 2, "at": 1}},
        {"id": 8, "geometry": None},
        {"id": 3, "geometry": point(10.001, 60), "properties": {"Floor": 1, "at": 2}},
    ]
    content = json.dumps({"features": listed, "type": "FeatureCollection"})
    recording = read(content)
    assert (recording.labels, recording.snapshots[0].floor.tolist()) == (["3", "7"], [1, 2])
    apart_m = pyproj.Geod(ellps="WGS84").inv(10, 60, 10.001, 60)[2]
    assert math.dist(*places(recording)[0]) == pytest.approx(apart_m)
    assert recording.warnings[0].endswith("were skipped (feature 2).")
    assert present(read(content, columns={"id": "id", "time": "at"})) == [["7"], ["3"]]


def test_geojson_may_name_its_system_as_before_the_rfc(read):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    many = {"type": "MultiPoint", "coordinates": [[500000, 5e6], [500100, 5e6]]}
    assert math.dist(*places(read(features(many, crs=crs)))[0]) == pytest.approx(100 / 0.9996)


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        (PLACED + '$ns_ at 1 "$node_(0) setdest 5 5"', {}, "row 3: '$ns_ at 1 $node_(0) setdest"),
        (PLACED + '$ns_ at 1 "$node_(0) setdest 5 5 -1"', {}, "speed below 0"),
        (PLACED + '$ns_ at 1 "$node_(0) setdest 5 $y 1"', {}, "row 3: 'y' is '$y'"),
        (PLACED + '$ns_ at 0 "$node_(0) setdest 99 0 1e-6"', {}, "9,900,001 rounds, over the"),
        (PLACED, {"kind": "links"}, 'ns-2 movement, which needs network.kind = "positions"'),
        (PLACED, {"window": 5}, "rounds.interval_s"),
        ("0 0 0 9e6 1 1\n" * 30, {}, "27,000,030 links or positions"),
        ("0 0 0 5 1 1\n0 0 0 5 1 1 9 2\n0 0 0 7 1 1\n", {}, "row 2: '0 0 0 5 1 1 9 2' must be"),
        ("0 0 0 5 1 1\n0 0 0 5 1 1 4 2 2\n0 0 0 7 1 1\n", {}, "row 2"),
        ("0 9 0 9 0 9\n0 a 1 1\n0 b 1\n1 a 2 2\n", {}, "row 3: '0 b 1' must be"),
        (PLT + "0,0,0,0,0,2020-01-01\n", {}, "row 7"),
        (
            '<fcd-export><timestep time="1"><person id="p"/></timestep></fcd-export>',
            {},
            "person 'p' at time '1': 'x' is empty",
        ),
        ("<fcd-export/>", {}, "no rows"),
        (features(point(1, 2), {"type": "LineString"}), {}, "feature 2: it is a 'LineString'"),
        (features(point(1)), {}, "feature 1: its coordinates"),
        (features(point(1, 95)), {}, "cannot be degrees"),
        (features(point(1, 2))[:-1], {}, "JSON is damaged"),
        ('{"features": ' + "[" * 100_000, {}, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_movement_is_refused(refusal, content, keys, expected):
    assert expected in refusal(content, **keys)
