import math

import numpy as np
import pytest

from building import LOSSLESS, assert_mean, disk, run, weighted
from d2dsim import InputError, Scenario, simulate, theory


def test_the_time_average_of_independent_rounds_is_the_lines_expected_welfare():
    result = run({"network.kind": "line", "network.users": 5, "rounds.count": 400})
    assert_mean(result.rounds.matched_welfare, theory.line_welfare(5, [1, 2]))


def test_the_summary_and_the_tables_add_the_rounds_up():
    result = run(disk(200) | {"rounds.count": 6, "rounds.mean_stay_s": 30}, optimum=True)
    summary, rounds, users = result.summary, result.rounds, result.users
    for name in ("users", "links", "pairs", "delivered_welfare", "optimal_welfare"):
        assert summary[name] == pytest.approx(rounds[name].sum())
    assert (
        summary["messages"]["total"] == rounds["messages.total"].sum() == users.messages_sent.sum()
    )
    assert summary["termination_time_s"] == pytest.approx(rounds.termination_time_s.mean())
    assert result.pairs.groupby("round").size().tolist() == rounds.pairs.tolist()
    assert result.links.groupby("round").size().tolist() == rounds.links.tolist()
    assert users.user.is_unique and len(users) == summary["distinct_users"]
    assert users.rounds.sum() == summary["users"]
    assert users.welfare.sum() == pytest.approx(summary["delivered_welfare"])
    jain = users.welfare.sum() ** 2 / (len(users) * (users.welfare**2).sum())
    assert summary["fairness"] == pytest.approx(jain)


def test_the_first_round_is_the_single_run():
    assert run(disk(200) | {"rounds.count": 2}).rounds.pairs[0] == run(disk(200)).summary["pairs"]


def test_a_trace_gives_a_round_for_each_time_and_users_waits(tmp_path):
    # cy waits two rounds, is away for one, waits one more, and is then matched.
    rows = ["1,ann,bob,5", "1,bob,cy,1", "2,ann,bob,5", "2,bob,cy,1", "3,ann,bob,5"]
    rows += ["4,ann,bob,5", "4,bob,cy,1", "5,bob,cy,1"]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    columns = {"time": 1, "u": 2, "v": 3, "weight": 4}
    result = run({"network": {"kind": "links", "file": tmp_path / "t.csv", "columns": columns}})
    users = result.users.set_index("user")
    assert result.rounds.delivered_welfare.tolist() == [5, 5, 5, 5, 1]
    assert users.longest_wait_rounds.to_dict() == {"ann": 0, "bob": 0, "cy": 3}
    assert users.welfare.to_dict() == {"ann": 10, "bob": 10.5, "cy": 0.5}
    assert result.summary["mean_wait_rounds"] == 3 / 10


def test_a_rounds_length_makes_the_handshake_cost_welfare():
    keys, pair = {"channel.latency_ms": 100, "rounds.count": 1}, weighted((0, 1, 8))
    assert run(keys, pair).summary["delivered_welfare"] == 8
    assert run(keys | {"rounds.length_s": 0.4}, pair).summary["delivered_welfare"] == 6
    assert run(keys | {"rounds.length_s": 0.05}, pair).summary["undecided"] == 2


def test_arrivals_and_departures_keep_a_poisson_population():
    keys = {"rounds.count": 150, "rounds.mean_stay_s": 2, "rounds.arrival_rate_per_s": 20}
    present = run(disk(40) | LOSSLESS | keys | {"network.range_m": 0}).rounds.users[1:]
    assert_mean(present, 40)
    assert_mean((present - 40) ** 2, 40)


@pytest.mark.parametrize("keys", [{}, {"radio.access": "csma"}, {"discovery.beacons": 1}])
def test_users_arrive_and_leave_in_the_middle_of_a_handshake(keys):
    rounds = {"rounds.count": 3, "rounds.mean_stay_s": 1, "rounds.interval_s": 0.5}
    result = run(disk(300) | rounds | keys, trace=True)
    trace = result.trace.query("round == 0")
    arrived, left = (trace[trace.event == e].set_index("user").time_s for e in ("arrive", "leave"))
    assert len(arrived) > 5 and len(left) > 5
    assert result.rounds.users[0] == 300 + len(arrived)
    acts = trace[trace.event.isin(["send", "receive", "commit"])]
    assert not (acts.time_s < acts.user.map(arrived)).any()
    assert not (acts.time_s > acts.user.map(left)).any()
    assert result.summary["undecided"] == 0
    assert result.pairs.query("round == 0")[["u", "v"]].isin(arrived.index).any(axis=None)


