import json
import os
import sqlite3
from contextlib import closing
from hashlib import sha256

import pytest
from pandas.testing import assert_frame_equal

import d2dsim
from d2dsim import InputError, RunError, Scenario

RANGES = {"network.range_m": [10, 30]}
pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def sweep(two_workers, out):
    return lambda *given, **named: d2dsim.sweep(
        *given, **{"out": out} | named, _executor=two_workers
    )


@pytest.fixture
def from_files(tmp_path):
    (tmp_path / "people.csv").write_text("x,y\n0,0\n5,0\n20,0\n")
    (tmp_path / "worth.py").write_text("def of(*_):\n    import price\n    return price.EACH\n")
    (tmp_path / "price.py").write_text("EACH = 3\n")
    (tmp_path / "s.toml").write_text(
        'network = { kind = "positions", file = "people.csv" }\nweights.function = "worth:of"\n'
        'channel = { handshake = "abstract", sharing = "perfect" }\n'
    )
    return Scenario.load(tmp_path / "s.toml")


def test_more_points_and_replications_reuse_what_is_there(sweep, small_disk):
    wider = {"network.range_m": [10.0, 20, 30]}
    assert sweep(small_disk, RANGES, 2).computed == 4
    grown = sweep(small_disk, wider, 3)
    assert grown.computed == 5
    assert_frame_equal(grown.runs, sweep(small_disk, wider, 3, out=None).runs, check_exact=True)
    assert sweep(small_disk, RANGES, 1).computed == 0
    assert sweep(small_disk, wider | {"channel.loss": [0.1, 0.2]}, 3).computed == 9


