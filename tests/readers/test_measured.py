import math

import networkx as nx
import numpy as np
import pytest

from d2dsim.readers import from_graph, write_graph

K7 = '{"location": "hall"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n' + "".join(
    f"2020-02-03T10:00:{row},100\n"
    for row in (
        "00,1,2,11,-70,1.0",
        "00,1,2,12,-80,0.5",
        "30,1,2,11,,0",
        "30,2,1,11,-60,0.9",
        "30,2,3,11,None,0.0",
        "30,,,11,-74.5,0.7",
    )
)


@pytest.mark.parametrize(
    ("directions", "both", "one"), [("mean", 3, 7), ("min", 1, 7), ("max", 5, 7), ("sum", 6, 7)]
)
def test_two_directions_give_one_weight(read, links_of, directions, both, one):
    for content in (
        "u,v,weight\n1,2,1\n3,2,7\n2,1,5\n",
        "% asym posweighted\n% 3 3 3\n1 2\t1\n3 2\t7\n2 1\t5\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 1\n3 2 7\n2 1 5\n",
        "*Vertices 3\n*Arcs\n1 2\n3 2 7\n2 1 5\n",
    ):
        recording = read(content, "links", directions=directions)
        assert links_of(recording) == {("1", "2"): both, ("2", "3"): one}
        doubted = ["one direction only" in warning for warning in recording.warnings]
        assert doubted == [True] * (directions in ("mean", "min"))  # where a 0 would matter


def test_weights_that_differ_name_the_key_that_settles_them(refusal):
    assert "network.directions" in refusal("u,v,weight\n1,2,1\n2,1,5\n", "links")


def test_each_direction_keeps_its_measurement_or_takes_the_others(read, links_of):
    recording = read("src,dst,rssi_dbm,pdr\n2,1,-60,0.5\n1,2,-70,1.02\n3,2,-90,0.25\n", "links")
    assert links_of(recording, "rx_power_dbm") == {("1", "2"): [-70, -60], ("2", "3"): [-90, -90]}
    assert links_of(recording, "delivery") == {("1", "2"): [1, 0.5], ("2", "3"): [0.25, 0.25]}
    assert recording.warnings == [
        "data.csv: delivery ratios a little above 1 were read as 1 (row 3)."
    ]


def test_a_least_power_is_held_against_the_mean_of_the_directions(read, links_of):
    content = "u,v,rssi\n1,2,-70\n2,1,-90\n2,3,-75\n3,2,-86\n"
    recording = read(content, "links", min_rx_power_dbm=-80)
    assert (list(links_of(recording)), len(recording.labels)) == ([("1", "2")], 3)


def test_percentages_need_their_sign(read, refusal):
    assert read("u,v,PDR (%)\n1,2,85\n", "links").snapshots[0].delivery.tolist() == [[0.85, 0.85]]
    assert "put (%)" in refusal("u,v,p\n1,2,85\n", "links", columns={"u": 1, "v": 2, "delivery": 3})


def test_a_measure_that_was_only_found_by_its_name_cannot_stop_a_run(read):
    recording = read("u,v,rssi\n1,2,good\n", "links")
    assert recording.snapshots[0].rx_power_dbm is None
    assert "rssi" not in recording.description["columns"]
    assert recording.warnings[0].endswith("The column was not read as rssi.")


def test_k7_is_averaged_over_its_times_and_channels(read, links_of):
    recording = read(K7, "links")
    assert (recording.labels, recording.timed) == (["1", "2", "3"], False)
    assert links_of(recording, "rx_power_dbm") == {("1", "2"): [-75, -60]}
    assert links_of(recording, "delivery") == {("1", "2"): [0.5, 0.9]}
    assert any("never heard each other are no links (row 7)" in w for w in recording.warnings)


def test_k7_is_a_trace_once_its_time_is_mapped(read):
    snapshots = read(K7, "links", columns={"time": "datetime"}).snapshots
    assert [s.delivery.tolist() for s in snapshots] == [[[0.75, 0.75]], [[0, 0.9]]]


def test_heights_and_powers_follow_their_users(read):
    content = "id,x_cm,y_cm,z_cm,tx_power_dbm\n9,0,0,210,\n4,5,5,90,10\n"
    columns = {"id": 1, "x": 2, "y": 3, "z": 4, "tx_power_dbm": 5}
    (snapshot,) = read(content, columns=columns).snapshots
    assert snapshot.z_m.tolist() == [0.9, 2.1]
    assert snapshot.tx_power_dbm.tolist() == pytest.approx([10, math.nan], nan_ok=True)
    unmapped = read(content)
    assert unmapped.snapshots[0].tx_power_dbm is None
    assert "network.columns.tx_power_dbm" in unmapped.warnings[0]


def test_a_written_graph_keeps_its_measurements(read, tmp_path):
    graph = nx.DiGraph()
    graph.add_node("a", pos=(0, 1), z_m=2.5, tx_power_dbm=10)
    graph.add_node("b", pos=(3, 4), z_m=0.1)
    graph.add_edge("a", "b", rx_power_dbm=-70.1, delivery=0.3, weight=2)
    graph.add_edge("b", "a", rx_power_dbm=-60.7, delivery=0.9, weight=2)
    write_graph(from_graph(graph), path := tmp_path / "graph.graphml")
    (found,) = read(path, "links").snapshots
    assert (found.rx_power_dbm.tolist(), found.delivery.tolist()) == (
        [[-70.1, -60.7]],
        [[0.3, 0.9]],
    )
    assert (found.z_m.tolist(), found.weight.tolist()) == ([2.5, 0.1], [2])
    np.testing.assert_equal(found.tx_power_dbm, [10, np.nan])


def test_mercator_needs_no_keys(read, public_data):
    path = public_data("mercator-strasbourg-links.csv")
    recording = read(path, "links")
    (snapshot,) = recording.snapshots
    matrix = np.zeros((62, 62))
    src, dst, rssi, _ = np.loadtxt(path, delimiter=",", skiprows=1).T
    matrix[src.astype(int), dst.astype(int)] = rssi
    expected = np.column_stack([matrix[snapshot.u, snapshot.v], matrix[snapshot.v, snapshot.u]])
    assert (len(snapshot.u), snapshot.rx_power_dbm.tolist()) == (1891, expected.tolist())
    assert "(38, first" in recording.warnings[0]
    assert read(public_data("mercator-strasbourg-nodes.csv")).snapshots[0].z_m[0] == 2.1
