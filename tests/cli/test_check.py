import json

import pytest

COIN = ["--set", "protocol.name=checker.planted:OwnCoin", "--faults", "0", "--users", "3"]


def test_a_pass_says_what_it_covered_and_what_not(command):
    status, out, _ = command("check", "--users", "2")
    assert status == 0
    assert "Passed: 2 networks" in out and "more than 2 users" in out and "greedy's" in out


def test_json_counts_graphs_states_and_violations(command):
    status, out, _ = command("check", "grid", "--faults", "0", "--batch", "1", "--json")
    found = json.loads(out)
    assert (status, found["violations"]) == (0, 0)
    # Orders of links, and patterns of ties. The 16 trees of four users count in every numbering.
    up_to_three, trees, others = (1 + 1 + 2) + 7, 16 * (6 + 8), 75 + 43
    assert found["graphs"] == up_to_three + trees + others
    assert found["states"] == sum(group["states"] for group in found["covered"])
    assert {group["faults"] for group in found["covered"]} == {0}


def test_a_violation_prints_its_events_and_exits_1(command):
    status, out, _ = command("check", *COIN)
    assert status == 1
    assert "6. User" in out and "7. " not in out and "Users 0, 1 and 2 are undecided" in out
    status, out, _ = command("check", *COIN, "--json")
    assert (status, json.loads(out)["violations"]) == (1, 1)


def test_a_search_cut_short_exits_1(command):
    status, out, _ = command("check", "--max-states", "20")
    assert status == 1 and "Incomplete" in out and "Passed" not in out


@pytest.mark.parametrize("arguments", [("--users", "6"), ("--users", "0"), ("--faults", "-1")])
def test_impossible_bounds_are_bad_input(command, arguments):
    status, _, err = command("check", *arguments)
    assert status == 2 and arguments[0] in err
