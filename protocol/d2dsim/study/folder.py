"""The files of a study's folder. Each is replaced whole, or not at all."""

import json
import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from d2dsim.errors import InputError
from d2dsim.text import protect

STORE, LOCK = "store.sqlite", ".lock"
# sweep.json goes in last, and so marks the others as belonging together.
_DERIVED = (
    "runs.csv", "summary.csv", "sweep.png", "sweep.pdf", "best-range.json", "sweep.json",
)  # fmt: skip


def check_study_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, or in which other files would be overwritten."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        taken = [name for name in (*_DERIVED, "summary.json") if (folder / name).exists()]
        is_ours = (folder / STORE).exists()
    except OSError as error:
        raise InputError(f"cannot keep a study in {folder}: {error.strerror}") from None
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"cannot keep a study in {folder}: {existing} is a file, or read-only")
    if taken and not is_ours:
        raise InputError(f"{folder} holds {', '.join(taken)} but no {STORE}; choose another folder")


def write_files(
    folder: Path,
    tables: Mapping[str, pd.DataFrame],
    documents: Mapping[str, Any],
    draw: Callable[[Path], None] | None,
) -> None:
    """Replace what is derived from the store. The caller holds the folder's lock."""
    staging = folder / ".unfinished"
    staging.mkdir(exist_ok=True)
    try:
        for left_over in staging.iterdir():
            left_over.unlink()
        for name, table in tables.items():
            safe = table.rename(columns=protect)
            for column in safe.select_dtypes(exclude=["number", "bool"]):
                cells = [protect(cell) if isinstance(cell, str) else cell for cell in safe[column]]
                safe[column] = pd.Series(cells, dtype=object)
            safe.to_csv(staging / name, index=False, lineterminator="\n", encoding="utf-8")
        for name, document in documents.items():
            (staging / name).write_text(json.dumps(document, indent=2) + "\n", "utf-8")
        if draw:
            draw(staging / "sweep")
        old, new = folder / "summary.csv", staging / "summary.csv"
        if old.exists() and old.read_bytes() != new.read_bytes():
            (folder / "report.html").unlink(missing_ok=True)  # it shows the old numbers
        (folder / "sweep.json").unlink(missing_ok=True)
        for name in _DERIVED:
            if (staging / name).exists():
                (staging / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
