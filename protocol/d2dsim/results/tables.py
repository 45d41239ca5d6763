"""The tables of a run. They wait on disk, so that many rounds take no more memory than one."""

from __future__ import annotations

import csv
import json
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from d2dsim.arrays import Array
from d2dsim.readers.recording import Recording
from d2dsim.results.metrics import is_by_kind
from d2dsim.results.record import CAUSES, STATES, Rows
from d2dsim.text import flatten, protect, unprotect

if TYPE_CHECKING:
    import pandas as pd

_PEOPLE = ("user", "u", "v", "partner", "peer")
_TEXT = (*_PEOPLE, "floor", "building", "time", "data", "kind", "cause")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Table(Protocol):
    def frame(self) -> pd.DataFrame: ...

    def write(self, path: Path) -> None: ...


class Scratch:
    """A temporary folder, made on first use and removed with the last table that needs it."""

    @cached_property
    def path(self) -> Path:
        folder = tempfile.mkdtemp(prefix="d2dsim-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)


class ChunkedTable:
    """Rows in chunks. The first chunk stays in memory, so a single round touches no disk."""

    def __init__(self, name: str, scratch: Scratch, recording: Recording | None) -> None:
        self._name, self._scratch, self._recording = name, scratch, recording
        self._first: Rows = {}
        self._more = 0

    def append(self, rows: Rows) -> None:
        if not self._first:
            self._first = rows
            return
        with (self._scratch.path / self._name).open("ab") as file:
            for name in self._first:
                np.save(file, rows[name], allow_pickle=False)
        self._more += 1

    def frame(self) -> pd.DataFrame:
        chunks = list(self._chunks())
        rows = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in self._first}
        return _typed(self._readable(rows))

    def write(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            for number, chunk in enumerate(self._chunks()):
                frame = self._readable(chunk)
                for name in set(_TEXT) & set(frame.select_dtypes("string")):
                    frame[name] = frame[name].map(protect, na_action="ignore")
                frame.to_csv(file, header=number == 0, index=False, lineterminator="\n")

    def _chunks(self) -> Iterator[Rows]:
        yield self._first
        if self._more:
            with (self._scratch.path / self._name).open("rb") as file:
                for _ in range(self._more):
                    yield {name: np.load(file, allow_pickle=False) for name in self._first}

    @cached_property
    def _words(self) -> dict[str, Array]:
        words: dict[str, Sequence[str | None]] = {
            "state": STATES,
            "cause": (None, *CAUSES[1:]),
            "role": ("buyer", "seller"),
        }
        if self._recording:
            words |= dict.fromkeys(_PEOPLE, (*self._recording.labels, None))  # -1 is nobody
            words["building"] = self._recording.buildings
        return {name: np.array(options, object) for name, options in words.items()}

    def _readable(self, rows: Rows) -> pd.DataFrame:
        import pandas as pd

        columns: dict[str, Any] = dict(rows)
        for name, column in rows.items():
            if name in self._words:
                columns[name] = pd.array(self._words[name][column], "string")
            elif name == "partner" or (name == "subchannel" and (column < 0).any()):
                columns[name] = pd.arrays.IntegerArray(column, column < 0)
            elif name == "floor" and self._recording:
                floors = self._recording.floors
                columns[name] = pd.array([floors.get(k, str(k)) for k in column.tolist()], "string")
        return pd.DataFrame(columns)


class RoundsTable:
    """The rounds table. A kind of message may first appear in any round, and adds a column."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch, self._path = scratch, scratch.path / "rounds.jsonl"
        self._blank: dict[str, int | None] = {}

    def append(self, record: dict[str, Any]) -> None:
        flat = flatten(record)
        for name in flat:
            if name not in self._blank:
                self._blank[name] = 0 if is_by_kind(name) else None
        with self._path.open("a", encoding="utf-8") as file:
            print(json.dumps(flat), file=file)

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._rows())

    def write(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(self._blank)
            for row in self._rows():
                writer.writerow(protect(v) if isinstance(v, str) else v for v in row.values())

    def _rows(self) -> Iterator[dict[str, Any]]:
        with self._path.open(encoding="utf-8") as file:
            yield from (self._blank | json.loads(line) for line in file)


class CsvFile:
    """A table that is already a file: a trace, or a table of a saved result."""

    def __init__(self, path: Path, scratch: Scratch | None = None) -> None:
        self.path, self._scratch = path, scratch

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        frame = pd.read_csv(
            self.path,
            dtype=dict.fromkeys((*_TEXT, "state", "role", "event"), "string"),
            keep_default_na=False,
            na_values=[""],
        )
        for name in set(_TEXT) & set(frame):
            if frame[name].str.startswith("'").any():
                frame[name] = frame[name].map(unprotect, na_action="ignore").astype("string")
        return _typed(frame)

    def write(self, path: Path) -> None:
        shutil.copyfile(self.path, path)


def _typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Labels that are all plain whole numbers become integers, as a graph's nodes were."""
    names = [name for name in _PEOPLE if name in frame and frame[name].dtype == "string"]
    if all(frame[name].dropna().str.fullmatch(_WHOLE.pattern).all() for name in names):
        for name in names:
            has_gaps = name in ("partner", "peer") or frame[name].hasnans
            frame[name] = frame[name].astype("Int64" if has_gaps else "int64")
    return frame
