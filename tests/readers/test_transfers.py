"""What a file says of contacts and movement reaches the transfers of a run."""

import pytest

from building import LOSSLESS, run

ONE_SECOND = {"sharing.bytes": 25_000, "sharing.packet_ms": 10}  # 100 packets
INTERVALS = {"columns": {"u": 1, "v": 2, "time": 3, "end": 4}, "time_format": "s"}
# Users 0 and 1 start 10 m apart, and part at 20 m/s: past 20 m after half a second.
# Users 2 and 3 move as fast, side by side.
STARTS = {0: (0, 0), 1: (10, 0), 2: (0, 900), 3: (0, 905)}
ENDS = {0: (0, 0), 1: (110, 0), 2: (100, 900), 3: (100, 905)}
SAMPLES = [(t, user, *xy) for t, at in ((0, STARTS), (5, ENDS)) for user, xy in at.items()]
MOVEMENT = {
    "BonnMotion": "".join(f"0 {x} {y} 5 {ENDS[u][0]} {y}\n" for u, (x, y) in STARTS.items()),
    "ns-2": "".join(
        f"$node_({u}) set X_ {x}\n$node_({u}) set Y_ {y}\n"
        f'$ns_ at 0 "$node_({u}) setdest {ENDS[u][0]} {y} 20"\n'
        for u, (x, y) in STARTS.items()
    ),
    "The ONE": "0 5 0 999 0 999\n" + "".join("{} {} {} {}\n".format(*row) for row in SAMPLES),
    "SUMO": "<fcd-export>{}</fcd-export>".format(
        "".join(
            '<timestep time="{}"><vehicle id="{}" x="{}" y="{}"/></timestep>'.format(*row)
            for row in SAMPLES
        )
    ),
}


@pytest.fixture
def first_round(tmp_path):
    """Each pair's cause of failure and end, by its lower label, and the run's summary."""

    def first_round(content, network, keys):
        (path := tmp_path / "data").write_text(content)
        result = run({"network": {"file": str(path), **network}} | keys)
        pairs = result.pairs[result.pairs["round"] == 0].fillna({"cause": ""})
        found = {min(int(p.u), int(p.v)): (p.cause, p.end_time_s) for p in pairs.itertuples()}
        return found, result.summary

    return first_round


@pytest.mark.parametrize("start", ["together", "when-paired"])
@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("0 1 0 0.5\n2 3 0 9\n", INTERVALS),
        ("0 1 7 7.5\n2 3 0 9\n", INTERVALS),  # beginning late in the window makes it no longer
        ("0 1 0 0.5\n2 3 0 0.6\n3 2 0.4 9\n", INTERVALS),  # each end saw a part of the contact
        ("0 CONN 0 1 up\n0 CONN 2 3 up\n0.5 CONN 1 0 down\n", {}),
    ],
)
def test_a_transfer_fails_when_its_contact_ends(first_round, content, keys, start):
    changes = LOSSLESS | ONE_SECOND | {"rounds.window": 10, "sharing.start": start}
    pairs, summary = first_round(content, {"kind": "links", **keys}, changes)
    assert pairs == {0: ("out_of_range", 0.5), 2: ("", pytest.approx(1, abs=0.01))}
    assert summary["failures"]["out_of_range"] == 1


@pytest.mark.parametrize("channel", [LOSSLESS, {}], ids=["abstract", "radio"])
@pytest.mark.parametrize("name", MOVEMENT)
def test_a_transfer_fails_when_its_users_move_out_of_range(first_round, name, channel):
    network = {"kind": "positions", "range_m": 20}
    pairs, _ = first_round(MOVEMENT[name], network, channel | ONE_SECOND)
    assert pairs[0] == ("out_of_range", pytest.approx(0.5))
    assert pairs[2][0] == "" and pairs[2][1] > 1


def test_a_transfer_that_ends_in_time_is_delivered(first_round):
    keys = LOSSLESS | ONE_SECOND | {"sharing.packet_ms": 4}
    pairs, _ = first_round(MOVEMENT["BonnMotion"], {"kind": "positions"}, keys)
    assert pairs == dict.fromkeys((0, 2), ("", pytest.approx(0.4, abs=0.01)))


def test_ujiindoorloc_runs_from_discovery_to_sharing_over_the_radio(public_data):
    path = public_data("ujiindoorloc-validation.csv")
    network = {"kind": "positions", "file": str(path), "crs": "EPSG:3857", "range_m": 5}
    result = run({"network": network, "discovery": {}, "sharing.start": "when-paired"})
    summary, pairs, users = result.summary, result.pairs, result.users.set_index("user")
    found = summary["discovery"]
    assert found["links_known"] + found["links_one_sided"] + found["links_missed"] == 3650
    assert summary["undecided"] == 0
    assert summary["matched_welfare"] == pytest.approx(summary["greedy_welfare"], rel=0.02)
    assert summary["delivered_welfare"] == pairs.weight[pairs.delivered == 1].sum() > 0
    assert found["time_s"] < pairs.start_time_s.min()
    assert pairs.end_time_s.median() < summary["termination_time_s"]  # nobody waited for the last
    for place in (users.floor, users.building):
        assert place[pairs.u].tolist() == place[pairs.v].tolist()
