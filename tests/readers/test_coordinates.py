import numpy as np
import pyproj
import pytest
from scipy.spatial.distance import pdist

GEOD = pyproj.Geod(ellps="WGS84")


def scatter(lon, lat, radius_m=500):
    rng = np.random.default_rng(7)
    centre = np.full(12, float(lon)), np.full(12, float(lat))
    return GEOD.fwd(*centre, rng.uniform(0, 360, 12), rng.uniform(0, radius_m, 12))[:2]


def geodesics_m(lon, lat):
    i, j = np.triu_indices(len(lon), 1)
    return GEOD.inv(lon[i], lat[i], lon[j], lat[j])[2]


def table(header, one, two):
    return "\n".join([header, *(f"{a},{b}" for a, b in zip(one, two, strict=True))])


def distances_m(recording):
    return pdist(recording.snapshots[0].xy_m)


@pytest.mark.parametrize("centre", [(0, 0), (145, -38), (180, -17), (30, 90), (-120, -89.998)])
def test_degrees_become_ground_metres_anywhere_and_in_either_order(read, centre):
    lon, lat = scatter(*centre)
    for recording in (
        read(table("lng,lat", lon, lat)),
        read(table("Latitude (°),Longitude (°)", lat, lon % 360)),
        read(table("lat,lon", lat, lon), columns={"x": "lat", "y": "lon"}),
    ):
        assert distances_m(recording) == pytest.approx(geodesics_m(lon, lat), abs=1e-4)
        assert not recording.warnings


@pytest.mark.parametrize(
    ("crs", "centre"),
    [
        ("EPSG:3857", (25, 65)),
        ("epsg:32755", (145, -38)),
        ("EPSG:2263", (-74, 40.7)),  # US survey feet
        ("EPSG:3413", (0, 90)),
        ("EPSG:31467", (9, 50)),  # northing first
        ("EPSG:27572", (2, 47)),  # based on grads from Paris
        ("EPSG:7415", (5, 52)),  # with heights
        ("3832", (180, -17)),
    ],
)
def test_projected_positions_become_ground_metres(read, crs, centre):
    lon, lat = scatter(*centre)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    recording = read(table("x,y", x, y), crs=crs)
    # The old national datums differ from WGS 84 in scale, by parts in 100,000.
    assert distances_m(recording) == pytest.approx(geodesics_m(lon, lat), rel=1e-4)
    assert not recording.warnings


def test_x_is_east_and_y_is_north(read):
    xy_m = read("lat,lon\n0,0\n0,0.001\n0.001,0\n").snapshots[0].xy_m
    assert xy_m - xy_m[0] == pytest.approx(np.array([[0, 0], [111.319, 0], [0, 110.574]]), abs=1e-3)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_one_user_is_at_the_origin(read, crs):
    xy_m = read("lon,lat\n100,50\n", crs=crs).snapshots[0].xy_m
    assert xy_m == pytest.approx(np.zeros((1, 2)), abs=1e-3)


def test_unnamed_degrees_are_put_in_order_with_a_warning(read):
    lon, lat = scatter(145, -38)
    recording = read(table("x,y", lat, lon), crs="EPSG:4326")
    assert distances_m(recording) == pytest.approx(geodesics_m(lon, lat), abs=1e-4)
    assert "'y' goes beyond 90 degrees" in recording.warnings[0]


def test_a_stray_fix_is_reported_and_does_not_bend_the_rest(read):
    lon, lat = scatter(145, -38)
    recording = read(table("lon,lat", lon, lat) + "\n0,0")
    assert pdist(recording.snapshots[0].xy_m[:-1]) == pytest.approx(geodesics_m(lon, lat), abs=1e-4)
    assert "too wide for one plane" in recording.warnings[0]
    assert "(row 14)" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "keys", "metres"),
    [
        ("x,y\n30,0", {"unit": "cm"}, 0.3),
        ("X (km),Y (km)\n1.5,0", {}, 1500),
        ("x_ft,y_ft\n10,0", {}, 3.048),
        ("lon,lat\n500,0", {"crs": "local"}, 500),
    ],
)
def test_local_lengths_take_their_unit_from_the_key_or_header(read, content, keys, metres):
    assert read(content, **keys).snapshots[0].xy_m[0, 0] == metres


@pytest.mark.parametrize(
    ("content", "crs", "expected"),
    [
        ("x,y\n144.97,-37.81\n144.96,-37.82", None, "If they are degrees"),
        ("x,y\n10,50", "EPSG:4326", "'x' was read as longitude"),
        ("lon,lat\n10,50", "EPSG:3857", "small enough to be degrees"),
        ("x,y\n5800000,320000", "EPSG:32755", "outside the area"),
    ],
)
def test_a_doubtful_system_is_reported(read, content, crs, expected):
    assert expected in read(content, crs=crs).warnings[0]


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("lat,lon\n145,-38", {}, "wrong way round"),
        ("lon,lat\n1,2\n1,950", {}, "row 3: 'lat' is '950'"),
        ("lon,y\n1,2", {"columns": {"x": "lon", "y": "y"}}, "only one of"),
        ("x,y\n1,2", {"crs": "EPSG:99"}, "unknown code"),
        ("x,y\n1,2", {"crs": "EPSG:4978"}, "no system for maps"),
        ("x,y\n1,2", {"crs": "+proj=merc"}, "Give a code"),
        ("x,y\n1e12,2", {"crs": "EPSG:32755"}, "not on the map"),
        ("x_m,y_m\n1,2", {"unit": "cm"}, "the header 'x_m' says m"),
        ("x (px),y (px)\n1,2", {}, "known unit of length"),
    ],
)
def test_an_impossible_system_is_refused(refusal, content, keys, expected):
    assert expected in refusal(content, **keys)
