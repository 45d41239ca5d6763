import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import cKDTree

import d2dsim

GUIDE = (Path(__file__).parents[2] / "docs" / "guides" / "your-data.md").read_text("utf-8")
LAYOUTS = re.findall(r"(?m)^\| (.+) \| `(\d.+)` \| `(network.+)` \|$", GUIDE)
assert LAYOUTS


def count_links(snapshot, range_m):
    points = snapshot.xy_m
    if snapshot.floor is not None:
        points = np.column_stack([points, 1e4 * snapshot.floor, 1e4 * snapshot.building])
    return len(cKDTree(points).query_pairs(range_m))


def test_ujiindoorloc_needs_only_its_crs(read, public_data):
    recording = read(public_data("ujiindoorloc-validation.csv"), crs="EPSG:3857")
    (snapshot,) = recording.snapshots
    assert [count_links(snapshot, r) for r in (2, 5, 10, 20)] == [1588, 3650, 7715, 16401]
    assert list(recording.labels) == [str(i) for i in range(1111)]
    assert recording.description["columns"] == {
        "x": "LONGITUDE",
        "y": "LATITUDE",
        "floor": "FLOOR",
        "building": "BUILDINGID",
    }
    assert len(set(zip(snapshot.building, snapshot.floor, strict=True))) == 13


def test_ujiindoorloc_without_its_crs_cannot_be_degrees(refusal, public_data):
    message = refusal(public_data("ujiindoorloc-validation.csv"))
    assert "'LONGITUDE' and 'LATITUDE' cannot be degrees" in message
    assert "network.crs" in message


def test_melbourne_has_latitude_first(read, public_data):
    recording = read(public_data("melbourne-cbd-users.csv"))
    assert [count_links(recording.snapshots[0], r) for r in (30, 50, 100)] == [545, 1443, 5526]
    assert not recording.warnings


@pytest.mark.parametrize(("window", "rounds"), [(None, 576), (12, 48)])
def test_haslemere_is_a_contact_trace(read, public_data, window, rounds):
    path = public_data("haslemere-contacts.csv")
    columns = {"time": 1, "u": 2, "v": 3, "distance": 4}
    recording = read(path, "links", columns=columns, window=window)
    rows = np.loadtxt(path, delimiter=",", dtype=int).tolist()
    near = {((t - 1) // (window or 1), frozenset(ends)) for t, *ends, m in rows if m <= 10}
    assert (len(recording.snapshots), len(recording.labels)) == (rounds, 469)
    assert sum((s.distance_m <= 10).sum() for s in recording.snapshots) == len(near)
    assert window or len(near) == 27561


def test_eth_is_a_trace_of_positions(read, public_data):
    columns = {"time": 1, "id": 2, "x": 3, "y": 4}
    recording = read(public_data("eth-pedestrians.txt"), columns=columns)
    assert (len(recording.snapshots), len(recording.labels)) == (876, 360)
    assert recording.labels[:3] == ["1", "2", "3"]
    assert sum(count_links(s, 3) for s in recording.snapshots) == 7242


@pytest.mark.parametrize(("name", "row", "lines"), LAYOUTS, ids=[name for name, *_ in LAYOUTS])
def test_the_lines_of_the_guide_fit_the_row_beside_them(tmp_path, name, row, lines):
    (tmp_path / "data").write_text(row)
    (path := tmp_path / "scenario.toml").write_text(
        'network.file = "data"\n' + lines.replace("`<br>`", "\n")
    )
    summary = d2dsim.simulate(d2dsim.Scenario.load(path)).summary
    assert (summary["users"], summary["links"]) == ((1, 0) if "positions" in lines else (2, 1))
    assert not [w for w in summary["warnings"] if "was not read" in w or "no effect" in w]
