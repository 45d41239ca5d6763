"""One run of a study, as a worker carries it out."""

import hashlib
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, RunError
from d2dsim.executors.choice import InputFile
from d2dsim.results.versions import current_versions
from d2dsim.scenario.model import Scenario
from d2dsim.study.user_modules import Source, importing_from
from d2dsim.version import __version__

Measure = Callable[[Scenario], dict[str, Any]]


@dataclass(frozen=True)
class Job:
    """What a worker needs for any run of one point."""

    scenario: bytes  # pickled, and opened only once the user's modules can be imported
    sources: dict[str, Source]
    file_digest: str | None
    optimum: bool
    version: str
    measure: Measure | None  # what to store in place of the run's summary


def run_once(job: Job, seed: int, file: InputFile | None) -> tuple[dict[str, Any], dict[str, str]]:
    """The summary of a run, and the versions of what computed it."""
    from d2dsim.simulation.run import simulate

    if job.version != __version__:
        raise RunError(f"a worker has d2dsim {__version__}; install {job.version} there too")
    with importing_from(job.sources):
        scenario = pickle.loads(job.scenario).replace({"seed": seed})
        with _with_file(scenario, job.file_digest, file) as scenario:
            if job.measure:
                return job.measure(scenario), current_versions()
            return simulate(scenario, optimum=job.optimum).summary, current_versions()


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
