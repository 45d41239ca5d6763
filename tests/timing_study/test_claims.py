"""Whole studies, of protocols whose timing is known beforehand."""

import math
import shlex

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binomtest

import d2dsim
from d2dsim import InputError, Protocol, RunError, Scenario
from d2dsim.cli import main
from d2dsim.report.timing import timing_page
from d2dsim.timing_study import sizes

LAWS_MS = {
    "constant": lambda n: 7,
    "logarithm": lambda n: 3 * math.log(n),
    "square root": lambda n: 2 * math.sqrt(n),
    "linear": lambda n: n / 4,
}


class Sleeper(Protocol):
    def on_alarm(self, name):
        self.finish()


class ByLaw(Sleeper):
    """User i takes the law's time for i users, give or take a fifth."""

    def start(self):
        time_ms = LAWS_MS[self.settings.options["law"]](self.id + 1)
        self.set_alarm("done", time_ms * self.toss(range(80, 121)) / 1e5)


class Uniform(Sleeper):
    """Each user decides at one of 1, 2, ... 100 ms, so F(t) = t / 100 ms."""

    def start(self):
        self.set_alarm("done", self.toss(range(1, 101)) / 1000)


class Stalling(Protocol):
    """User 0 never decides in one run of two."""

    def start(self):
        if self.id or self.toss([True, False]):
            self.finish()


class Restless(Protocol):
    def start(self):
        self.on_alarm("again")

    def on_alarm(self, name):
        self.set_alarm(name, 0.001)


class Faulty(Protocol):
    def start(self):
        self.finish() if self.id or self.toss([True, False]) else 1 / 0


def line(protocol="greedy", users=5, changes=None):
    keys = {"network.users": users, "protocol.name": protocol}
    return Scenario.load("line", keys | (changes or {}))


@pytest.mark.parametrize(
    ("law", "kind", "exponent"),
    [
        ("constant", "logarithmic", 0),
        ("logarithm", "logarithmic", None),
        ("square root", "power law", 0.5),
        ("linear", "power law", 1),
    ],
)
def test_a_protocol_made_to_follow_a_law_gets_its_kind_and_exponent(timing, law, kind, exponent):
    study = timing(line(ByLaw, changes={"protocol.options": {"law": law}}), [32, 128, 512])
    median = study.growth["decision_time_median_s"]
    assert study.growth["termination_time_s"]["kind"] == median["kind"] == kind
    if exponent is not None:
        assert median["ci_low"] <= exponent <= median["ci_high"] < median["ci_low"] + 0.1
    assert study.growth["messages_per_user"]["kind"] == "logarithmic"


def test_the_paper_s_grid_is_a_counter_example_until_its_ids_are_shuffled(timing):
    grid = Scenario(network={"kind": "grid"}, weights={"probabilities": [0.3, 0.7]})
    ordered, shuffled = (
        timing(grid.replace({"network.ids": ids}), [36, 150, 576, 2304]).growth
        for ids in ("ordered", "shuffled")
    )
    last = ordered["termination_time_s"]
    assert (last["kind"], last["users"]) == ("power law", [36, 144, 576, 2304])
    assert 0.4 < last["exponent"] < 0.7
    assert {found["kind"] for found in shuffled.values()} == {"logarithmic"}


def test_discovery_s_fixed_time_does_not_hide_growth(timing):
    changes = {"weights.values": [1], "discovery.period_ms": 1000}
    last = timing(line(changes=changes), [16, 64, 256], replications=2).growth["termination_time_s"]
    assert (last["kind"], last["less_discovery_s"]) == ("power law", 3)
    assert last["exponent"] == pytest.approx(1, abs=0.05)


def test_times_that_the_scenario_cuts_off_do_not_pass_as_constant(timing):
    scenario = line(changes={"weights.values": [1], "protocol.deadline_s": 0.01})
    study = timing(scenario, [16, 64, 256])
    last = study.growth["termination_time_s"]
    assert (last["kind"], last["exponent"], last["replications"]) == ("unresolved", None, 10)
    assert "protocol.deadline_s" in last["reason"]
    assert study.growth["decision_time_median_s"]["kind"] == "unresolved"


def test_sizes_follow_from_the_counts_and_skip_those_that_cannot_be(timing, monkeypatch):
    monkeypatch.setattr(sizes, "BUDGET_S", 1)
    monkeypatch.setattr(sizes, "_SLOWER", math.inf)
    light = timing(line(), replications=3).growth["termination_time_s"]["users"]
    heavy = timing(line(changes={"rounds.count": 8}), replications=3).growth["termination_time_s"]
    assert (light, heavy["users"]) == ([64, 256, 1024, 4096], [16, 64, 256])


