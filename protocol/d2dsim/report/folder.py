"""From a folder of results to its report.html."""

import os
from pathlib import Path

from d2dsim.errors import InputError, RunError
from d2dsim.report.claims import claims_page
from d2dsim.report.run import run_page
from d2dsim.report.stored import understanding
from d2dsim.report.sweep import sweep_page
from d2dsim.report.timing import timing_page
from d2dsim.results.folder import REPORT, STORE, recover

_STUDIES = {"sweep.json": sweep_page, "timing.json": timing_page, "validate.json": claims_page}


def write_report(folder: Path, number: int | None = None) -> tuple[Path, list[str]]:
    """Write the report of any result folder. Returns it, and what it leaves out."""
    recover(folder)
    with understanding(folder):
        page, notes = _page(folder, number)
    target = folder / REPORT
    unfinished = folder / f".report-{os.getpid()}.unfinished"
    try:
        unfinished.write_text(page, "utf-8", "replace", newline="\n")
        unfinished.replace(target)
    except OSError as error:
        if unfinished.exists():
            unfinished.unlink()
        raise RunError(f"could not write {target}: {error.strerror}") from error
    return target, notes


def _page(folder: Path, number: int | None) -> tuple[str, list[str]]:
    if not folder.is_dir():
        what = "is a file" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {what}; name the folder that a command's --out wrote")
    if (folder / "summary.json").exists():
        return run_page(folder, number)
    for name, page in _STUDIES.items():
        if (folder / name).exists():
            if number is not None:
                raise InputError(f"--round applies to a run, and {folder} holds a study")
            return page(folder)
    if (folder / STORE).exists():
        raise InputError(f"{folder} holds an unfinished study; repeat its command to finish it")
    raise InputError(
        f"{folder} holds no results; name the folder that `d2dsim run`, `sweep`, `best-range`, "
        "`timing` or `validate` wrote with --out"
    )