def test_a_market_links_buyers_with_sellers_for_value_less_cost():
    amounts = {"distribution": "uniform", "low": 0, "high": 3}
    result = run(disk(1500) | {"market": {"seller_share": 0.3, "value": amounts, "cost": amounts}})
    users, links = result.users, result.links
    assert_mean(users.role == "seller", 0.3)
    candidates = run(disk(1500)).links
    worth = users.value.fillna(-users.cost).to_numpy()
    surplus = worth[candidates.u] + worth[candidates.v]
    trades = (users.role.to_numpy()[candidates.u] != users.role.to_numpy()[candidates.v]) & (
        surplus > 0
    )
    assert (
        links[["u", "v"]].to_numpy().tolist() == candidates[trades][["u", "v"]].to_numpy().tolist()
    )
    assert list(links.weight) == pytest.approx(list(surplus[trades]))
    assert set(users.role[result.pairs.u]) == {"seller"}


def test_roles_values_and_costs_can_come_from_columns(tmp_path):
    text = (
        "name,x,y,role,value,cost\na,0,0,buyer,5,\nb,1,0,seller,,2\nc,2,0,buyer,1,\nd,3,0,seller,,9"
    )
    (tmp_path / "m.csv").write_text(text)
    links = run({"network.kind": "positions", "network.file": tmp_path / "m.csv"}).links
    assert links[["u", "v", "weight"]].to_numpy().tolist() == [["a", "b", 3]]


def test_a_value_column_without_roles_does_not_start_a_market(tmp_path):
    (tmp_path / "m.csv").write_text("x,y,value\n0,0,7\n1,0,7\n2,0,7")
    summary = run({"network.kind": "positions", "network.file": tmp_path / "m.csv"}).summary
    assert summary["links"] == 3
    assert any("no effect" in warning for warning in summary["warnings"])


def test_only_users_of_a_disk_move():
    with pytest.raises(InputError, match=r"rounds\.mode"):
        run({"network.kind": "grid", "rounds.mode": "waypoint"})


CONTACTS = {"time": 1, "u": 2, "v": 3, "distance": 4}
TRACKS = {"time": 1, "id": 2, "x": 3, "y": 4}


@pytest.mark.parametrize(
    ("name", "network", "links", "rounds"),
    [
        ("ujiindoorloc-validation.csv", {"crs": "EPSG:3857", "range_m": 10}, 7715, None),
        ("melbourne-cbd-users.csv", {"range_m": 50}, 1443, None),
        (
            "haslemere-contacts.csv",
            {"kind": "links", "columns": CONTACTS, "range_m": 10},
            27561,
            576,
        ),
        ("eth-pedestrians.txt", {"columns": TRACKS, "range_m": 3}, 7242, 876),
    ],
)
def test_public_data_sets_run_as_they_are(public_data, name, network, links, rounds):
    scenario = Scenario(network={"kind": "positions", "file": public_data(name)} | network)
    summary = simulate(scenario).summary
    assert (summary["links"], summary.get("rounds")) == (links, rounds)
    assert summary["matched_welfare"] >= 0.99 * summary["greedy_welfare"]
    assert summary["delivered_welfare"] > 0 and math.isfinite(summary["termination_time_s"])
    assert np.isclose(summary["mean_degree"], 2 * links / summary["users"])


def test_users_who_never_arrive_are_nobodys_neighbours():
    keys = disk(500) | {"rounds.count": 1, "rounds.mean_stay_s": 60, "rounds.interval_s": 60}
    result = run(keys, trace=True)
    lost = result.trace.query("cause == 'absent' and event == 'loss'")
    gone = set(result.users.user[result.users.gone_time_s.notna()])
    assert all({user, peer} & gone for user, peer in zip(lost.user, lost.peer, strict=True))
    summary = run(keys | {"discovery.beacons": 3}).summary
    found = summary["discovery"]
    assert (
        found["links_known"] + found["links_one_sided"] + found["links_missed"] == summary["links"]
    )


def test_the_time_of_discovery_is_a_mean_over_rounds():
    summary = run(disk(30) | LOSSLESS | {"rounds.count": 10, "discovery.beacons": 3}).summary
    assert summary["discovery"]["time_s"] == 0.3
