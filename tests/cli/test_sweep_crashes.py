"""A sweep in a process of its own, stopped for real, and then finished by the same command."""

import os
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from d2dsim.cli import main

RUNS = 40
ARGUMENTS = [
    "sweep", "line", "--set=weights.function=gate:worth", "--vary=network.users=30,20",
    f"--replications={RUNS // 2}", "--workers=1", "--out=out",
]  # fmt: skip
# While the file `hold` exists, the sixth run waits, so that the sweep is always caught midway.
GATE = """
import os, pathlib, time

def worth(u, v, distance_m, draw):
    with open("started", "a") as log:
        log.write(".")
    while os.path.getsize("started") > 5 and os.path.exists("hold"):
        pathlib.Path("held").touch()
        time.sleep(0.02)
    return draw
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("unbroken"))
        (folder / "gate.py").write_text(GATE)
        assert finish() == 0
    return tables(folder)


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gate.py").write_text(GATE)
    processes = []

    def call(hold=True, largest_file_bytes=None):
        def set_up():
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background shell has it ignored
            if largest_file_bytes:
                resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file_bytes,) * 2)

        if hold:
            (tmp_path / "hold").touch()
        process = subprocess.Popen(
            [sys.executable, "-B", "-m", "d2dsim", *ARGUMENTS],
            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True,
            start_new_session=True, preexec_fn=set_up,
        )  # fmt: skip
        processes.append(process)
        while hold and not ((tmp_path / "held").exists() and stored(tmp_path) == 5):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        return process

    yield call
    for process in processes:
        process.kill()
        process.communicate()


def finish():
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr("d2dsim.study.sweep._draw", lambda result, stem: None)
        main(ARGUMENTS)
    return stop.value.code


def tables(folder):
    return [(folder / "out" / name).read_bytes() for name in ("runs.csv", "summary.csv")]


def stored(folder):
    with closing(sqlite3.connect(folder / "out" / "store.sqlite")) as store:
        return store.execute("SELECT count(*) FROM runs").fetchone()[0]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_after_a_signal_only_the_missing_runs_are_made(start, tmp_path, unbroken, how):
    process = start()
    [worker] = psutil.Process(process.pid).children()
    os.killpg(process.pid, how)
    _, err = process.communicate(timeout=60)  # a worker left alive would hold this pipe open
    while not has_ended(worker):
        time.sleep(0.02)
    if how != signal.SIGKILL:
        assert (process.returncode, "Traceback" in err) == (130, False)
        assert "repeat the command" in err

    for name in ("hold", "started"):
        (tmp_path / name).unlink()
    assert finish() == 0
    assert (tmp_path / "started").stat().st_size == RUNS - 5
    assert tables(tmp_path) == unbroken


def test_neither_a_second_sweep_nor_a_killed_worker_harms_it(start, tmp_path, unbroken, capsys):
    process = start()
    assert finish() == 2
    assert "in use by another study" in capsys.readouterr().err
    psutil.Process(process.pid).children()[0].kill()
    (tmp_path / "hold").unlink()
    assert process.wait(60) == 0
    assert tables(tmp_path) == unbroken


def test_when_no_more_can_be_written_the_stored_runs_are_kept(start, tmp_path, unbroken):
    process = start(hold=False, largest_file_bytes=40_000)
    _, err = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in err) == (1, False)
    assert "repeat the command" in err
    assert 0 < (kept := stored(tmp_path)) < RUNS

    (tmp_path / "started").unlink()
    assert finish() == 0
    assert (tmp_path / "started").stat().st_size == RUNS - kept
    assert tables(tmp_path) == unbroken
