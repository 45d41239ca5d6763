import html
import json
import re
from pathlib import Path

import pytest

import d2dsim

MODULE = """
from d2dsim.protocols import Greedy

class Mine(Greedy):
    def start(self):
        print("chatter")
        super().start()
"""
SCENARIO = """
[network]
kind = "line"
users = 30
[protocol]
name = "mine:Mine"
"""
REFERENCE = Path(__file__).resolve().parents[2] / "docs" / "reference" / "timing-results.md"


def test_a_study_is_printed_saved_reported_and_documented(command):
    Path("my <b>").mkdir()
    Path("my <b>", "mine.py").write_text(MODULE)
    (source := Path("my <b>", "mine.toml").absolute()).write_text(SCENARIO)
    asked = ("timing", source, "--users", "8,32,128", "--deadline-s", 0.002, "--out", "out")
    asked += ("--replications", 3, "--set", "channel.loss=0.1")
    status, out, _ = command(*asked, "--json", "--workers", 1)
    printed, study = json.loads(out), d2dsim.load("out")
    assert (status, printed["deadline"]["verdict"], printed) == (0, "fails", study.summary)
    assert list(study.growth) == [
        "termination_time_s",
        "decision_time_median_s",
        "messages_per_user",
    ]
    for part in ("growth", "deadline", "waiting"):
        assert Path("out", f"{part}.png").read_bytes().startswith(b"\x89PNG")
        assert Path("out", f"{part}.pdf").read_bytes().startswith(b"%PDF")

    status, out, err = command(*asked)
    assert (status, "0 new runs, 12 reused" in err) == (0, True)
    assert printed["slowest"]["command"] in out.splitlines()
    assert f"'{source}' --set channel.loss=0.1 --seed" in printed["slowest"]["command"]

    assert command("report", "out")[0] == 0
    page = Path("out", "report.html").read_text("utf-8")
    assert page.count("data:image/png") == 3
    assert printed["deadline"]["statement"] in html.unescape(page)
    assert "d2dsim run mine.toml --set" in page
    assert str(Path.cwd()) not in page
    assert command("sweep", "line", "--out", "out")[0] == 2

    parts = (
        study.deadline,
        study.growth["messages_per_user"],
        printed["waiting"],
        printed["slowest"],
    )
    names = [
        name for part in (printed, *parts, study.runs, *study.curves.values()) for name in part
    ]
    text = REFERENCE.read_text("utf-8")
    assert not [
        name for name in names if f"`{re.sub('_(mean|ci_low|ci_high)$', '', name)}" not in text
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("people.toml",), "read from a file"),
        (("people.toml", "--users", "10,20,40", "--deadline-s", 1), "cannot be scaled"),
        (("line", "--users", "100,200"), "at least three"),
        (("grid", "--users", "100,101,102"), "rounds them to squares"),
        (("line", "--users", "many"), "--users takes"),
        (("line", "--deadline-s", 1, "--probability", 99), "between 0 and 1"),
        (("line", "--deadline-s", 1, "--probability", -0.5), "between 0 and 1"),
        (("line", "--deadline-s", -1), "the deadline must be"),
        (("line", "--replications", 0), "replications must be"),
        (("line", "--set", "protocol.name=lost:Rules"), "cannot import lost"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_folder(command, arguments, said):
    Path("people.csv").write_text("x,y\n0,0\n5,5\n")
    Path("people.toml").write_text('[network]\nkind = "positions"\nfile = "people.csv"\n')
    status, out, err = command("timing", *arguments, "--out", "out")
    assert (status, out, err.count("\n"), Path("out").exists()) == (2, "", 1, False)
    assert said in err
