import queue
import sys
from contextlib import nullcontext
from itertools import groupby
from types import SimpleNamespace

import d2dsim
from d2dsim.cli import terminal


def test_the_time_left_follows_the_pace_of_the_current_stage(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now_s)
    monkeypatch.setattr(terminal, "time", clock)
    now_s, said = 0, []
    pace = terminal.Pace()
    for now_s, done in ((30, 0), (60, 0.25), (240, 1), (250, 0.1)):  # noqa: B007
        pace.note(done)
        said.append(str(pace))
    assert said == [
        "0% done after 0:00:30, time left not yet known",
        "25% done after 0:01:00, about 0:03:00 left",
        "100% done after 0:04:00, finishing",
        "10% done after 0:04:10, about 0:01:30 left",
    ]


def test_piped_work_prints_lines_even_while_one_step_lasts(monkeypatch):
    written = queue.SimpleQueue()
    pipe = SimpleNamespace(write=written.put, flush=lambda: None, isatty=lambda: False)
    monkeypatch.setattr(terminal, "_LINE_EVERY_S", (0.01, 0.01))
    monkeypatch.setattr(sys, "stderr", pipe)
    with terminal.progress_bar("Working") as progress:
        progress(0.5)
        lines = iter(lambda: written.get(timeout=30), None)
        line = next(line for line in lines if "50%" in line)
    assert line.startswith("Working: 50% done") and line.endswith(" left")


def test_reading_a_file_is_shown_as_a_stage_of_its_own(monkeypatch, tmp_path):
    shown = []
    monkeypatch.setattr(terminal, "_lines", lambda _: nullcontext(lambda *said: shown.append(said)))
    (path := tmp_path / "links.csv").write_text("u,v\n1,2\n")
    scenario = d2dsim.Scenario(network={"kind": "links", "file": str(path)})
    with terminal.progress_bar("Simulating") as progress:
        d2dsim.simulate(scenario, progress=progress)
    assert [doing for doing, _ in groupby(doing for doing, _ in shown)] == ["Reading", "Simulating"]
    assert any(0 < done < 1 for doing, done in shown if doing == "Reading")
    assert shown[-1] == ("Simulating", 1)


def test_quick_work_prints_nothing(capsys):
    with terminal.progress_bar("Working") as progress:
        progress(0.5)
    assert capsys.readouterr() == ("", "")
