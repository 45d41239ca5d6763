import csv
import io

import numpy as np
import pytest

from d2dsim.errors import InputError
from d2dsim.readers import from_positions
from d2dsim.text import protect


def table(header, *rows):
    text = io.StringIO()
    csv.writer(text).writerows([header.split(","), *rows])
    return text.getvalue()


@pytest.mark.parametrize(
    ("written", "labels"),
    [
        (["10", "9", "-1", "007"], ["-1", "007", "9", "10"]),
        (["007", "7"], ["007", "7"]),
        (["10.0", "2.0", "3"], ["2", "3", "10"]),
        (["1.0", "1.5", "1.50"], ["1.0", "1.5", "1.50"]),
        (["1.000000000000000000e+01", "2.000000000000000000e+00"], ["2", "10"]),
        (["zed", "NA", "null", "1e3", "5", "amy"], ["5", "zed", "NA", "null", "1e3", "amy"]),
        ([str(2**64 + 1), str(2**64)], [str(2**64), str(2**64 + 1)]),
    ],
)
def test_labels_stay_as_written_and_whole_numbers_order_by_value(read, written, labels):
    assert read(table("id,x,y", *([label, 0, 0] for label in written))).labels == labels


def test_the_files_that_a_run_writes_read_back(read, links_of):
    labels = ["=1+1", "@home", "'=x", "#4", 'a "b", c', "two\nlines", "-x"]
    xy_m = np.random.default_rng(1).normal(0, 100, (len(labels), 2)).tolist()
    rows = [
        [
            protect(label),
            *xy,
            -1,
            protect("=B"),
            *(("seller", "", 0.1) if i else ("buyer", 1 / 3, "")),
            "free",
        ]
        for i, (label, xy) in enumerate(zip(labels, xy_m, strict=True))
    ]
    users = read(table("user,x_m,y_m,floor,building,role,value,cost,state", *rows))
    (snapshot,) = users.snapshots
    assert (users.labels, users.buildings, users.floors) == (labels, ["=B"], {-1: "-1"})
    assert snapshot.xy_m.tolist() == xy_m
    assert snapshot.seller.tolist() == [False] + 6 * [True]
    assert (snapshot.value[0], snapshot.cost[1]) == (1 / 3, 0.1)
    rows = [[protect(labels[0]), protect(label), 0.1 + 0.2, ""] for label in labels[1:]]
    links = read(table("u,v,weight,distance_m", *rows), "links")
    assert links_of(links) == {(labels[0], label): 0.1 + 0.2 for label in labels[1:]}
    assert links.snapshots[0].distance_m is None


def test_a_user_twice_is_read_once_if_the_rows_agree(read, refusal):
    recording = read("id,x,y\na,1,2\nb,3,4\na,1.0,2\n")
    assert recording.snapshots[0].xy_m.tolist() == [[1, 2], [3, 4]]
    assert "read once (row 4)" in recording.warnings[0]
    assert "row 4: the user 'a' is in row 2 already" in refusal("id,x,y\na,1,2\nb,3,4\na,1,9\n")


def test_columns_that_only_have_a_usual_name_are_left_out(read):
    recording = read("userid,x,y,role,value\n0,1,2,staff,-70\n0,3,4,student,-65\n")
    assert recording.labels == ["0", "1"]
    assert list(recording.description["columns"]) == ["x", "y"]
    assert len(recording.warnings) == 3


@pytest.mark.parametrize(
    ("written", "storeys", "warned"),
    [
        (["3", "0", "-1", "3.0"], [3, 0, -1, 3], False),
        (["G", "B2", "L3", "4th", "Floor 10"], [0, -2, 3, 4, 10], False),
        (["2", "1.5", "1", "10"], [2, 1, 0, 3], True),
        (["upper", "lower", "upper"], [1, 0, 1], True),
    ],
)
def test_floors_become_storeys(read, written, storeys, warned):
    recording = read(table("x,y,floor", *([0, 0, floor] for floor in written)))
    assert recording.snapshots[0].floor.tolist() == storeys
    assert recording.floors[storeys[0]] == written[0]
    assert bool(recording.warnings) == warned


def test_labels_that_look_the_same_are_one_and_near_misses_are_reported(read):
    names = ["Le Café", "Le\u00a0Cafe\u0301", "le café"]
    recording = read(table("x,y,building", *([0, 0, name] for name in names)))
    assert recording.snapshots[0].building.tolist() == [0, 0, 1]
    assert [w[-20:] for w in recording.warnings] == ["read as one (row 3).", " kept apart (row 4)."]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("0,0,trader,1,1", "'role' is 'trader'"),
        ("0,0,Buyer,,1", "'value' is empty"),
        ("0,0,SELLER,1,-1", "'cost' is '-1', but it cannot be negative"),
    ],
)
def test_a_buyer_needs_a_value_and_a_seller_a_cost(refusal, row, expected):
    assert f"row 3: {expected}" in refusal(f"x,y,role,value,cost\n0,0,seller,n/a,1\n{row}\n")


def test_an_array_is_copied_and_numbered_from_0():
    array = np.array([[1.5, 2], [3, 4]])
    recording = from_positions(array)
    array[:] = 0
    assert (recording.labels, recording.snapshots[0].xy_m.tolist()) == (
        ["0", "1"],
        [[1.5, 2], [3, 4]],
    )
    assert from_positions([]).snapshots[0].xy_m.shape == (0, 2)


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (np.zeros((2, 3)), r"shape is \(2, 3\)"),
        ([[0, 0], [np.nan, 1]], "index 1"),
        (np.ma.masked_equal([[0, 0], [9, 1]], 9), "index 1"),
        ([[0, 0], [1]], "must hold numbers"),
        ([[1j, 0]], "must hold numbers"),
        (np.broadcast_to(0.0, (10**10, 2)), "over the limit"),
    ],
)
def test_a_bad_array_is_refused(array, expected):
    with pytest.raises(InputError, match=expected):
        from_positions(array)
