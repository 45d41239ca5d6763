"""Writing a result folder, so that nothing is overwritten unasked or left half written."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from d2dsim.errors import InputError, RunError

# The summary is last: it goes in after all the others, and so marks the folder as whole.
_OURS = (
    "scenario.toml", "users.csv", "links.csv", "pairs.csv", "rounds.csv", "trace.csv",
    "report.html", "summary.json",
)  # fmt: skip


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that a run could not be saved to. Call it before the work starts."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"cannot write results to {folder}: {existing} is a file")
        if not os.access(existing, os.W_OK):
            raise InputError(f"cannot write results to {folder}: {existing} is read-only")
        if any((folder / name).exists() for name in ("runs.csv", "validate.json")) or any(
            folder.glob("*.sqlite")
        ):
            raise InputError(f"{folder} holds a study; choose another folder for this run")
        taken = [name for name in _OURS if (folder / name).exists()]
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}") from None
    if taken and "summary.json" not in taken:
        # Not a result of ours: these may be the user's own scenario and data.
        raise InputError(f"{folder} already holds {', '.join(taken)}; choose another folder")
    if taken and not overwrite:
        raise InputError(
            f"{folder} already holds results; choose another folder, or replace them with --force "
            "(overwrite=True in Python)"
        )


@contextmanager
def staged(folder: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a folder to write in. Its files reach `folder` only if the block ends well."""
    check_folder(folder, overwrite)
    staging = None
    try:
        is_new = not folder.exists()
        folder.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(
            tempfile.mkdtemp(prefix=".unfinished-", dir=folder.parent if is_new else folder)
        )
        (fresh := staging / "result").mkdir()
        yield fresh
        if is_new and not folder.exists():
            fresh.rename(folder)
        else:
            check_folder(folder, overwrite)
            _move_in(fresh, folder)
    except OSError as error:
        raise RunError(f"could not write results to {folder}: {error.strerror or error}") from error
    finally:
        if staging:
            shutil.rmtree(staging, ignore_errors=True)


def _move_in(fresh: Path, folder: Path) -> None:
    had_results = (folder / "summary.json").exists()
    inputs = list(fresh.glob("input/*"))
    for path in inputs:
        target = folder / "input" / path.name
        if target.exists() and not had_results and target.read_bytes() != path.read_bytes():
            raise InputError(f"{target} is in the way of the run's input; choose another folder")
    for name in reversed(_OURS):
        (folder / name).unlink(missing_ok=True)
    for path in inputs:
        (folder / "input").mkdir(exist_ok=True)
        path.replace(folder / "input" / path.name)
    for name in _OURS:
        if (fresh / name).exists():
            (fresh / name).replace(folder / name)
