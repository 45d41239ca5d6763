"""The engine: runs jobs on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from numbers import Integral

from d2dsim.errors import InputError
from d2dsim.executors.base import Engine, Failure, Parcel

__all__ = ["Engine", "Failure", "Parcel", "check_engine", "open_engine"]

MAX_WORKERS = 1024


def check_engine(workers: int | None, scheduler: str | None) -> None:
    """Refuse a choice of engine that cannot work."""
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")


@contextmanager
def open_engine(workers: int | None = None, scheduler: str | None = None) -> Iterator[Engine]:
    """Yield an engine: `workers` local processes, by default one a core, or a Dask cluster.

    `engine.run(function, arguments)` yields `(index, value)` as jobs finish. See `Engine.run` for
    errors. No job runs in the caller's process, whatever the number of workers.
    """
    check_engine(workers, scheduler)
    engine: Engine
    if scheduler is None:
        from d2dsim.executors.local import LocalEngine

        engine = LocalEngine(int(workers or _cores()))
    else:
        from d2dsim.executors.dask_cluster import ClusterEngine

        engine = ClusterEngine(scheduler)
    with closing(engine):
        yield engine


def _cores() -> int:
    """The cores that this process may use: a container or batch job may have only a few."""
    if (os.cpu_count() or 1) == 1:
        return 1
    from dask.system import cpu_count

    return cpu_count()
