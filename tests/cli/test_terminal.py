import queue
import sys
from types import SimpleNamespace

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
        "at work for 0:00:30, time left not yet known",
        "25% done after 0:01:00, about 0:03:00 left",
        "100% done after 0:04:00, finishing",
        "10% of stage 2 done after 0:04:10, about 0:01:30 left",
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


def test_quick_work_prints_nothing(capsys):
    with terminal.progress_bar("Working") as progress:
        progress(0.5)
    assert capsys.readouterr() == ("", "")
