import json
import subprocess
import sys

import pytest

import d2dsim

SMALL = ["--set", "network.users=200", "--set", "network.radius_m=140"]


def test_json_is_one_document_equal_to_the_saved_summary(command, tmp_path):
    arguments = ("--set", "channel.loss=0.1", "--seed", "7", "--json", "--out", "out", "--optimum")
    status, out, err = command("run", "disk", *SMALL, *arguments)
    summary = json.loads(out)
    assert (status, summary["seed"], summary["users"]) == (0, 7, 200)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["optimal_welfare"] >= summary["matched_welfare"]
    assert summary["warnings"][0] in err


def test_the_readable_summary_has_units(command):
    _, out, _ = command("run", "disk", *SMALL)
    assert "Delivered welfare" in out and " ms" in out and "per user" in out


def test_new_writes_a_scenario_that_runs_and_never_overwrites(command):
    assert command("new", "mine")[0] == 0
    assert command("run", "mine.toml", *SMALL)[0] == 0
    assert command("new", "mine.toml")[0] == 2


def test_a_taken_folder_is_refused_before_the_run(command):
    assert command("run", "disk", *SMALL, "--out", "out")[0] == 0
    assert command("run", "disk", *SMALL, "--out", "out")[:2] == (2, "")
    assert command("run", "out/scenario.toml", "--out", "out", "--force")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["dsk"], "did you mean disk?"),
        (["disk", "--set", "network.users"], "KEY=VALUE"),
        (["disk", "--set", "network.range_m=nan"], "network.range_m"),
        (["disk", "--set", "seed.x=1"], "seed"),
        (["disk", "--trace"], "--out"),
        (["broken.toml"], "line 2"),
        (["disk", "--out", "broken.toml/x"], "is a file"),
    ],
)
def test_bad_input_exits_2_with_one_line(command, tmp_path, arguments, cause):
    (tmp_path / "broken.toml").write_text("[network]\nusers = = 3\n")
    status, out, err = command("run", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_protocol_that_fails_exits_1_and_its_prints_stay_out_of_the_json(command, tmp_path):
    rules = "import d2dsim\nclass R(d2dsim.Protocol):\n    def start(self): print('hi'); self.oops"
    (tmp_path / "failing_rules.py").write_text(rules)
    status, out, err = command("run", "line", "--set", "protocol.name=failing_rules:R", "--json")
    assert (status, out) == (1, "")
    assert "user 0" in err and "oops" in err


def test_version(command):
    assert command("--version")[:2] == (0, f"d2dsim {d2dsim.__version__}\n")


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [(["--help"], ["numpy", "pydantic"]), (["run", "line"], ["numba", "pandas", "matplotlib"])],
)
def test_heavy_libraries_load_only_where_they_are_used(arguments, spared):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    script = f"{report}\nfrom d2dsim.cli import main; main({arguments})"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "typer" in done.stdout.split()
    assert not set(spared) & set(done.stdout.split())
