import pytest


@pytest.mark.parametrize(
    "content",
    [
        "u,v,weight\n1,2,0.5\n10,2,0\n",
        "Weight;Target;Source\n0,5;1;2\n0;2;10\n",
        "# Nodes: 3\n# FromNodeId\tToNodeId\tw\n1\t2\t0.5\n2\t10\t0\n",
        "% sym\n1.0 2.0 0.5\n2.0 10.0 0\n",
        "user1_id,user2_id,weight\n1,2,0.5\n2,1,0.5\n2,10,0\n10,10,7\n",
    ],
)
def test_a_list_of_links_reads_the_same_in_any_style(read, links_of, content):
    assert links_of(read(content, "links")) == {("1", "2"): 0.5, ("2", "10"): 0}


@pytest.mark.parametrize(
    "content", ["a,b\nb,c\n", "a b\nc d\n", "t,u\nu,v\nv,w\n", "ann,bo\nbo,cy\n"]
)
def test_users_named_like_headers_are_not_lost(read, links_of, content):
    rows = [tuple(line.replace(",", " ").split()) for line in content.splitlines()]
    assert list(links_of(read(content, "links"))) == rows


def test_labels_are_ordered_as_they_appear_row_by_row(read):
    assert read("u,v\nd,b\nc,a\n", "links").labels == ["d", "b", "c", "a"]


def test_self_links_and_repeats_are_counted_in_warnings(read, links_of):
    recording = read("u,v,distance\n1,2,9\n3,3,0\n2,1,4\n4,4,0\n", "links", unit="km")
    assert recording.snapshots[0].ids.tolist() == [0, 1, 2, 3]
    assert links_of(recording, "distance_m") == {("1", "2"): 4000}
    itself, again, shortest = recording.warnings
    assert itself.endswith("(2, first: row 3).")
    assert again.endswith("read once (row 4).")
    assert shortest.endswith("shortest was kept (row 4).")


def test_conflicting_weights_name_both_rows(refusal):
    message = refusal("u,v,weight\n1,2,1\n2,3,1\n2,1,5\n", "links")
    assert "row 4: this link has the weight 5.0, but 1.0 in row 2" in message


@pytest.mark.parametrize("column", ["weight", "distance"])
@pytest.mark.parametrize("cell", ["-1", "NaN", "inf", "", "1e200", "heavy"])
def test_weights_and_distances_must_be_finite_and_not_negative(refusal, column, cell):
    assert f"row 3: '{column}' is" in refusal(f"u,v,{column}\n1,2,1\n2,3,{cell}\n", "links")


def test_uneven_rows_without_a_header_ask_for_a_mapping(refusal):
    assert "network.columns" in refusal("al,bo\nc,d,2\ne,f\n,3\ng,h,1\n", "links")


def test_a_link_needs_both_ends(refusal):
    assert "row 3: 'v' is empty" in refusal("u,v\n1,2\n3,\n", "links")
