import io

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from d2dsim.errors import InputError
from d2dsim.readers import from_graph, from_positions, write_graph

BANNER = "%%MatrixMarket matrix coordinate real general\n"


def graphml(body, keys=""):
    return f'<?xml version="1.0"?><graphml>{keys}<graph>{body}</graph></graphml>'


def graph_of(edges, nodes=(), kind=nx.Graph):
    graph = kind()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    return graph


def test_a_graph_and_its_graphml_keep_every_node_and_weight(read, contents, links_of):
    graph = nx.karate_club_graph()
    graph.add_node(-5)
    recording = from_graph(graph)
    assert recording.labels == [str(node) for node in sorted(graph)]
    assert links_of(recording) == {(str(u), str(v)): w for u, v, w in graph.edges(data="weight")}
    assert contents(read("\n".join(nx.generate_graphml(graph)), "links")) == contents(recording)


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
def test_directed_and_parallel_edges_follow_the_rules_of_files(links_of, kind):
    edges = [((0, 1), "b", {"weight": 2}), ("b", (0, 1), {"weight": 2.0}), (3, 3, {"weight": 1})]
    recording = from_graph(graph_of(edges, kind=kind))
    assert (recording.labels, links_of(recording)) == (["3", "(0, 1)", "b"], {("(0, 1)", "b"): 2})
    assert len(recording.warnings) == 2
    edges[1][2]["weight"] = 5
    with pytest.raises(InputError, match=r"the weight 5\.0, but 2\.0"):
        from_graph(graph_of(edges, kind=kind))


def test_attributes_follow_their_nodes_into_id_order():
    nodes = [
        (9, {"pos": np.array([1, 2], "f4"), "floor": 2, "role": "seller", "cost": 0.5}),
        (4, {"pos": (3, 4), "floor": "G", "role": "buyer", "value": 3}),
    ]
    (snapshot,) = from_graph(graph_of([(9, 4, {"distance": 7})], nodes)).snapshots
    assert (snapshot.xy_m.tolist(), snapshot.floor.tolist()) == ([[3, 4], [1, 2]], [0, 2])
    assert (snapshot.seller.tolist(), snapshot.value[0], snapshot.cost[1]) == (
        [False, True],
        3,
        0.5,
    )
    assert (snapshot.distance_m.tolist(), snapshot.weight) == ([7], None)


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (graph_of([(1, 2, {"weight": 1}), (2, 3)]), "edge '2' to '3': 'weight' is empty"),
        (graph_of([(1, 2, {"weight": -1})]), "cannot be negative"),
        (graph_of([(1, 2, {"distance_m": np.inf})]), "not a finite number"),
        (graph_of([(1, "1")]), "two nodes have the label '1'"),
        (graph_of([], [(1, {"pos": (0, 0)}), 2]), "node '2'"),
        (graph_of([], [(1, {"pos": (0, 0, 0)})]), "pos must be two numbers"),
        (graph_of([], [(1, {"x": 0})]), "only one of x and y"),
        ({1: [2]}, "must be a NetworkX graph"),
    ],
)
def test_a_bad_graph_is_refused(graph, expected):
    with pytest.raises(InputError, match=expected):
        from_graph(graph)


TEXT = st.text(" \t\r\n<&\"'=é01.a", max_size=4)
AMOUNT, LENGTH = st.floats(0, 1e100), st.floats(0, 1e9)
NODE = st.fixed_dictionaries(
    {
        "pos": st.tuples(st.floats(-1e9, 1e9), LENGTH),
        "floor": st.sampled_from([-1, 2.0, "G", "roof", 1.5]),
        "building": st.sampled_from([10, 2, "B & <C>", "A"]),
        "role": st.sampled_from(["buyer", "seller"]),
        "value": AMOUNT,
        "cost": AMOUNT,
    }
)


@settings(max_examples=50)
@given(st.dictionaries(TEXT.map("n{}".format) | st.integers(), NODE, max_size=6), AMOUNT, LENGTH)
def test_a_written_graph_reads_back_exactly(read, contents, tmp_path, nodes, weight, distance_m):
    graph = graph_of([], nodes.items())
    nx.add_path(graph, nodes, weight=weight, distance_m=distance_m)
    recording = from_graph(graph)
    write_graph(recording, path := tmp_path / "graph.graphml")
    assert contents(read(path, "links")) == contents(recording)
    assert list(nx.read_graphml(path)) == recording.labels


def test_written_positions_read_back_without_links(read, contents, tmp_path):
    recording = from_positions(np.random.default_rng(3).normal(size=(12, 2)))
    write_graph(recording, path := tmp_path / "users.graphml")
    assert contents(read(path)) == contents(recording)


def test_a_label_that_xml_cannot_hold_is_refused_before_writing(tmp_path):
    with pytest.raises(InputError, match="XML forbids"):
        write_graph(from_graph(graph_of([("a\x01", "b")])), tmp_path / "graph.graphml")
    assert not list(tmp_path.iterdir())


def test_graphml_defaults_and_mapped_attributes_are_used(read, links_of):
    keys = '<key id="k" for="edge" attr.name="gain"><default>4</default></key>'
    body = '<edge source="a" target="b"/><edge source="b" target="c"><data key="k">1</data></edge>'
    recording = read(graphml(body, keys), "links", columns={"weight": "gain"})
    assert links_of(recording) == {("a", "b"): 4, ("b", "c"): 1}


@pytest.mark.parametrize("encoding", ["utf-16", "cp1251"])
def test_graphml_is_read_in_the_encoding_that_it_declares(read, encoding):
    text = graphml('<node id="Юля"/>').replace("?>", f' encoding="{encoding}"?>')
    assert read(text.encode(encoding), "links").labels == ["Юля"]


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
def test_matrices_that_scipy_writes_are_read(read, links_of, store, symmetry):
    matrix = np.zeros((4, 4))
    matrix[[0, 2, 1, 2], [2, 0, 2, 1]] = 0.1, 0.1, 3, 3
    scipy.io.mmwrite(file := io.BytesIO(), store(matrix), symmetry=symmetry)
    recording = read(file.getvalue(), "links")
    assert recording.labels == ["1", "2", "3", "4"]
    assert links_of(recording) == {("1", "3"): 0.1, ("2", "3"): 3}


def test_a_pattern_matrix_has_no_weights(read, links_of):
    recording = read(BANNER.replace("real", "pattern") + "2 2 1\n2 1\n", "links")
    assert links_of(recording) == {("1", "2"): None}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "entities are not read"),
        (graphml("<node id='a'>"), "XML is damaged"),
        (graphml("<node id='a'/><node id='a'/>"), "two nodes"),
        (graphml("<edge source='a'/>"), "edge number 1: it has no target"),
        (graphml("<node id='a'><graph/></node>"), "2 graphs"),
        (graphml("<hyperedge/>"), "hyperedge"),
        (graphml("<data key='d2dsim_format_version'>999</data>"), "newer d2dsim"),
        ("<html><body/></html>", "not GraphML"),
        (BANNER + "% note\n3 3 2\n1 2 1\n\n1 4 1\n", "row 6: 'j' is '4'"),
        (BANNER + "3 3 1\n1 2 -1\n", "row 3: 'entry' is '-1'"),
        (BANNER + "3 3 2\n1 2 1\n", "promises 2 entries, but there are 1"),
        (BANNER + "3 4 0\n", "3 by 4"),
        (BANNER, "must stand here"),
        (BANNER.replace("real", "complex") + "1 1 0\n", "must be real"),
    ],
)
def test_a_bad_graph_file_is_refused(refusal, content, expected):
    assert expected in refusal(content, "links")