def test_the_chance_for_independent_users_is_f_to_the_n(timing):
    study = timing(line(Uniform), deadline_s=0.09, probability=0.45, replications=300)
    found, expected = study.deadline, 0.9**5
    assert abs(found["probability"] - expected) < 4 * math.sqrt(expected * (1 - expected) / 300)
    exact = binomtest(found["runs_met"], 300).proportion_ci(method="exact")
    assert (found["ci_low"], found["ci_high"]) == pytest.approx(exact)
    assert (found["runs"], found["verdict"], study.growth) == (300, "holds", None)
    assert found["runs_met"] == (study.runs["termination_time_s"] <= 0.09).sum()

    # Dvoretzky, Kiefer and Wolfowitz bound a whole curve's error; this fails once in 10,000.
    curve, waiting = study.curves["deadline"], study.curves["waiting"]
    assert np.abs(curve["probability"] - (10 * curve["deadline_s"]) ** 5).max() < 2.3 / 300**0.5
    decided = np.floor(1000 * waiting["time_s"] + 1e-9) / 100
    assert np.abs(waiting["decided_mean"] - decided).max() < 2.3 / 1500**0.5
    shortest = curve[curve["deadline_s"] >= found["shortest_deadline_s"]]
    assert shortest["ci_low"].iloc[0] >= 0.45 > curve["ci_low"].iloc[len(curve) - len(shortest) - 1]


@pytest.mark.parametrize(
    ("deadline_s", "verdict", "runs"), [(0.1, "holds", 25), (0.05, "fails", 20)]
)
def test_runs_stop_once_the_verdict_is_clear(timing, deadline_s, verdict, runs):
    found = timing(line(Uniform), deadline_s=deadline_s, probability=0.8).deadline
    assert (found["verdict"], found["runs"], found["max_runs"]) == (verdict, runs, 2000)


def test_at_the_cap_the_verdict_is_unresolved_and_says_what_would_resolve_it(timing):
    found = timing(line(), deadline_s=1, probability=0.99, max_replications=22).deadline
    assert (found["verdict"], found["runs"], found["probability"]) == ("unresolved", 22, 1)
    assert 368 < found["runs_needed"] < 600


def test_each_round_counts_by_its_own_time_and_not_the_mean(timing):
    scenario = line(Uniform, changes={"rounds.count": 6})
    found = timing(scenario, deadline_s=0.09, replications=50).deadline
    expected = 0.9**5
    assert abs(found["probability"] - expected) < 4 * math.sqrt(expected * (1 - expected) / 300)
    assert (found["runs"], found["method"]) == (50, "confidence sequence")
    assert found["runs_met"] < 10


def test_a_round_that_the_scenario_cuts_off_is_a_miss(timing):
    uncut = timing(line(Uniform), deadline_s=0.0855, replications=30).deadline
    cut = line(Uniform, changes={"protocol.deadline_s": 0.0855})
    found = timing(cut, deadline_s=10, replications=30).deadline
    assert found["runs_met"] == uncut["runs_met"] == 30 - found["cut_off"] < 25


def test_a_user_who_never_decides_is_a_miss(timing):
    study = timing(line(Stalling), deadline_s=10, replications=20)
    found = study.deadline
    assert 0 < found["never_ended"] == 20 - found["runs_met"] < 20
    assert study.summary["slowest"]["outcome"] == "never ends"
    # Those runs still show the four users in five who did decide.
    decided = study.curves["waiting"]["decided_mean"].iloc[-1]
    assert decided == pytest.approx(1 - found["never_ended"] / 20 / 5)


def test_a_run_that_never_ends_is_a_miss_whose_replay_does_end(timing):
    study = timing(scenario := line(Restless, 2), deadline_s=10, replications=1)
    assert (study.deadline["probability"], study.deadline["never_ended"]) == (0, 1)
    replayed = d2dsim.simulate(scenario.replace(study.summary["slowest"]["changes"]))
    assert replayed.summary["undecided"] == 2


def test_the_rounds_after_an_endless_one_are_misses(timing):
    scenario = line(Stalling, changes={"rounds.count": 4})
    study = timing(scenario, deadline_s=1, replications=6)
    met = 0
    for seed in study.runs["seed"]:
        rounds = d2dsim.simulate(scenario.replace({"seed": seed, "protocol.deadline_s": 1})).rounds
        met += (rounds["undecided"].cumsum() == 0).sum()
    assert 0 < study.deadline["probability"] == pytest.approx(met / 24)


def test_a_graph_from_python_has_a_deadline_but_no_growth(timing, tmp_path, no_figures):
    path = nx.Graph([(u, u + 1, {"weight": w}) for u, w in enumerate((70, 30, 25, 10, 5))])
    time_s = d2dsim.simulate(network=path).summary["termination_time_s"]
    for deadline_s, chance in ((time_s, 1), (0.99 * time_s, 0)):
        study = timing(Scenario(), None, deadline_s, replications=2, network=path, out=tmp_path)
        assert (study.deadline["probability"], study.summary["waiting"]["users"]) == (chance, 6)
    assert "given in Python" in timing_page(tmp_path)[0]
    with pytest.raises(InputError, match="cannot be scaled"):
        timing(Scenario(), network=path)


def test_a_run_that_fails_stops_the_study(timing):
    with pytest.raises(RunError, match=r"seed \d+ and 5 users failed.*ZeroDivisionError"):
        timing(line(Faulty), deadline_s=1)


