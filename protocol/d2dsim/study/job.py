"""One run of a study, as a worker carries it out."""

import hashlib
import pickle
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from d2dsim.errors import InputError, RunError
from d2dsim.executors.choice import InputFile
from d2dsim.results.versions import current_versions
from d2dsim.scenario.model import Scenario
from d2dsim.study.user_modules import Source, importing_from, is_installed
from d2dsim.version import __version__

Measure = Callable[[Scenario, Any], dict[str, Any]]


class File(NamedTuple):
    """The file of a network. A worker on another system could not split its path."""

    path: str
    name: str
    digest: str


@dataclass(frozen=True)
class Job:
    """What a worker needs for any run of one point."""

    scenario: bytes  # pickled, and opened only once the user's modules can be imported
    sources: dict[str, Source]
    file: File | None
    optimum: bool
    version: str
    measure: Measure | None  # what to store in place of the run's summary


def run_once(
    job: Job, seed: int, stand_in: InputFile | None, copy: InputFile | None
) -> tuple[dict[str, Any], dict[str, str], str | None]:
    """The summary of a run, the versions of what computed it, and the error of an own metric.

    `copy` is that of `job.file`, for a worker that does not share the user's disk.
    """
    from d2dsim.results.own_metrics import add_own_metrics
    from d2dsim.simulation.run import run_rounds

    if job.version != __version__:
        raise RunError(f"a worker has d2dsim {__version__}; install {job.version} there too")
    with importing_from(job.sources), _readable(job.file, copy) as changes, _naming_own_code():
        scenario = pickle.loads(job.scenario).replace({"seed": seed} | changes)
        network = pickle.loads(stand_in.data) if stand_in else None
        if job.measure:
            return job.measure(scenario, network), current_versions(), None
        result, failure = run_rounds(scenario, network, optimum=job.optimum), None
        try:
            add_own_metrics(result)
        except (InputError, RunError) as error:
            failure = str(error)
        return result.summary, current_versions(), failure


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
def _readable(file: File | None, copy: InputFile | None) -> Iterator[dict[str, Any]]:
    """Yield what must change for the run to read the file that the study began with."""
    if file and copy:
        with tempfile.TemporaryDirectory(prefix="d2dsim-") as folder:
            (path := Path(folder, file.name)).write_bytes(copy.data)
            yield {"network.file": path}
    else:
        _check_unchanged(file)
        yield {}
        _check_unchanged(file)


def _check_unchanged(file: File | None) -> None:
    if file and file_digest(file.path) != file.digest:
        raise changed_meanwhile(file.path)


@contextmanager
def _naming_own_code() -> Iterator[None]:
    """A study shows one line for a failed run, so that line says where the user's code raised."""
    try:
        yield
    except (InputError, RunError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if "<frozen" not in f.filename and not is_installed(f.filename)]
        if not own:
            raise
        file = own[-1].filename.replace("\\", "/").rpartition("/")[2]
        place = f"in {own[-1].name}, {file}, line {own[-1].lineno}"
        raise RunError(f"{type(error).__name__}: {error} ({place})") from error
