import json
from functools import partial

import pandas as pd
import pytest

LINE = ["line", "--set=network.users=20", "--replications=2", "--workers=1"]


@pytest.fixture
def sweep(command):
    return partial(command, "sweep")


def test_the_folder_the_json_and_the_table_agree(command, sweep, tmp_path):
    grid = ("--vary=weights.values=[1],[2, 4]", "--vary=channel.loss=0:0.2:0.2", "--out=out")
    grid += ("--baseline=weights.values=[1]",)
    status, out, _ = sweep(*LINE, *grid, "--json")
    document, summary = json.loads(out), pd.read_csv(tmp_path / "out" / "summary.csv")
    assert status == 0
    assert [row["pairs_mean"] for row in document.pop("summary")] == summary["pairs_mean"].tolist()
    differences = pd.read_csv(tmp_path / "out" / "differences.csv")
    gains = differences["delivered_welfare_per_user_mean"].tolist()
    assert [
        row["delivered_welfare_per_user_mean"] for row in document.pop("differences")
    ] == pytest.approx(gains)
    assert document == json.loads((tmp_path / "out" / "sweep.json").read_text())
    assert summary["weights.values"].tolist() == ["[1]", "[1]", "[2, 4]", "[2, 4]"]
    assert summary["matched_welfare_mean"][0] == 10
    assert (tmp_path / "out" / "sweep.pdf").exists()

    status, out, err = sweep(*LINE, *grid)
    assert "[2, 4]" in out
    assert out.partition("Less weights.values = [1]")[2].count("[2, 4]") == 2
    assert "0 new runs, 8 reused" in err
    assert command("report", "out")[0] == 0
    assert f"{gains[0]:+.4g}<" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_failed_runs_exit_with_1_and_are_tried_again(sweep, tmp_path):
    (tmp_path / "flaky.py").write_text(
        "import os\n"
        "def worth(u, v, distance_m, draw):\n"
        "    print('chatter')\n"
        "    assert len(u) < 5 or os.path.exists('mended'), 'too many links'\n"
        "    return draw\n"
    )
    arguments = [
        "line",
        "--set=weights.function=flaky:worth",
        "--vary=network.users=4,9",
        *LINE[2:],
    ]
    status, out, err = sweep(*arguments, "--out=out", "--json")
    assert (status, json.loads(out)["missing"]) == (1, 2)
    assert "2 of 4 runs are missing" in err
    assert "too many links" in pd.read_csv(tmp_path / "out" / "runs.csv")["error"][3]
    (tmp_path / "mended").touch()
    status, _, err = sweep(*arguments, "--out=out")
    assert status == 0
    assert "2 new runs, 2 reused" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary=channel.loss"], "KEY=A,B,C"),
        (["--vary=channel.loss=0,,1"], "empty value"),
        (["--vary=channel.loss=0,2"], "at channel.loss = 2"),
        (["--vary=channel.loss=0", "--vary=channel.loss=1"], "twice"),
        (["--vary=network.users=4,6"], "--set cannot change it"),
        (["--replications=0"], "replications"),
        (["--precision=fine"], "precision"),
        (["--workers=0"], "workers"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(sweep, tmp_path, arguments, message):
    status, out, err = sweep(*LINE, *arguments, "--out=out")
    assert (status, out) == (2, "")
    assert message in err
    assert not (tmp_path / "out").exists()
