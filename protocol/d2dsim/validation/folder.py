"""The folder of `d2dsim validate --out`: validate.json, and the figures that it names.

    {"format_version": 1, "version": "0.1.0", "seed": 1, "mode": "default" or "full",
     "claims": [{"id", "claim", "measured", "verdict", "reason", "rule",
                 "measurements": [{"name", "value", "ci_low", "ci_high"}, ...],
                 "warnings": [...], "figure": "ID.png"}, ...],
     "beyond": [{"id", "question", "measured", "measurements", "warnings", "figure"}, ...]}

`measured` is a sentence or two, and `measurements` holds the numbers behind it. Their interval is
null where a number is exact. An entry that was not run has no `figure`.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, RunError
from d2dsim.plot.claims import Panel, draw
from d2dsim.plot.style import save

DOCUMENT = "validate.json"
_OTHER_RESULTS = ("summary.json", "runs.csv", "summary.csv", "*.sqlite")


def check_folder(folder: Path, ids: Sequence[str], overwrite: bool) -> None:
    """Refuse a folder that the results could not be saved to. Call it before the work starts."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            problem = "read-only" if nearest.is_dir() else "a file"
            raise InputError(f"cannot write results to {folder}: {nearest} is {problem}")
        if any(any(folder.glob(pattern)) for pattern in _OTHER_RESULTS):
            raise InputError(f"{folder} holds another command's results; choose another folder")
        taken = [name for name in _files(ids) if (folder / name).exists()]
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}") from None
    if taken and not overwrite:
        raise InputError(
            f"{folder} already holds {taken[0]}; choose another folder, or replace it with --force"
        )


def write_folder(
    folder: Path, document: dict[str, Any], charts: Mapping[str, Sequence[Panel]], overwrite: bool
) -> None:
    """Save the document and a figure for each ID. `charts` lists every ID, drawn or not."""
    try:
        is_new = not folder.exists()
        folder.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(".unfinished", ".", folder.parent if is_new else folder))
        try:
            (fresh := staging / "validate").mkdir()
            _write(fresh, document, charts)
            check_folder(folder, list(charts), overwrite)
            if folder.exists():
                _replace(folder, fresh, list(charts))
            else:
                fresh.rename(folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise RunError(f"could not write results to {folder}: {error.strerror or error}") from error


def _write(fresh: Path, document: dict[str, Any], charts: Mapping[str, Sequence[Panel]]) -> None:
    stored = dict(document)
    for part in ("claims", "beyond"):
        stored[part] = [dict(entry) for entry in document[part]]
        for entry in stored[part]:
            if panels := charts[entry["id"]]:
                save(draw(panels), fresh / entry["id"])
                entry["figure"] = f"{entry['id']}.png"
    (fresh / DOCUMENT).write_text(json.dumps(stored, indent=2, allow_nan=False) + "\n", "utf-8")


def _replace(folder: Path, fresh: Path, ids: Sequence[str]) -> None:
    """The document leaves first and arrives last, so it never stands beside others' figures."""
    if (folder / DOCUMENT).exists():
        (folder / "report.html").unlink(missing_ok=True)  # it shows the earlier verdicts
    for name in _files(ids):
        (folder / name).unlink(missing_ok=True)
    for name in reversed(_files(ids)):
        if (fresh / name).exists():
            (fresh / name).replace(folder / name)


def _files(ids: Sequence[str]) -> list[str]:
    return [DOCUMENT, *(f"{name}.{kind}" for name in ids for kind in ("png", "pdf"))]