def test_users_who_crash_are_not_waited_for(timing):
    scenario = line(Uniform, 20, {"faults.crash_rate_per_s": 10})
    study = timing(scenario, deadline_s=0.1, replications=5)
    assert study.deadline["probability"] == study.curves["waiting"]["decided_mean"].iloc[-1] == 1


def test_welfare_counts_from_when_each_pair_forms(timing, tmp_path):
    # From the heavy end the pairs form at 1, 3 and 5 ms, and are worth 70%, 25% and 5%.
    rows = "".join(f"{u},{u + 1},{w}\n" for u, w in enumerate((70, 30, 25, 10, 5)))
    (file := tmp_path / "links.csv").write_text(f"u,v,weight\n{rows}")
    scenario = Scenario(network={"kind": "links", "file": file})
    formed_s = sorted(d2dsim.simulate(scenario).pairs["matched_time_s"])
    assert formed_s == [0.001, 0.003, 0.005]
    study = timing(scenario, deadline_s=0.005, replications=2)
    assert [each["time_s"] for each in study.summary["waiting"]["welfare"]] == formed_s
    curve = study.curves["waiting"].set_index("time_s")["welfare_mean"]
    assert curve[[0, 0.001, 0.0028, 0.003, 0.005]].tolist() == [0, 0.7, 0.7, 0.95, 1]
    assert study.deadline["probability"] == 1


@pytest.mark.parametrize(
    "network",
    [
        {"users": 90, "radius_m": 70},
        {"kind": "rectangle", "density_per_km2": 3000, "width_m": 90, "height_m": 70},
        {"kind": "gnp", "users": 50, "p": 0.06},
    ],
)
def test_the_command_replays_the_slowest_run(timing, network, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    channel = {"handshake": "abstract", "sharing": "perfect", "loss": 0.2, "jitter_ms": 1}
    scenario = Scenario(network=network, channel=channel, market={}, rounds={"count": 2})
    study = timing(scenario, [11, 23, 47], replications=2)
    slowest = study.summary["slowest"]
    row = study.runs.loc[study.runs["termination_time_max_s"].idxmax()]
    run, report = slowest["command"].split(" && ")
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(run)[1:])
    replayed = d2dsim.load(folder := f"slowest-{slowest['seed']}")
    assert replayed.summary["seed"] == row["seed"] == slowest["seed"]
    assert replayed.rounds["termination_time_s"][slowest["round"]] == slowest["termination_time_s"]
    for name in ("termination_time_s", "decision_time_median_s"):
        assert replayed.summary[name] == pytest.approx(row[name])
    assert report == f"d2dsim report {folder} --round {slowest['round']}"


def test_resuming_and_asking_more_give_what_a_fresh_study_gives(timing, tmp_path, no_figures):
    scenario, question = line(Uniform), {"users": [4, 8, 16], "deadline_s": 0.1, "probability": 0.8}
    fresh = timing(scenario, **question)
    timing(scenario, [4, 16, 32], 0.05, replications=40, out=tmp_path)

    def interrupt(done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        timing(scenario, **question, out=tmp_path, progress=interrupt)
    resumed = timing(scenario, **question, out=tmp_path)
    assert 0 < resumed.computed < fresh.computed
    assert timing(scenario, **question, out=tmp_path).computed == 0
    for study in (resumed, d2dsim.load(tmp_path)):
        assert study.summary == fresh.summary
        assert study.runs.equals(fresh.runs)
        assert all(study.curves[name].equals(table) for name, table in fresh.curves.items())


def test_a_folder_refuses_another_density(timing, tmp_path, no_figures):
    disk = Scenario(channel={"handshake": "abstract", "sharing": "perfect"})
    timing(disk, [4, 8, 16], replications=1, out=tmp_path)
    with pytest.raises(InputError, match=r"network\.radius_m was 1000"):
        timing(disk.replace({"network.radius_m": 500}), [4, 8, 16], replications=1, out=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"users": 100}, "a list of three or more"),
        ({"users": [10, 20, 20.0]}, "three different sizes, and users has 2"),
        ({"users": [10, 20.5, 30]}, "whole numbers"),
        ({"users": [0, 20, 30]}, "whole numbers from 1"),
        ({"users": range(1, 10**9)}, "over 100 sizes"),
        ({"users": [10, 20, 10**12]}, "can be scaled to 1 to"),
        ({"deadline_s": math.nan}, "the deadline must be"),
        ({"deadline_s": "1"}, "the deadline must be"),
        ({"deadline_s": 1, "probability": 1}, "no number of runs shows certainty"),
        ({"probability": 0.9}, "add --deadline-s"),
        ({"replications": True}, "replications must be"),
        ({"replications": 5, "max_replications": 9}, "not both"),
    ],
)
def test_a_question_that_cannot_be_answered_names_the_cause(timing, arguments, said):
    with pytest.raises(InputError, match=said):
        timing(line(), **arguments)
