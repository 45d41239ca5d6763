"""The store: an SQLite file that takes each run in a transaction of its own.

A reader with an open cursor bars every write to that file. Rows then go to a second one, and are
moved over once the reader lets go. SQLite's own answer, the write-ahead log, needs memory that all
readers share, which the machines on a network file system do not have.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, RunError
from d2dsim.results.folder import STORE, Layout, check_folder, locked
from d2dsim.study.points import Point
from d2dsim.text import flatten
from d2dsim.version import FORMAT_VERSION, __version__

_PENDING = "store.pending"
_VERSION = "the version of d2dsim"
_TABLES = ("study", "points", "runs")
_WAIT_S = 60  # to read, which only another program's writing can hold up
_SCHEMA = f"""
BEGIN;
CREATE TABLE study (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE points (point TEXT PRIMARY KEY, scenario TEXT NOT NULL, inputs TEXT NOT NULL);
CREATE TABLE runs (
    point TEXT NOT NULL REFERENCES points, replication INTEGER NOT NULL, seed INTEGER NOT NULL,
    summary TEXT, versions TEXT, error TEXT, traceback TEXT, PRIMARY KEY (point, replication)
);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

Rows = Iterable[tuple[Any, ...]]


@dataclass(frozen=True)
class Run:
    """A run that ended. With an error, it has `numbers` only if a user's metric was to blame."""

    replication: int
    seed: int
    numbers: dict[str, Any] | None = None
    versions: dict[str, str] | None = None
    error: str | None = None

    @property
    def summary(self) -> dict[str, Any] | None:
        """Its numbers, if it ended well."""
        return self.numbers if self.error is None else None


class Store:
    def __init__(self, database: sqlite3.Connection, folder: Path | None) -> None:
        self._database, self._folder = database, folder
        self._pending: sqlite3.Connection | None = None
        if folder and (folder / _PENDING).exists():
            self._pending = _connect(folder / _PENDING)

    def close(self) -> None:
        try:
            self._catch_up(wait_s=1)
        finally:
            if self._pending:
                self._pending.close()

    def admit(self, points: Sequence[Point], command: str, optimum: bool) -> None:
        """Register points, unless their runs would not belong with those that are here."""
        study = {
            "the command": command,
            _VERSION: __version__,
            "--optimum": optimum,
            "varied": list(points[0].cells),
        }
        # Points without a result bind nobody: a user may mend the code that made them all fail.
        bound = dict(self._select("SELECT DISTINCT point, 1 FROM runs WHERE error IS NULL"))
        known = {key: rest for key, *rest in self._select("SELECT * FROM points")}
        if stored := [known[key] for key in bound]:
            was = {name: json.loads(value) for name, value in self._select("SELECT * FROM study")}
            if (version := was[_VERSION]) != __version__:
                raise InputError(
                    f"{self._folder} holds runs of d2dsim {version}, whose numbers may differ from "
                    f"those of {__version__}. `d2dsim report` and d2dsim.load still open it. To "
                    f"add runs, use {version}, or start again in another folder"
                )
            scenarios, inputs = ([json.loads(row[k]) for row in stored] for k in (0, 1))
            found = [*_differences(was, study, scenarios, points), *_changed(inputs, points)]
            if found:
                more = f"; and {len(found) - 5} more" if len(found) > 5 else ""
                raise InputError(
                    f"{self._folder} holds a different study: {'; '.join(found[:5])}{more}. "
                    "Undo the change, or choose another folder"
                )
        self._write(
            study=[(name, json.dumps(value)) for name, value in study.items()],
            points=[(p.key, json.dumps(p.resolved), json.dumps(p.inputs)) for p in points],
        )

    def add(self, point: Point, run: Run, traceback: str | None = None) -> None:
        summary, versions = (part and json.dumps(part) for part in (run.numbers, run.versions))
        self._write(
            runs=[(point.key, run.replication, run.seed, summary, versions, run.error, traceback)]
        )

    def runs(self, point: Point, count: int) -> list[Run]:
        """Those of a point's first `count` replications that have ended, in order."""
        rows = self._select(
            "SELECT replication, seed, summary, versions, error FROM runs"
            " WHERE point = ? AND replication < ?",
            (point.key, count),
        )
        latest = dict(sorted({row[0]: row for row in rows}.items()))
        return [
            Run(k, seed, json.loads(summary or "null"), json.loads(versions or "null"), error)
            for k, seed, summary, versions, error in latest.values()
        ]

    def _select(self, query: str, values: tuple[Any, ...] = ()) -> list[Any]:
        """The rows of both files, the newer ones last."""
        files = filter(None, (self._database, self._pending))
        return [row for file in files for row in file.execute(query, values)]

    def _write(self, **tables: Rows) -> None:
        if self._catch_up(wait_s=0) and _replace(self._database, tables, wait_s=0):
            return
        assert self._folder
        self._pending = self._pending or _connect(self._folder / _PENDING)
        if not _replace(self._pending, tables, _WAIT_S):
            raise RunError(f"another program holds {self._folder / _PENDING}; close it")

    def _catch_up(self, wait_s: float) -> bool:
        """Move the pending rows to the store, and say whether none is left."""
        if self._pending and self._folder:
            tables = {name: self._rows_pending(name) for name in _TABLES}
            if not _replace(self._database, tables, wait_s):
                return False
            self._pending.close()
            self._pending = None
            (self._folder / _PENDING).unlink()
        return True

    def _rows_pending(self, table: str) -> Rows:
        assert self._pending
        yield from self._pending.execute(f"SELECT * FROM {table}")


@contextmanager
def open_store(folder: Path | None, layout: Layout) -> Iterator[Store]:
    """The store of a folder, which no other study can open meanwhile. Without one, in memory."""
    try:
        with ExitStack() as stack:
            if folder:
                check_folder(folder, True, layout)
                folder.mkdir(parents=True, exist_ok=True)
                # On a file of its own, the lock stops no reader of the store.
                taken = f"{folder} is in use by another study; wait, or choose another folder"
                stack.enter_context(locked(folder / ".lock", 1, taken))
            database = stack.enter_context(closing(_connect(folder and folder / STORE)))
            yield stack.enter_context(closing(Store(database, folder)))
    except (sqlite3.Error, OSError) as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
            raise InputError(
                f"{STORE} in {folder} is damaged, or not a study ({error}); choose another folder"
            ) from None
        raise RunError(
            f"could not write to {folder or 'the store'}: {error}. The runs stored so far are "
            "safe: free some space, then repeat the command to finish"
        ) from error


def _connect(path: Path | None) -> sqlite3.Connection:
    database = sqlite3.connect(path.absolute() if path else ":memory:", timeout=_WAIT_S)
    with ExitStack() as on_error:
        on_error.callback(database.close)
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer d2dsim; upgrade to continue it")
        if not version:
            database.executescript(_SCHEMA)
        on_error.pop_all()
    return database


def _replace(database: sqlite3.Connection, tables: Mapping[str, Rows], wait_s: float) -> bool:
    """Write rows in one transaction. False if another program has the file."""
    database.execute(f"PRAGMA busy_timeout = {wait_s * 1000:.0f}")
    try:
        with database:
            database.execute("BEGIN EXCLUSIVE")
            for table, rows in tables.items():
                for row in rows:
                    database.execute(
                        f"REPLACE INTO {table} VALUES ({','.join('?' * len(row))})", row
                    )
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise
        return False
    finally:
        database.execute(f"PRAGMA busy_timeout = {_WAIT_S * 1000}")
    return True


def _differences(
    was: Mapping[str, Any],
    now: Mapping[str, Any],
    scenarios: Sequence[dict[str, Any]],
    points: Sequence[Point],
) -> Iterator[str]:
    for name in now:
        if name != "varied" and was[name] != now[name]:
            yield f"{name} was {json.dumps(was[name])}, and is now {json.dumps(now[name])}"
    yield from (
        f"{key} was varied, and now is not" for key in was["varied"] if key not in now["varied"]
    )

    old, new = [*map(flatten, scenarios)], [flatten(point.resolved) for point in points]
    # A list of tables is one value here, so a key within it frees all of it.
    free = tuple(f"{key.replace('[', '.')}." for key in was["varied"])
    for key in dict.fromkeys(key for scenario in new + old for key in scenario):
        # A key can follow a varied one, as a preset's keys do, and so have several values.
        before, after = ({json.dumps(s.get(key)) for s in side} for side in (old, new))
        is_free = f"{key}.".startswith(free) or any(f.startswith(f"{key}.") for f in free)
        if not is_free and before.isdisjoint(after):
            shown = [" or ".join(sorted(values)) for values in (before, after)]
            shown = ["unset" if text == "null" else text for text in shown]
            yield f"{key} was {shown[0]}, and is now {shown[1]}"


def _changed(stored: Sequence[dict[str, str]], points: Sequence[Point]) -> Iterator[str]:
    was = {name: digest for inputs in stored for name, digest in inputs.items()}
    now = {name: digest for point in points for name, digest in point.inputs.items()}
    return (f"{name} has changed" for name in now if was.get(name, now[name]) != now[name])
