import pytest

TIMED = {"columns": {"u": 1, "v": 2, "time": 3}}


@pytest.mark.parametrize(
    ("content", "kind", "keys", "cause", "key"),
    [
        ("x,y,h\n1,0,5\n2,0,6\n3,0,7\n", "positions", {}, "'0' on every row", "network.columns.y"),
        ("x,y,seen\n1,2,3/15/2024 10:00\n", "positions", {}, "'seen' was not", "as time"),
        ("x,y,Frame\n1,2,3\n", "positions", {"columns": {"x": 1, "y": 2}}, "'Frame'", "as time"),
        ("u,v,k\n1,2,1600000000000\n1,3,1600000000500\n", "links", {}, "'k' was not", "as time"),
        ("elapsed,x,y\n0,1,2\n.5,2,3\n1,3,4\n", "positions", {}, "each as a user", "as time"),
        ("u,v,contact_time\n1,2,0\n1,3,0\n2,3,20\n", "links", {}, "'contact_time'", "as time"),
        ("id,x,y\n7,1,2\n7,3,4\n", "positions", {}, "the rows are 2 users", "map id and time"),
        ("1 2 0 350 1\n3 4 10 10 1\n", "links", TIMED, "column 4 was not", "as end"),
        ("u,v,t,n,t_end\n1,2,0,0,5\n", "links", TIMED, "'t_end' was not", "as end"),
        ("u,v,a,b\n1,2,2024-01-01,2024-01-02\n", "links", TIMED, "'b' was not", "as end"),
        ("u,v,t,Duration (s)\n1,2,9,5\n", "links", TIMED, "'Duration (s)'", "as duration"),
        ("u,v,t,what\n1,2,0,up\n1,2,5,down\n", "links", TIMED, 'a "down" counts', "as state"),
        ("u,v\n1,-1\n", "links", {}, "'-1' was read as a user", "network.ignore_users"),
        ("u,v\n1,2\n3,NaN\n", "links", {}, "'NaN' was read as a user", "network.ignore_users"),
        (
            "1 1 2\n1 3 4\n2 1 3\n3 1 4\n",
            "links",
            {"columns": {"u": 2, "v": 3}},
            "column 1",
            "as time",
        ),
        (
            "1 2 7 9\n3 4 1 1\n1 3 5 6\n1 4 2 8\n",
            "links",
            {"columns": {"u": 1, "v": 2}},
            "column 3",
            "as time",
        ),
        ("id,x,y\n", "positions", {}, "a header but no rows", "network.file"),
        ("u,v\n\n", "links", {}, "a header but no rows", "network.file"),
    ],
)
def test_a_doubt_names_its_cause_and_what_settles_it(read, content, kind, keys, cause, key):
    (warning,) = read(content, kind, **keys).warnings
    assert cause in warning
    assert key in warning


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("u,v,t,packets\n1,2,0,350\n", TIMED),
        ("u,v,travel_time\n1,2,9\n1,3,4\n2,3,6\n", {}),
        ("1 2 20 7\n3 4 40 90\n", TIMED),
        ("u,v,phone\n1,2,1202555010\n1,3,1917555011\n", {}),
    ],
)
def test_other_unread_columns_raise_no_doubt(read, content, keys):
    assert not read(content, "links", **keys).warnings


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("% a path\n4 3\n2\n1 3\n2 4\n3\n", "METIS"),
        ("3 3\n2 3\n1 3\n1 2\n", "METIS"),  # every line has two numbers, as in a list of links
        ("3 2 001\n2 5\n1 5 3 7\n2 7\n", "METIS"),
        ("% Size = 2 2\nzzz = zeros(1,3);\nzzz = [\n1 2 0.5\n];\n", "Matlab"),
        ("digraph G {\n graph [ rankdir=LR ]\n a -> b\n}\n", "DOT"),
        ("c note\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ('<?xml version="1.0"?><kml/>', "<kml>"),
        ('{"nodes": [], "links": []}', "JSON"),
        ("0 0 1 1\n0 0 1 0\n1 1 0 1\n1 0 1 0\n", "adjacency matrix"),
        ("0 1 1 1\n0 0 1 0\n1 1 0 1\n1 0 1 0\n", "cannot tell"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "adjacency matrix"),  # a and b are no header
        ("0 1 {'weight': 4}\n0 2 {}\n", "data=False"),
        ("1 2 3\n2 4 5\n3\n4 5 6 7\n5 1 2\n", "no table"),
        (b"PK\x03\x04" + bytes(26) + b"PK\x05\x06" + bytes(18), "zip file"),
    ],
)
def test_a_format_that_is_not_read_is_refused_with_those_that_are(refusal, content, name):
    message = refusal(content, "links")
    assert name in message
    assert all(read in message for read in ("CSV", "Parquet", "GraphML", "ns-2", "Pajek", "k7"))
