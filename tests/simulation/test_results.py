import csv
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from building import LOSSLESS, disk, run, weighted
from d2dsim import InputError, Result, RunError, Scenario, simulate
from d2dsim.results.tables import ChunkedTable

VARIED = [
    {},
    {"radio.access": "csma", "radio.mac_retries": 2, "faults.crash_rate_per_s": 1},
    LOSSLESS | {"channel.loss": 0.3, "channel.duplication": 0.2, "channel.jitter_ms": 2},
    {
        "rounds.count": 3,
        "rounds.mean_stay_s": 5,
        "discovery.beacons": 2,
        "market.seller_share": 0.4,
    },
]


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("keys", VARIED)
def test_a_trace_changes_no_result_and_its_counts_are_the_summarys(keys):
    result = run(disk(300) | keys, trace=True)
    summary, trace = result.summary, result.trace
    assert summary == run(disk(300) | keys).summary

    def counts(event, by):
        return trace[trace.event == event][by].value_counts().to_dict()

    def seen(counted):
        return {name: count for name, count in counted.items() if count and name != "total"}

    assert counts("send", "kind") == seen(summary["messages"])
    assert counts("send", "repeat")[1] == summary["retransmissions"]
    assert counts("loss", "cause") == seen(summary["lost_receptions"])
    assert counts("transfer", "cause") == seen(summary["failures"])
    for event, name in (("receive", "receptions"), ("crash", "crashed"), ("leave", "left")):
        assert (trace.event == event).sum() == summary[name]
    decisions = trace[trace.event.isin(["decide", "commit"])]
    assert decisions.groupby("round").time_s.max().mean() == pytest.approx(
        summary["termination_time_s"]
    )


@pytest.mark.parametrize("keys", VARIED)
def test_the_saved_scenario_repeats_the_run_and_the_folder_opens_whole(keys, tmp_path):
    result = run(disk(200) | keys, trace=True)
    result.save(tmp_path / "a")
    simulate(Scenario.load(tmp_path / "a" / "scenario.toml"), trace=True).save(tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    loaded = Result.load(tmp_path / "a")
    assert (loaded.summary, loaded.scenario) == (result.summary, result.scenario)
    for name in ("users", "links", "pairs"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_dtype=False
        )


@pytest.mark.parametrize(
    "network",
    [
        nx.les_miserables_graph(),
        nx.random_geometric_graph(60, 0.2, seed=1),
        np.random.default_rng(1).random((80, 2)) * 100,
    ],
)
def test_a_run_on_a_graph_or_an_array_can_be_repeated_after_the_folder_moves(network, tmp_path):
    result = run({}, network)
    result.save(tmp_path / "a")
    again = simulate(Scenario.load((tmp_path / "a").rename(tmp_path / "b")))
    pd.testing.assert_frame_equal(again.pairs, result.pairs)
    assert len(result.pairs) > 10


def test_labels_stay_text(tmp_path):
    labels = ["=1+1", "007", "NA", 'é,"x"', "@cmd", "-2+3"]
    result = run({}, weighted(*zip(labels[::2], labels[1::2], [1, 2, 3], strict=True)), trace=True)
    result.save(tmp_path)
    assert set(Result.load(tmp_path).users.user) == set(result.trace.user) == set(labels)
    for path in tmp_path.glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row}
        assert {"'=1+1", "007", "NA", "'@cmd", "'-2+3"} <= cells
        assert not any(cell.startswith(("=", "@")) for cell in cells)


def test_earlier_results_are_replaced_only_when_asked(tmp_path):
    run(disk(30), trace=True).save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before, second = contents(tmp_path), run(disk(40))
    with pytest.raises(InputError, match="--force"):
        second.save(tmp_path)
    assert contents(tmp_path) == before
    second.save(tmp_path, overwrite=True)
    assert Result.load(tmp_path).summary["users"] == 40
    assert set(contents(tmp_path)) == set(before) - {"trace.csv"}


def test_a_users_own_files_are_never_replaced(tmp_path):
    (tmp_path / "users.csv").write_text("mine")
    with pytest.raises(InputError, match=r"users\.csv"):
        run(disk(30)).save(tmp_path, overwrite=True)


@pytest.mark.parametrize("earlier", [False, True])
def test_a_full_disk_leaves_nothing_half_written(earlier, tmp_path, monkeypatch):
    result = run(disk(30))
    if earlier:
        result.save(tmp_path / "out")
    before, write = contents(tmp_path), ChunkedTable.write

    def fill_up(self, path):
        write(self, path)
        if path.name == "pairs.csv":
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(ChunkedTable, "write", fill_up)
    with pytest.raises(RunError, match="No space"):
        result.save(tmp_path / "out", overwrite=True)
    assert contents(tmp_path) == before
    assert (tmp_path / "out").exists() == earlier


def test_a_result_of_a_newer_format_is_refused(tmp_path):
    result = run(disk(30))
    result.save(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps(result.summary | {"format_version": 99}))
    with pytest.raises(InputError, match="upgrade"):
        Result.load(tmp_path)


def test_the_optimum_is_networkxs():
    graph = nx.les_miserables_graph()
    best = sum(graph.edges[link]["weight"] for link in nx.max_weight_matching(graph))
    summary = run({}, graph, optimum=True).summary
    assert best / 2 <= summary["greedy_welfare"] < summary["optimal_welfare"] == best
    assert best <= summary["upper_bound"]


def test_progress_rises_to_one():
    shares = []
    run(disk(200) | {"rounds.count": 2}, progress=shares.append)
    assert shares == sorted(shares) and len(set(shares)) > 20 and shares[-1] == 1
