"""Choosing where jobs run: on this machine's cores, or on a Dask cluster."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from numbers import Integral
from pathlib import Path

from d2dsim.errors import InputError
from d2dsim.executors.base import Executor, Failure, InputFile

__all__ = ["Executor", "Failure", "InputFile", "check_executor", "open_executor"]

MAX_WORKERS = 1024


def check_executor(workers: int | None, scheduler: str | None) -> None:
    """Refuse a choice of executor that cannot work."""
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS):
        raise InputError(
            f"workers must be a whole number from 1 to {MAX_WORKERS:,}, not {workers!r}"
        )


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """Yield an executor: `workers` local processes, by default one a core, or a Dask cluster.

    `executor.run(function, arguments)` yields `(index, value)` as jobs finish. `Executor.run`
    describes errors. No job runs in the caller's process, whatever the number of workers.
    """
    check_executor(workers, scheduler)
    executor: Executor
    if scheduler is None:
        from d2dsim.executors.local import LocalExecutor

        executor = LocalExecutor(int(workers or _cores()))
    else:
        from d2dsim.executors.dask_cluster import DaskExecutor

        executor = DaskExecutor(scheduler)
    with closing(executor):
        yield executor


def _cores() -> int:
    """The cores that this process may use: a container or batch job may have only a few."""
    if sys.platform != "linux":
        return os.cpu_count() or 1
    return min([len(os.sched_getaffinity(0)), *quotas(Path("/"))])


def quotas(root: Path) -> Iterator[int]:
    """The cores' worth of time that each control group above this process allows, rounded up."""
    groups = [
        Path(line.split(":", 2)[-1].lstrip("/")) for line in _words(root / "proc/self/cgroup")
    ]
    mount = root / "sys/fs/cgroup"
    for level in {above for group in (Path(), *groups) for above in (group, *group.parents)}:
        version_1 = [mount / "cpu" / level / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        match _words(mount / level / "cpu.max") or [*_words(version_1[0]), *_words(version_1[1])]:
            case [quota, period] if quota.isdigit():  # "max" and -1 are no limit
                yield math.ceil(int(quota) / int(period))


def _words(path: Path) -> list[str]:
    try:
        return path.read_text("utf-8", "replace").split()
    except OSError:
        return []
