import networkx as nx
import pytest

from d2dsim.readers import from_graph

WRITERS = [nx.generate_gml, nx.generate_gexf, nx.generate_pajek]


def gexf(nodes, edges, space="http://gexf.net/1.3"):
    return (
        f'<gexf xmlns="{space}" xmlns:viz="{space}/viz"><graph><nodes>{nodes}</nodes>'
        f"<edges>{edges}</edges></graph></gexf>"
    )


DRAWINGS = [
    gexf(
        '<node id="a"><viz:position x="0" y="0"/></node>'
        '<node id="b"><viz:position x="30" y="40"/></node>',
        '<edge source="a" target="b"/>',
    ),
    "graph [ node [ id 1 graphics [ x 0 y 0 ] ] node [ id 2 graphics [ x 30 y 40 ] ] "
    "edge [ source 1 target 2 ] ]",
    '*Vertices 2\n1 "a" 0 0 0.5\n2 "b" 30 40 0.5\n*Edges\n1 2\n',
]


@pytest.mark.parametrize("write", WRITERS)
def test_what_networkx_writes_reads_as_its_graph(read, contents, write):
    graph = nx.les_miserables_graph()
    graph.add_node("nobody at all")
    recording = read("\n".join(write(graph)), "links")
    assert (contents(recording), recording.warnings) == (contents(from_graph(graph)), [])


@pytest.mark.parametrize("content", DRAWINGS)
def test_a_drawing_gives_places_only_when_asked(read, content):
    recording = read(content, "links")
    assert recording.snapshots[0].xy_m is None
    assert "drawing" in recording.warnings[0]
    recording = read(content, "links", crs="local")
    assert (recording.snapshots[0].xy_m.tolist(), recording.warnings) == ([[0, 0], [30, 40]], [])


def test_gml_as_other_programs_write_it(read, links_of):
    content = (
        'Creator "somebody on Sat Jul 22"\nVersion 1\ngraph\n[\n node [ id 1 label "same" ]\n'
        ' node [ id 2 label "same" ]\n edge [ source 1 target 2 weight 1e-05 ]\n'
        " edge [ source 2 target 1 weight 1.0E-5 ]\n]\n"
    )
    assert links_of(read(content, "links")) == {("1", "2"): 1e-5}
    valued = content.replace("weight", "value")
    assert "'value' was not read" in read(valued, "links").warnings[0]
    assert links_of(read(valued, "links", columns={"weight": "value"})) == {("1", "2"): 1e-5}


@pytest.mark.parametrize("space", ["http://gexf.net/1.3", "http://www.gexf.net/1.1draft"])
def test_gephi_leaves_out_a_weight_of_1(read, links_of, space):
    edges = (
        '<edge id="0" source="a" target="b" type="undirected" start="3"/>'
        '<edge id="0" source="b" target="c" type="directed" weight="2.5"/>'
    )
    recording = read(gexf('<node id="a"/>', edges, space), "links")
    assert links_of(recording) == {("a", "b"): 1, ("b", "c"): 2.5}
    assert "times were not read" in recording.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        '*Network x\n% note\n*Vertices 4\n2 "2"\n*Arcs :1 "likes"\n1 3 1 c Blue\n'
        "*Edges :2\n1 4\n2 4\n",
        "*vertices 4\n*Edgeslist\n1 3 4\n*Arcslist\n2 4\n",
        '*Vertices 4\n1 "x"\n2 "x"\n*Matrix\n0 0 1 1\n0 0 0 1\n1 0 0 0\n0 0 0 0\n',
        "*Vertices 4 2\n*Matrix\n1 1\n0.0 1\n*Partition sides\n*Vertices 4\n1\n1\n2\n2\n",
    ],
)
def test_every_way_of_listing_pajek_links_reads_the_same(read, links_of, content):
    assert list(links_of(read(content, "links"))) == [("1", "3"), ("1", "4"), ("2", "4")]


@pytest.mark.parametrize(
    "content",
    [
        "%MatrixMarket matrix coordinate real symmetric \n3 3 2\n2 1 4\n3 2 5\n",
        "*Vertices 3\n*Arcs\n1: 1 2 4\n2: 2 3 5\n",
        '<gexf xmlns="http://gexf.net/1.3"><graph><attributes class="edge">'
        '<attribute id="0" title="weight" type="bigdecimal"/></attributes>'
        '<nodes><node id="1"/><node id="2"/><node id="3"/></nodes><edges>'
        '<edge source="1" target="2"><attvalues><attvalue for="0" value="4"/></attvalues></edge>'
        '<edge source="2" target="3" weight="5"/></edges></graph></gexf>',
    ],
    ids=["Network Repository", "Pajek's relations", "GEXF 1.3's types"],
)
def test_dialects_of_graph_formats_are_read(read, links_of, content):
    assert links_of(read(content, "links")) == {("1", "2"): 4, ("2", "3"): 5}


def test_a_map_whose_nodes_are_not_all_placed_gives_its_links(read):
    nodes = "node [ id 0 Longitude 8 Latitude 50 ] node [ id 1 ]"
    recording = read(f"graph [ {nodes} edge [ source 0 target 1 ] ]", "links")
    assert (recording.snapshots[0].xy_m, len(recording.snapshots[0].u)) == (None, 1)
    assert recording.warnings[0].endswith("as some nodes have none (node '1').")


def test_the_sides_of_a_konect_file_are_numbered_apart(read, links_of):
    content = "% bip unweighted\n1 1 1 1600000000\n2 1 1 1600000060\n"
    recording = read(content, "links")
    assert links_of(recording) == {("L1", "R1"): None, ("R1", "L2"): None}
    assert "column 4 was not read" in recording.warnings[0]
    timed = read(content, "links", columns={"time": 4})
    assert links_of(timed, at=1) == {("R1", "L2"): None}


def test_ignored_users_leave_a_graph_and_a_table_of_points(read, links_of):
    recording = read(DRAWINGS[2] + "*Edges\n2 2\n", "links", crs="local", ignore_users=["a", "z"])
    assert (recording.labels, recording.snapshots[0].xy_m.tolist()) == (["b"], [[30, 40]])
    assert not links_of(recording)
    assert "network.ignore_users has 'z'" in recording.warnings[0]
    assert read("x,y\n1,2\n,3\n4,5\n", ignore_users=[1]).labels == ["0", "2"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("graph [ edge [ source 1 target 2 ] ]", "GML is damaged: 'edge #0 has undefined source"),
        ("graph [ " + "a [ " * 5000, "nested too deeply"),
        (gexf("", '<edge source="a" target="b" weight="heavy"/>'), "GEXF is damaged"),
        ("*Vertices 2\n*Edges\n1 3\n", "row 3: '3' must be a vertex from 1 to 2"),
        ("*Vertices 2\n*Edges\n1 2 heavy\n", "'weight' is 'heavy'"),
        ("*Vertices 2\n*Matrix\n0 1 1\n", "row 3: a row of the matrix needs 2"),
        ("*Vertices 9000000000\n", "9,000,000,000 users"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_graph_file_is_refused(refusal, content, expected):
    assert expected in refusal(content, "links")