@pytest.mark.parametrize(
    ("changes", "vary", "named", "message"),
    [
        ({"channel.loss": 0.2}, RANGES, {}, "channel.loss was 0.1, and is now 0.2"),
        ({"seed": 2}, RANGES, {}, "seed was 1, and is now 2"),
        ({"protocol.deadline_s": 1}, RANGES, {}, "deadline_s was unset"),
        ({}, {"channel.loss": [0.1]}, {}, "network.range_m was varied"),
        ({}, RANGES, {"optimum": True}, "optimum was false"),
    ],
)
def test_a_different_study_is_refused(sweep, small_disk, out, changes, vary, named, message):
    sweep(small_disk, RANGES, 1)
    before = {path: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(InputError, match=message):
        sweep(small_disk.replace(changes), vary, 1, **named)
    assert before == {path: path.read_bytes() for path in out.iterdir()}


@pytest.mark.parametrize(
    ("name", "message"),
    [("people.csv", "the file people.csv"), ("worth.py", "worth"), ("price.py", "price")],
)
def test_a_changed_file_or_module_is_refused(sweep, from_files, tmp_path, name, message):
    sweep(from_files, RANGES, 1)
    with (tmp_path / name).open("a") as file:
        file.write("7,7\n")
    with pytest.raises(InputError, match=f"{message} has changed"):
        sweep(from_files, RANGES, 1)


def test_a_worker_never_runs_an_earlier_text_of_a_module(sweep, from_files, tmp_path):
    assert set(sweep(from_files, None, 4, out=None).runs["matched_welfare"]) == {3}
    (tmp_path / "price.py").write_text("EACH = 4\n")
    assert set(sweep(from_files, None, 4, out=None).runs["matched_welfare"]) == {4}


def test_a_file_that_changes_during_the_sweep_fails_the_later_runs(sweep, from_files, tmp_path):
    def edit(done):
        (tmp_path / "people.csv").write_text("x,y\n0,0\n")

    with pytest.warns(RuntimeWarning, match="runs are missing"):
        runs = sweep(from_files, None, 8, progress=edit).runs
    assert set(runs["users"].dropna()) == {3}
    assert "changed during the study" in runs["error"].iloc[-1]


def test_a_function_is_known_by_its_code_and_the_values_that_it_uses(sweep, small_disk):
    def scaled(factor):
        return small_disk.replace({"weights.function": lambda u, v, m, draw: factor * draw})

    sweep(scaled(2), None, 2)
    assert sweep(scaled(2), None, 2).computed == 0
    with pytest.raises(InputError, match=r"weights\.function .* has changed"):
        sweep(scaled(3), None, 2)


def test_two_functions_of_one_name_are_two_points(sweep, small_disk):
    summary = sweep(small_disk, {"weights.function": [lambda *_: 1, lambda *_: 2]}, 2).summary
    assert summary["weights.function"].nunique() == 2
    assert summary["greedy_welfare_mean"][1] == 2 * summary["greedy_welfare_mean"][0]


def test_code_that_failed_every_run_can_be_mended_in_place(sweep, from_files, tmp_path):
    (tmp_path / "price.py").write_text("EACH = -1\n")
    with pytest.raises(RunError):
        sweep(from_files, None, 2)
    (tmp_path / "price.py").write_text("EACH = 1\n")
    assert sweep(from_files, None, 2).missing == 0


def test_a_run_is_stored_at_once_with_all_that_it_came_from(sweep, from_files, out, tmp_path):
    seen = []

    def look(done):
        with closing(sqlite3.connect(out / "store.sqlite")) as store:
            query = "SELECT seed, scenario, inputs, versions FROM runs JOIN points USING (point)"
            seen.append(store.execute(query).fetchall())

    result = sweep(from_files, None, 3, progress=look)
    assert [len(rows) for rows in seen] == [1, 2, 3]
    assert {row[0] for row in seen[-1]} == set(result.runs["seed"])
    scenario, inputs, versions = map(json.loads, seen[0][0][1:])
    assert scenario["network"]["range_m"] == 20
    assert sha256((tmp_path / "people.csv").read_bytes()).hexdigest() in inputs.values()
    assert versions["d2dsim"] == d2dsim.__version__


@pytest.mark.parametrize("lets_go", [True, False])
def test_a_reader_with_an_open_cursor_stops_no_study(sweep, small_disk, out, lets_go):
    sweep(small_disk, None, 2)
    with closing(sqlite3.connect(out / "store.sqlite")) as reader:
        cursor = reader.execute("SELECT * FROM runs")
        cursor.fetchone()

        def let_go(done):
            if lets_go and done > 0.5:
                cursor.close()

        held = sweep(small_disk, {"network.range_m": [20, 30]}, 4, progress=let_go)
        assert (held.computed, held.missing) == (6, 0)
        assert (out / "store.pending").exists() != lets_go
        cursor.close()
        again = sweep(small_disk, {"network.range_m": [20, 30]}, 4)
        assert again.computed == 0 and not (out / "store.pending").exists()
        assert reader.execute("SELECT count(*) FROM runs").fetchall() == [(8,)]
    assert_frame_equal(again.runs, held.runs)


def test_a_table_that_is_open_elsewhere_loses_no_run(sweep, small_disk, out, monkeypatch):
    sweep(small_disk, None, 1)
    before = {path: path.read_bytes() for path in out.glob("*.[cj]s*")}
    replace = os.replace

    def refuse(source, target):
        if out / "summary.csv" in (source, target):
            raise PermissionError(13, "Access is denied", str(out / "summary.csv"))
        replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(RunError, match=r"summary\.csv is open"):
        patch.setattr(os, "replace", refuse)
        sweep(small_disk, None, 3)
    assert before == {path: path.read_bytes() for path in out.glob("*.[cj]s*")}
    assert sweep(small_disk, None, 3).computed == 0


def test_a_newer_or_damaged_store_is_refused(sweep, small_disk, out):
    sweep(small_disk, None, 1)
    with closing(sqlite3.connect(out / "store.sqlite")) as store:
        store.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer d2dsim"):
        sweep(small_disk, None, 1)
    (out / "store.sqlite").write_text("not a database " * 100)
    with pytest.raises(InputError, match="damaged"):
        sweep(small_disk, None, 1)


def test_files_that_no_study_wrote_are_left_alone(sweep, small_disk, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds runs\.csv"):
        sweep(small_disk, None, 1, out=tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"
