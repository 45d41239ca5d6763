import json
import re
import sys
from functools import partial

import pytest

from building import LOSSLESS, disk, run
from report.pages import everything_in


@pytest.fixture
def report(command):
    return partial(command, "report")


@pytest.fixture
def folder(tmp_path):
    run(disk(30) | LOSSLESS, trace=True).save(tmp_path / "run")
    return tmp_path / "run"


def test_it_adds_one_file_and_writes_the_same_bytes_again(report, folder):
    before, page = set(folder.iterdir()), folder / "report.html"
    assert report(folder) == (0, f"{page}\n", "")
    assert set(folder.iterdir()) - before == {page}
    first = page.read_bytes()
    report(folder)
    assert page.read_bytes() == first


def test_it_says_how_to_get_a_replay(report, folder):
    (folder / "trace.csv").unlink()
    status, _, said = report(folder)
    assert status == 0
    assert "--trace" in said


def test_it_imports_no_code_and_shows_no_folder_that_the_results_name(report, folder, monkeypatch):
    (folder / "own_rules.py").write_text("")
    monkeypatch.chdir(folder)
    scenario, summary = folder / "scenario.toml", folder / "summary.json"
    own = f'name = "own_rules:Mine"\noptions = {{ table = {json.dumps(str(folder / "t.csv"))} }}'
    scenario.write_text(scenario.read_text().replace('name = "greedy"', own))
    warned = {"warnings": [f"Row 3 of {folder / 'my people.csv'} is odd."]}
    summary.write_text(json.dumps(json.loads(summary.read_text()) | warned))
    assert report(".")[0] == 0
    assert "own_rules" not in sys.modules
    page = everything_in(folder)
    assert all(kept in page for kept in ("own_rules:Mine", "t.csv", "Row 3 of my people.csv is"))
    assert folder.parent.name not in page


def test_a_folder_without_results_is_refused(report, folder):
    for path, cause in (
        (folder.parent, "holds no results"),
        (folder / "absent", "does not exist"),
        (folder / "users.csv", "is a file"),
    ):
        status, _, said = report(path)
        assert status == 2
        assert cause in said
    assert report(folder, "--round", 1)[::2] == (
        2,
        f"Error: --round is 1, but {folder} holds only round 0\n",
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("summary.json", '"format_version": ', '"format_version": 99', "newer d2dsim"),
        ("summary.json", '"pairs"', '"couples"', "summary.json .*'pairs' is missing"),
        ("links.csv", "rank", "order", "links.csv .*column rank"),
        ("users.csv", r"\n0,", "\nzero,", "users.csv .*the user 0"),
        ("trace.csv", r"0\.001000000", "soon", "trace.csv .*soon"),
        ("trace.csv", r".*,send,.*\n", "", "trace.csv .*never sent"),
        ("trace.csv", r"(.*\n){20}\Z", "", "trace.csv .*transfers"),
    ],
)
def test_a_damaged_file_is_named_and_the_old_report_kept(report, folder, name, old, new, cause):
    (folder / "report.html").write_text("earlier")
    (folder / name).write_text(re.sub(old, new, (folder / name).read_text(), count=1))
    status, _, said = report(folder)
    assert status == 2
    assert re.search(cause, said), said
    assert (folder / "report.html").read_text() == "earlier"


def test_a_report_that_cannot_be_written_fails_and_leaves_nothing(report, folder):
    (folder / "report.html").mkdir()
    before = set(folder.iterdir())
    status, _, said = report(folder)
    assert (status, set(folder.iterdir())) == (1, before)
    assert "could not write" in said
