"""The one writer of result folders. A result is wholly old or wholly new, whatever goes wrong.

Files are written to `new/` in a hidden workspace. A folder that does not exist yet is then made by
one rename. In one that does, only our files may change, so they move one at a time:

1. The old files go to `old/`, the marker first.
2. `old/` is renamed to `replaced/`. This is the moment at which the new result counts.
3. The new files come in, the marker last.

So old and new files never stand side by side, and a marker stands only beside all of its files.
An error undoes the steps. After a kill, the workspace's names tell `recover` which way to go.
"""

import filecmp
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from d2dsim.errors import InputError, RunError
from d2dsim.results.versions import VERSIONS

STORE, REPORT = "store.sqlite", "report.html"
# The file by which each kind of result is known.
MARKERS = {
    "summary.json": "a run",
    "sweep.json": "a study",
    "validate.json": "a validation",
    "timing.json": "a timing study",
}

_WORKSPACE = ".unfinished"
_WAIT_S = 10  # for another process to finish moving its files


@dataclass(frozen=True)
class Layout:
    """The files of one kind of result: its marker, and the others that it may have."""

    marker: str
    others: tuple[str, ...]
    has_store: bool = False  # of the runs that its files are derived from

    @property
    def files(self) -> tuple[str, ...]:
        return self.marker, *self.others, VERSIONS, REPORT


RUN = Layout(
    "summary.json",
    ("scenario.toml", "users.csv", "links.csv", "pairs.csv", "rounds.csv", "trace.csv"),
)


def check_folder(folder: Path, overwrite: bool, layout: Layout = RUN) -> None:
    """Refuse a folder that a result could not be saved to. Call it before the work starts."""
    recover(folder)
    _check(folder, overwrite, layout)
    if not layout.has_store:  # a store keeps the work, and a reader must not stop it
        with _writing(folder, layout):
            _check_unlocked(folder, layout.files)


@contextmanager
def staged(folder: Path, overwrite: bool, layout: Layout = RUN) -> Iterator[Path]:
    """Yield an empty folder to write in. If the block ends well, its files replace the result."""
    check_folder(folder, overwrite, layout)
    with _writing(folder, layout):
        is_new = not folder.exists()
        if is_new:
            folder.parent.mkdir(parents=True, exist_ok=True)
            workspace = folder.parent / f"{_WORKSPACE}-{zlib.crc32(os.fsencode(folder.name)):08x}"
        else:
            workspace = folder / _WORKSPACE
        with _claimed(workspace, folder):
            (fresh := workspace / "new").mkdir()
            yield fresh
            if is_new:
                fresh.rename(folder)
            else:
                _check(folder, overwrite, layout)
                _exchange(workspace, folder, layout)


def recover(folder: Path) -> None:
    """Finish or undo a replacement that was killed. Call it before reading a result folder."""
    workspace = folder / _WORKSPACE
    if os.path.isdir(workspace / "old") or os.path.isdir(workspace / "replaced"):  # noqa: PTH112
        try:
            with _claimed(workspace, folder):
                pass
        except OSError as error:
            raise InputError(
                f"writing to {folder} was cut short, and cannot be put right: {_cause(error)}"
            ) from None


@contextmanager
def locked(path: Path, wait_s: float, if_taken: str) -> Iterator[None]:
    """Hold a lock, or raise InputError. SQLite's locks are portable, and end with their process."""
    try:
        lock = sqlite3.connect(path.absolute(), timeout=wait_s)
    except sqlite3.Error as error:
        raise OSError(f"cannot open {path} ({error})") from error
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN IMMEDIATE")
        except sqlite3.Error as error:
            # Any other error is of a file system without locks, where saving must still work.
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise InputError(if_taken) from None
        yield


