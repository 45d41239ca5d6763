"""Scripted faults, outside interferers, and users' own processes and metrics."""

import math

import networkx as nx
import numpy as np
import pytest

from building import LOSSLESS, assert_mean, disk, lone_pairs, run, weighted
from d2dsim import InputError, RunError
from talking import receptions, sends, talk

LINE = weighted(("a", "b", 3), ("b", "c", 2), ("c", "d", 1))
T, NOISE_MW, AT_1_M_MW = 10**0.5, 10**-10.5, 10 ** ((20 - 40.052) / 10)
JAMMER = {"x_m": 10, "y_m": 1, "power_dbm": 30}


def script(*faults):
    return {"faults.script": list(faults)}


def test_a_scripted_crash_leaves_the_rest_to_match_without_that_user():
    result = run(script({"at_s": 0, "crash": "a"}), LINE)
    assert result.users.state.tolist() == ["crashed", "matched", "matched", "unmatched"]
    assert (result.summary["matched_welfare"], result.users.messages_sent[0]) == (2, 0)


def test_nothing_crosses_a_partition_until_it_heals():
    cut = {"at_s": 0, "partition": ["a"], "until_s": 0.05}
    result = run(script(cut) | {"protocol.max_retries": "unlimited"}, LINE, trace=True)
    crossing = result.trace.query("event in ['receive', 'loss'] and (user == 'a' or peer == 'a')")
    assert ((crossing.event == "receive") == (crossing.time_s >= 0.05)).all()
    assert result.summary["lost_receptions"]["scripted"] == (crossing.event == "loss").sum() > 0
    assert result.summary["matched_welfare"] == 4


def test_a_partition_stops_data_too():
    keys = script({"at_s": 0.002, "partition": [0]}) | {"channel.handshake": "abstract"}
    assert run(keys | {"sharing.packets": 5}, lone_pairs(1, 5)).pairs.cause[0] == "scripted"


def test_just_the_nth_message_of_a_kind_is_dropped():
    trace = run(script({"drop": "propose", "nth": 3}), LINE, trace=True).trace
    third = trace.query("event == 'send' and kind == 'propose'").message.iloc[2]
    assert set(trace.query("event == 'loss'").message) == {third}


@pytest.mark.parametrize("fault", [{"drop": "acept"}, {"at_s": 9, "crash": "a"}])
def test_a_fault_that_never_happens_is_warned_of(fault):
    assert "faults.script[0] did not happen" in run(script(fault), LINE).summary["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (script({"crash": "nobody"}), r'faults.script\[0\].crash: no user has the label "nobody"'),
        (script({"drop": "x"}, {"partition": [0, 99]}), r"faults.script\[1\].partition"),
        (script({"crash": 0, "drop": "x"}), "exactly one of"),
        ({"radio.interferers": [JAMMER | {"subchannel": 10}]}, r"interferers\[0\].subchannel"),
        ({"extensions.processes": [len]}, "extensions.processes"),
        ({"extensions.processes": [lambda world: 1]}, "must be a generator"),
        ({"extensions.metrics": {"pairs": len}}, "extensions.metrics.pairs.*built in"),
        ({"extensions.metrics": {"pairs_per_user": len}}, "built in"),
        ({"extensions.metrics": {"m": lambda result: None}}, "metrics.m.*returned None"),
        ({"extensions.metrics": {"m": lambda result: "1"}}, "metrics.m.*returned str"),
        ({"extensions.metrics": {"m": lambda result: result.pairs.weight}}, "returned Series"),
    ],
)
def test_bad_input_names_its_key(keys, named):
    with pytest.raises((InputError, RunError), match=named):
        run(keys, lone_pairs(2, 5))


def test_a_fixed_interferer_lowers_the_chance_as_its_closed_form_says():
    xy_m = lone_pairs(1, 20)
    keys = {
        "channel.handshake": "abstract",
        "sharing.packets": 6000,
        "sharing.packets_needed": 6000,
    }
    result = run(keys | {"radio.interferers": [JAMMER | {"y_m": 50}]}, xy_m, trace=True)
    signal, jam = AT_1_M_MW * 20**-3.5, 10 * AT_1_M_MW * math.hypot(10, 50) ** -3.5
    chance = math.exp(-T * NOISE_MW / signal) / (1 + T * jam / signal)
    assert_mean(result.trace.query("event == 'packet'").cause.isna(), chance)


def jam(world):
    yield world.wait(0.0025)
    world.emit(**JAMMER, duration_s=0.002)


@pytest.mark.parametrize(
    "keys",
    [
        {"radio.interferers": [JAMMER | {"start_s": 0.0025, "end_s": 0.0045}]},
        {"extensions.processes": [jam]},
    ],
)
def test_a_timed_interferer_spoils_just_the_frames_that_it_overlaps(keys):
    plan = [(ms / 1000, 0, sends(1, immediate=True)) for ms in range(7)]
    heard = receptions(talk([(0, 0), (10, 0)], plan, keys | {"radio.fading": "none"}))
    assert [ms for ms, *_, outcome in heard if outcome != "received"] == [3, 4, 5]


def test_a_process_crashes_users_by_its_own_seeded_draws():
    def saboteur(world):
        yield world.wait(0.0005)
        for label in world.rng.choice(world.users, 5, replace=False):
            world.crash(label)

    keys = disk(100) | LOSSLESS | {"extensions.processes": [saboteur]}
    gone = [run(keys | {"seed": seed}).users.gone_time_s.dropna() for seed in (1, 1, 2)]
    assert list(gone[0]) == [0.0005] * 5
    assert list(gone[0].index) == list(gone[1].index) != list(gone[2].index)


def test_a_process_that_never_ends_changes_nothing():
    def ticker(world):
        while True:
            yield world.wait(0.0003)

    assert run(disk(100) | {"extensions.processes": [ticker]}).summary == run(disk(100)).summary


def test_a_process_that_lets_no_time_pass_is_stopped(monkeypatch):
    def spinner(world):
        while True:
            yield world.wait(0)

    monkeypatch.setattr("d2dsim.simulation.world.MAX_IDLE_STEPS", 100)
    with pytest.raises(RunError, match=r"spinner.*nothing happened"):
        run({"extensions.processes": [spinner]}, LINE)


def broken_process(world):
    yield world.wait(0.001)
    raise KeyError("oops")


def broken_metric(result):
    return result.users["oops"]


@pytest.mark.parametrize(
    "keys", [{"processes": [broken_process]}, {"metrics": {"m": broken_metric}}]
)
def test_an_exception_in_own_code_names_the_function_and_its_line(keys):
    with pytest.raises(RunError, match=r"broken_\w+ failed.*oops.*test_world.py, line"):
        run({"extensions": keys}, LINE)


def test_own_metrics_join_the_summary():
    metrics = {"busiest": lambda result: result.users.degree.max(), "none": lambda _: np.nan}
    summary = run({"extensions.metrics": metrics}, nx.star_graph(7)).summary
    assert (summary["busiest"], summary["none"]) == (7, None)
    assert "NaN" in summary["warnings"][0]
