import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import d2dsim
from d2dsim import InputError, Scenario

STORED = Path(__file__).parents[1] / "stored"


def test_a_sweep_comes_back_as_it_was_returned(sweep, small_disk, tmp_path, no_figures):
    vary = {"protocol.options.tag": ["007", "NA", "=1+1", "", None, 3], "channel.loss": [0, 0.1]}
    study = sweep(small_disk, vary, 2, baseline={"protocol.options.tag": "=1+1"}, out=tmp_path)
    loaded = d2dsim.load(str(tmp_path))
    for table in ("runs", "summary", "differences"):
        assert_frame_equal(getattr(loaded, table), getattr(study, table), check_exact=True)
    assert (loaded.warnings, loaded.missing, loaded.computed) == (study.warnings, 0, 0)
    assert loaded.versions == study.versions and {"python", "numpy"} < loaded.versions.keys()
    assert "Less the baseline" in loaded._repr_html_()


@pytest.mark.parametrize("name", ["sweep", "best-range"])
def test_a_stored_study_opens_whole(name):
    for folder in STORED.glob(f"*/{name}"):
        loaded = d2dsim.load(folder)
        if name == "best-range":
            assert loaded.summary == json.loads((folder / "best-range.json").read_bytes())
            loaded = loaded.sweep
        for table in ("runs", "summary"):
            written = pd.read_csv(folder / f"{table}.csv").drop(columns="warnings")
            written = written.drop(columns="error", errors="ignore")
            assert_frame_equal(getattr(loaded, table)[written.columns], written)
        assert loaded.estimates("pairs") and loaded._repr_html_()


def test_a_run_and_a_validation_open_too():
    assert d2dsim.load(STORED / "1" / "run-disk").summary["users"] > 0
    assert d2dsim.load(STORED / "1" / "validate")["claims"][0]["verdict"] == "holds"


def test_runs_of_an_earlier_release_are_kept_and_not_added_to(sweep, tmp_path):
    folder = shutil.copytree(STORED / "1" / "sweep", tmp_path / "old")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=r"holds runs of d2dsim 0\.1\.0.*another folder"):
        sweep(Scenario.load("line", {"network.users": 4}), out=folder)
    assert all(path.read_bytes() == data for path, data in before.items())


def test_a_folder_whose_writer_was_killed_opens_whole(tmp_path):
    folder = shutil.copytree(STORED / "1" / "sweep", tmp_path / "killed")
    (old := folder / ".unfinished" / "old").mkdir(parents=True)
    (folder / "sweep.json").rename(old / "sweep.json")
    assert_frame_equal(d2dsim.load(folder).runs, d2dsim.load(STORED / "1" / "sweep").runs)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "holds no results"),
        ({"store.sqlite": ""}, "has not ended"),
        ({"sweep.json": "[1"}, "not as d2dsim wrote it"),
        ({"sweep.json": "[" * 100_000}, "not as d2dsim wrote it"),
        ({"summary.json": "[" * 100_000}, "not the summary of a run"),
        ({"sweep.json": '{"format_version": 99}'}, "newer d2dsim"),
        (
            {"sweep.json": '{"varied": [], "warnings": [], "missing": 0}'},
            r"cannot read .*runs\.csv",
        ),
    ],
)
def test_what_is_not_a_whole_result_gets_one_message(tmp_path, files, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        d2dsim.load(tmp_path)
