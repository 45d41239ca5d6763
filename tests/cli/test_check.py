import json

import pytest

from d2dsim.cli import main

COIN = ["--set", "protocol.name=checker.planted:OwnCoin", "--faults", "0", "--users", "3"]


def check(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["check", *arguments])
    return stop.value.code, *capsys.readouterr()


def test_a_pass_says_what_it_covered_and_what_not(capsys):
    status, out, _ = check(capsys, "--users", "2")
    assert status == 0
    assert "Passed: 2 networks" in out and "more than 2 users" in out and "greedy's" in out


def test_json_counts_graphs_states_and_violations(capsys):
    status, out, _ = check(capsys, "grid", "--faults", "0", "--batch", "1", "--json")
    found = json.loads(out)
    assert (status, found["violations"]) == (0, 0)
    # Orders of links, and patterns of ties. The 16 trees of four users count in every numbering.
    up_to_three, trees, others = (1 + 1 + 2) + 7, 16 * (6 + 8), 75 + 43
    assert found["graphs"] == up_to_three + trees + others
    assert found["states"] == sum(group["states"] for group in found["covered"])
    assert {group["faults"] for group in found["covered"]} == {0}


def test_a_violation_prints_its_events_and_exits_1(capsys):
    status, out, _ = check(capsys, *COIN)
    assert status == 1
    assert "6. User" in out and "7. " not in out and "Users 0, 1 and 2 are undecided" in out
    status, out, _ = check(capsys, *COIN, "--json")
    assert (status, json.loads(out)["violations"]) == (1, 1)


def test_a_search_cut_short_exits_1(capsys):
    status, out, _ = check(capsys, "--max-states", "20")
    assert status == 1 and "Incomplete" in out and "Passed" not in out


@pytest.mark.parametrize("arguments", [("--users", "6"), ("--users", "0"), ("--faults", "-1")])
def test_impossible_bounds_are_bad_input(capsys, arguments):
    status, _, err = check(capsys, *arguments)
    assert status == 2 and arguments[0] in err
