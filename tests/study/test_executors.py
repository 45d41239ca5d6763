import os
import signal

import psutil
import pytest

from d2dsim import InputError, RunError
from d2dsim.executors.choice import Failure, open_executor, quotas


def test_every_job_comes_back_under_its_index(two_workers):
    assert dict(two_workers.run(pow, [(2, k) for k in range(20)])) == {k: 2**k for k in range(20)}


def test_a_failure_raises_unless_asked_to_keep_going(two_workers):
    with pytest.raises(RunError, match="ZeroDivisionError"):
        list(two_workers.run(divmod, [(1, 0)]))
    values = dict(two_workers.run(divmod, [(1, 0), (7, 2)], keep_going=True))
    assert isinstance(values[0], Failure)
    assert values[1] == (3, 1)


def test_bad_input_in_a_job_stays_bad_input(two_workers):
    def refuse():
        raise InputError("no such key")

    with pytest.raises(InputError, match="no such key"):
        list(two_workers.run(refuse, [()]))


def test_a_job_whose_worker_is_killed_is_run_again(tmp_path):
    def die_once(marker):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return "done"

    with open_executor(1) as executor:
        assert list(executor.run(die_once, [(tmp_path / "died",)])) == [(0, "done")]


def test_a_job_that_always_kills_its_worker_fails_alone():
    with open_executor(1) as executor:
        values = dict(executor.run(lambda k: k or os._exit(9), [(0,), (1,)], keep_going=True))
    assert "exit status 9" in values[0].message
    assert values[1] == 1


def test_workers_may_print_use_one_thread_open_no_socket_and_end_with_the_executor():
    def look():
        print("chatter")
        return os.getpid(), os.environ["OPENBLAS_NUM_THREADS"]

    with open_executor(1) as executor:
        [(_, (pid, threads))] = executor.run(look, [()])
        assert threads == "1"
        assert psutil.Process(pid).net_connections() == []
    assert not psutil.pid_exists(pid)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "max 100000", "job/cpu.max": "250000 100000", "job/a/cpu.max": "max 1"}, [3]),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, [1]),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_a_containers_share_of_the_cores_is_found(tmp_path, files, cores):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/job/a\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(quotas(tmp_path)) == cores


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"scheduler": ""}, "cannot reach"),
    ],
)
def test_an_executor_that_cannot_work_is_refused(choice, message):
    with pytest.raises(InputError, match=message), open_executor(**choice):
        pass