def _check(folder: Path, overwrite: bool, layout: Layout) -> None:
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"cannot write results to {folder}: {existing} is a file")
        if not os.access(existing, os.W_OK):
            raise InputError(f"cannot write results to {folder}: {existing} is read-only")
        kinds = {kind for name, kind in MARKERS.items() if (folder / name).exists()}
        if not kinds and (folder / STORE).exists():
            kinds = {MARKERS[layout.marker] if layout.has_store else "a study"}
        taken = [name for name in layout.files if (folder / name).exists()]
        if in_the_way := [name for name in taken if (folder / name).is_dir()]:
            raise InputError(f"cannot write results to {folder}: {in_the_way[0]} is a folder")
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}") from None
    if others := kinds - {MARKERS[layout.marker]}:
        raise InputError(f"{folder} holds {min(others)}; choose another folder")
    if taken and not kinds:
        # Not a result of ours: these may be the user's own scenario and data.
        raise InputError(f"{folder} already holds {', '.join(taken)}; choose another folder")
    if taken and not overwrite:
        raise InputError(
            f"{folder} already holds results; choose another folder, or replace them with --force "
            "(overwrite=True in Python)"
        )


def _check_unlocked(folder: Path, names: Iterable[str]) -> None:
    """Windows refuses even this rename of a file that is open, as one in Excel is."""
    for path in filter(Path.exists, map(folder.joinpath, names)):
        path.replace(path)


@contextmanager
def _writing(folder: Path, layout: Layout) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kept = ". The runs are stored: repeat the command to finish" if layout.has_store else ""
        raise RunError(f"could not write results to {folder}: {_cause(error)}{kept}") from error


@contextmanager
def _claimed(workspace: Path, folder: Path) -> Iterator[None]:
    """Have the workspace alone, and find and leave it empty."""
    if any(map(Path.is_symlink, (workspace, *workspace.glob("*")))):
        raise InputError(f"{workspace} was not made by d2dsim; remove it")
    workspace.mkdir(exist_ok=True)
    try:
        with locked(workspace / "lock", _WAIT_S, f"another process is writing to {folder}"):
            _settle(workspace, folder)
            try:
                yield
            finally:
                with suppress(OSError):  # what is left is then for `recover`
                    _settle(workspace, folder)
    finally:
        with suppress(OSError):
            if {path.name for path in workspace.iterdir()} <= {"lock"}:
                shutil.rmtree(workspace)


def _settle(workspace: Path, folder: Path) -> None:
    source = workspace / ("new" if (workspace / "replaced").exists() else "old")
    for name in _files(source):
        _move(name, source, folder)
    for path in workspace.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name != "lock":
            path.unlink()


def _exchange(workspace: Path, folder: Path, layout: Layout) -> None:
    new, old, replaced = (workspace / name for name in ("new", "old", "replaced"))
    arriving = _files(new)
    leaving = [name for name in layout.files if (folder / name).exists()] + _inputs(folder, layout)

    def is_there(name: str) -> bool:
        return (folder / name).is_file() and filecmp.cmp(new / name, folder / name, shallow=False)

    if {*leaving} <= {*arriving, REPORT} and all(map(is_there, arriving)):
        return  # and a report still shows the right numbers
    for name in [name for name in arriving if name not in leaving and (folder / name).exists()]:
        if not is_there(name):
            raise InputError(f"{folder / name} is in the way of the result; choose another folder")
        (new / name).unlink()
        arriving.remove(name)
    _check_unlocked(folder, leaving)

    old.mkdir()
    for name in leaving:
        _move(name, folder, old)
    old.rename(replaced)
    try:
        for name in arriving:
            _move(name, new, folder)
    except OSError:
        for name in reversed(arriving):
            if not (new / name).exists():
                _move(name, folder, new)
        replaced.rename(old)
        raise


def _inputs(folder: Path, layout: Layout) -> list[str]:
    """The copies in input/ that the saved scenario names. Any others there are the user's."""
    scenario = folder / "scenario.toml"
    if "scenario.toml" not in layout.others or not scenario.exists():
        return []
    text = scenario.read_text("utf-8", "replace")
    return [f"input/{name}" for name in _files(folder / "input") if f'"input/{name}"' in text]


def _files(folder: Path) -> list[str]:
    """The files under a folder, with a marker last."""
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return sorted(names, key=lambda name: (name in MARKERS, name))


def _move(name: str, source: Path, target: Path) -> None:
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).replace(target / name)


def _cause(error: OSError) -> str:
    if isinstance(error, PermissionError):
        name = Path(error.filename).name if error.filename else "a file"
        return (
            f"{name} is open in another program, or protected ({error.strerror or error}); close it"
        )
    return error.strerror or str(error)
