"""What each format version stored still opens, whole. Nothing under stored/ may ever change."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from d2dsim import Result, Scenario, simulate
from d2dsim.cli import app
from d2dsim.version import FORMAT_VERSION

STORED = Path(__file__).parent / "stored"


def each(pattern):
    folders = sorted(STORED.glob(f"*/{pattern}"))
    return pytest.mark.parametrize(
        "folder", folders, ids=[f"{folder.parent.name}/{folder.name}" for folder in folders]
    )


def test_every_format_version_has_examples():
    for version in range(1, FORMAT_VERSION + 1):
        kinds = {folder.name.split("-")[0] for folder in (STORED / str(version)).iterdir()}
        assert kinds >= {"run", "sweep", "best", "validate"}


@each("run-*")
def test_a_run_opens_whole(folder):
    stored = Result.load(folder)
    assert stored.summary.items() >= json.loads((folder / "summary.json").read_bytes()).items()
    for file in folder.glob("*.csv"):
        written, table = pd.read_csv(file), getattr(stored, file.stem)
        assert len(table) == len(written) and set(table) >= set(written)
    assert stored.users.welfare.sum() == pytest.approx(stored.summary["delivered_welfare"])
    assert (stored.trace.event == "send").sum() == stored.summary["messages"]["total"]


@each("run-*")
def test_its_scenario_runs_and_gives_every_field_again(folder):
    stored = Result.load(folder)
    scenario = Scenario.load(folder / "scenario.toml")
    again = simulate(scenario, optimum="optimal_welfare" in stored.summary)
    assert again.summary.keys() >= stored.summary.keys()
    for table in ("users", "links", "pairs"):
        assert set(getattr(again, table)) >= set(getattr(stored, table))


@each("run-file")
def test_labels_come_back_as_written(folder):
    assert set(Result.load(folder).users.user) == {"007", "NA", "=1+1", "Zoë", "up", "up2"}


@each("*")
def test_its_report_is_written(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    done = CliRunner().invoke(app, ["report", str(copy)])
    assert done.exit_code == 0, done.output
    assert "</html>" in (copy / "report.html").read_text("utf-8")
