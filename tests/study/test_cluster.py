"""Against a real `dask scheduler` and two `dask worker` processes, all on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest
from distributed import Client
from pandas.testing import assert_frame_equal

import d2dsim
from d2dsim.executors.choice import open_executor


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                *loopback,
                "--scheduler-file",
                "at",
            ]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "2", "--local-directory", ".")
        while not ((folder / "at").exists() and (folder / "at").read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        found = json.loads((folder / "at").read_text())["address"]
        with Client(found, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield found


def listening():
    return {c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"}


def test_a_cluster_needs_no_file_of_the_user_and_gives_the_same_tables(
    address, tmp_path, two_workers
):
    (home := tmp_path / "home").mkdir()
    (home / "people.csv").write_text("x,y\n" + "".join(f"{k * k % 47},{k}\n" for k in range(40)))
    (home / "worth.py").write_text("from price import EACH\ndef of(*a):\n    return EACH * a[3]\n")
    (home / "price.py").write_text("EACH = 3\n")
    (home / "s.toml").write_text(
        'network = { kind = "positions", file = "people.csv" }\nweights.function = "worth:of"\n'
        'channel = { handshake = "abstract", sharing = "simple", loss = 0.2 }\n'
    )
    study = (d2dsim.Scenario.load(home / "s.toml"), {"network.range_m": [10, 20]}, 6)
    local = d2dsim.sweep(*study, _executor=two_workers)

    before = listening()
    with open_executor(scheduler=address) as executor:
        run = executor.run

        def run_without_the_files(*arguments, **named):
            shutil.rmtree(home)
            return run(*arguments, **named)

        executor.run = run_without_the_files
        remote = d2dsim.sweep(*study, _executor=executor)
        assert listening() <= before
    assert_frame_equal(remote.runs, local.runs, check_exact=True)
    assert_frame_equal(remote.summary, local.summary, check_exact=True)


def test_own_processes_and_metrics_run_on_it(address, tmp_path, small_disk, sweep):
    (tmp_path / "gremlins.py").write_text(
        "def saboteur(world):\n    yield world.wait(0.001)\n"
        "    world.crash(world.rng.choice(world.users))\n"
    )
    (tmp_path / "s.toml").write_text('extensions.processes = ["gremlins:saboteur"]')
    changes = small_disk.to_dict() | {"extensions.metrics.far": lambda r: r.pairs.distance_m.max()}
    scenario = d2dsim.Scenario.load(tmp_path / "s.toml", changes)
    remote = d2dsim.sweep(scenario, None, 4, scheduler=address).runs
    assert set(remote["crashed"]) == {1} and remote["far"].nunique() == 4
    assert_frame_equal(remote, sweep(scenario, None, 4).runs, check_exact=True)


def test_a_sweep_outlives_a_killed_worker(address, tmp_path, small_disk, two_workers):
    marker = tmp_path / "died"

    def die_once(u, v, distance_m, draw):
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return draw
        os.kill(os.getpid(), signal.SIGKILL)

    scenario = small_disk.replace({"weights.function": die_once})
    remote = d2dsim.sweep(scenario, None, 8, scheduler=address)
    assert marker.exists()
    assert_frame_equal(remote.runs, d2dsim.sweep(scenario, None, 8, _executor=two_workers).runs)
