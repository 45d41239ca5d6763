"""A run says when a deadline changed it, and when a key did not."""

import networkx as nx
import pytest

from building import LOSSLESS, disk, lone_pairs, run

SMALL = disk(100)


def idle_keys(result):
    warnings = (w for w in result.summary["warnings"] if w.startswith("Without effect"))
    return {warning.split(": ")[1].split(". ")[0] for warning in warnings}


@pytest.mark.parametrize(
    ("setting", "idle"),
    [
        ({"channel.sharing": "simple"}, {"sharing.packet_ms": 5000}),
        ({"rounds.mode": "static", "rounds.count": 2}, {"rounds.max_speed_m_per_s": 9}),
        (LOSSLESS, {"energy.transmit_w": 2, "energy.listen_w": 2}),
        (LOSSLESS, {"protocol.timeout_ms": 9, "protocol.backoff_doublings": 1}),
        (LOSSLESS, {"protocol.max_retries": 3, "radio.preset": "wifi", "sharing.retries": 2}),
        ({"radio.access": "csma"}, {"radio.cw_max": 255, "radio.window_slots": 3}),
        ({}, {"radio.floor_loss_db": 3, "radio.floor_height_m": 9, "radio.rician_k_db": 1}),
        ({"radio.access": "csma", "channel.sharing": "perfect"}, {"radio.subchannels": 3}),
        ({}, {"protocol.options": {"a": 1}, "protocol.passes": 1, "channel.loss": 0.5}),
        ({"rounds.count": 2}, {"rounds.interval_s": 3}),
        ({"market.seller_share": 0.4}, {"weights.values": [1, 5]}),
        ({"channel.handshake": "abstract"}, {"radio.access": "csma", "sharing.packet_bytes": 9}),
    ],
)
def test_a_key_that_changes_nothing_is_named(setting, idle):
    without, given = run(SMALL | setting), run(SMALL | setting | idle)
    assert idle_keys(without) == set()
    assert idle_keys(given) == set(idle)
    assert given.summary | {"warnings": []} == without.summary | {"warnings": []}


def test_a_role_column_makes_the_seller_share_idle():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, dict(enumerate(["seller", "buyer"] * 2)), "role")
    assert idle_keys(run({"market.seller_share": 0.2}, graph)) == {"market.seller_share"}


@pytest.mark.parametrize(
    "keys",
    [
        {"radio.preset": "sidelink", "protocol.max_retries": 4, "protocol.tie_break": "hash"},
        {"network.users": None, "network.density_per_km2": 3000, "energy.listen_w": 1},
        {"rounds.max_speed_m_per_s": 3, "rounds.count": 2, "rounds.interval_s": 4},
        LOSSLESS | {"channel.loss": 0.1, "protocol.timeout_ms": 9, "radio.exponent": 3.5},
    ],
)
def test_a_key_that_counts_or_has_its_default_is_not_named(keys):
    assert idle_keys(run(SMALL | keys)) == set()


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ({"sharing.packets": 2}, True),
        ({"sharing.retries": 1}, True),
        ({"sharing.bytes": 600}, True),
        ({"sharing.packets": 2, "radio.doppler_hz": 0}, False),
        ({"sharing.packets": 2, "radio.fading": "none"}, False),
        ({}, False),
    ],
)
def test_several_packets_warn_of_fading_without_memory(keys, warns):
    warnings = run(keys, lone_pairs(1, 5)).summary["warnings"]
    assert any("doppler_hz" in warning for warning in warnings) == warns


def test_a_user_with_a_partner_and_room_for_more_is_undecided_at_the_deadline():
    keys = disk(500) | {"protocol.capacity": 3}
    decided_s = run(keys).users.decision_time_s
    deadline_s = decided_s.quantile(0.98) + 1e-4
    cut = run(keys | {"protocol.deadline_s": deadline_s})
    assert cut.summary["undecided"] == (decided_s > deadline_s).sum() > 0
    assert cut.users.query("state == 'undecided'").pairs.any()
    assert "undecided" in cut.summary["warnings"][0]


def test_swaps_that_the_deadline_cut_off_are_warned_of():
    keys = disk(200) | LOSSLESS | {"protocol.name": "augmenting"}
    whole = run(keys).summary
    cut = run(keys | {"protocol.deadline_s": whole["termination_time_s"] - 0.0005}).summary
    assert (whole["cut_off"], cut["cut_off"]) == (0, 1)
    assert any("deadline" in warning for warning in cut["warnings"])


def test_a_deadline_that_everyone_meets_cuts_no_round_off():
    whole = run(SMALL).summary
    met = run(SMALL | {"protocol.deadline_s": whole["termination_time_s"]}).summary
    assert (met["cut_off"], met["pairs"]) == (0, whole["pairs"])
    assert run(SMALL | {"protocol.deadline_s": 100}).summary == whole
