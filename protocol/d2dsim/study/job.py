"""One run of a study, as a worker carries it out."""

import hashlib
import pickle
import platform
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, RunError
from d2dsim.executors.choice import InputFile
from d2dsim.scenario.model import Scenario
from d2dsim.study.user_modules import Source, importing_from
from d2dsim.version import __version__


@dataclass(frozen=True)
class Job:
    """What a worker needs for any run of one point."""

    scenario: bytes  # pickled, and opened only once the user's modules can be imported
    sources: dict[str, Source]
    file_digest: str | None
    optimum: bool
    version: str


def run_once(
    order: Job, seed: int, file: InputFile | None
) -> tuple[dict[str, Any], dict[str, str]]:
    """The summary of a run, and the versions of what computed it."""
    from d2dsim.simulation.run import simulate

    if order.version != __version__:
        raise RunError(f"a worker has d2dsim {__version__}; install {order.version} there too")
    with importing_from(order.sources):
        scenario = pickle.loads(order.scenario).replace({"seed": seed})
        with _with_file(scenario, order.file_digest, file) as scenario:
            return simulate(scenario, optimum=order.optimum).summary, _versions()


def file_digest(path: str) -> str:
    """The SHA-256 of a network file."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"network.file: cannot read {path}: {error.strerror}") from None


def changed_meanwhile(path: str) -> RunError:
    return RunError(f"{path} changed during the study; put it back, or start in a new folder")


@contextmanager
def _with_file(
    scenario: Scenario, digest: str | None, file: InputFile | None
) -> Iterator[Scenario]:
    path = scenario.network.file
    if path and file:
        with tempfile.TemporaryDirectory(prefix="d2dsim-") as folder:
            (copy := Path(folder, Path(path).name)).write_bytes(file.data)
            yield scenario.replace({"network.file": copy})
        return
    if path and file_digest(path) != digest:
        raise changed_meanwhile(path)
    yield scenario
    if path and file_digest(path) != digest:
        raise changed_meanwhile(path)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "simpy")}
    return {"d2dsim": __version__, "python": platform.python_version()} | libraries
