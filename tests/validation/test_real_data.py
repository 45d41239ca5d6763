import networkx as nx
import pytest

from d2dsim import InputError, Scenario
from d2dsim.validation.evidence import agrees
from d2dsim.validation.real_data import real_data
from d2dsim.validation.survey import survey


@pytest.fixture
def users(tmp_path):
    def read(kind, header, rows, network=None, **tables):
        file = tmp_path / "users.csv"
        file.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
        return survey(
            Scenario(network={"kind": kind, "file": str(file)} | (network or {}), **tables)
        )

    return read


def test_ujiindoorloc_is_approximated_only_at_large_degrees(new_runner, public_data):
    file = str(public_data("ujiindoorloc-validation.csv"))
    data = survey(Scenario(network={"kind": "positions", "file": file, "crs": "EPSG:3857"}))
    finding = real_data(new_runner(data=data))
    assert finding.verdict == "conditional"
    assert "measurements taken over days; each is treated as a user" in finding.measured.summary
    for range_m, expected in {2: 0.590, 5: 0.773, 10: 0.873, 20: 0.944}.items():
        assert agrees(finding.measured.numbers[f"{range_m} m: welfare per user"], expected, 5e-4)


def test_a_random_graph_holds_with_the_file_s_own_weights(new_runner, users):
    graph = nx.fast_gnp_random_graph(1500, 5 / 1500, seed=1)
    rows = [(u, v, 10 + (u * v * 7919 + u) % 1000) for u, v in graph.edges]
    data = users("links", "u,v,weight", rows)
    assert data.ranges_m == [None]
    assert real_data(new_runner(data=data)).verdict == "holds"


def test_stars_fail(new_runner, users):
    data = users("links", "u,v", [(leaf // 10 * 10, leaf) for leaf in range(200) if leaf % 10])
    assert real_data(new_runner(data=data)).verdict == "fails"


def test_each_round_of_a_trace_is_predicted_from_its_own_degree(new_runner, users):
    rows = [
        (step, u, v)
        for step, d in enumerate((4, 16))
        for u, v in nx.fast_gnp_random_graph(400, d / 400, seed=step).edges
    ]
    data = users("links", "t,u,v", rows, {"columns": {"time": "t", "u": "u", "v": "v"}})
    numbers = real_data(new_runner(data=data)).measured.numbers
    # One formula for both rounds, at their mean degree, would be over 5% too high.
    assert agrees(numbers["all links: error of the exact limit"], 0, 0.02)


def test_the_scenario_s_failures_and_protocol_are_set_aside(new_runner, users):
    rows = [(x, y) for x in range(6) for y in range(6)]
    harsh = {"channel": {"handshake": "abstract", "loss": 0.9}, "protocol": {"capacity": 3}}
    plain, spoiled = (users("positions", "x,y", rows, **tables) for tables in ({}, harsh))
    assert plain.ranges_m == [1, 2, 5]
    assert real_data(new_runner(data=plain)) == real_data(new_runner(data=spoiled))


def test_users_who_can_never_link_are_refused(users):
    with pytest.raises(InputError, match="no two users can link"):
        users("positions", "x,y,floor", [(0, 0, 1), (0, 1, 2)])
