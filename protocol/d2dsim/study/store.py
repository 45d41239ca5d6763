"""The store: an SQLite file that takes each run in a transaction of its own."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, RunError
from d2dsim.results.folder import STORE, Layout, check_folder, locked
from d2dsim.study.points import Point, flattened
from d2dsim.version import FORMAT_VERSION, __version__

STUDY = Layout(
    "sweep.json",
    ("runs.csv", "summary.csv", "differences.csv", "best-range.json", "sweep.png", "sweep.pdf"),
    has_store=True,
)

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


@dataclass(frozen=True)
class Run:
    """A run that ended: with a summary, or else with an error."""

    replication: int
    seed: int
    summary: dict[str, Any] | None = None
    versions: dict[str, str] | None = None
    error: str | None = None


class Store:
    def __init__(self, database: sqlite3.Connection, folder: Path | None) -> None:
        self._database, self._folder = database, folder

    def admit(self, points: Sequence[Point], command: str, optimum: bool) -> None:
        """Register points, unless their runs would not belong with those that are here."""
        study = {
            "the command": command,
            "the version of d2dsim": __version__,
            "--optimum": optimum,
            "varied": list(points[0].cells),
        }
        # Points without a result bind nobody: a user may mend the code that made them all fail.
        stored = self._database.execute(
            "SELECT scenario, inputs FROM points"
            " WHERE point IN (SELECT point FROM runs WHERE summary IS NOT NULL)"
        ).fetchall()
        if stored:
            was = {k: json.loads(v) for k, v in self._database.execute("SELECT * FROM study")}
            scenarios, inputs = ([json.loads(row[k]) for row in stored] for k in (0, 1))
            found = [*_differences(was, study, scenarios, points), *_changed(inputs, points)]
            if found:
                more = f"; and {len(found) - 5} more" if len(found) > 5 else ""
                raise InputError(
                    f"{self._folder} holds a different study: {'; '.join(found[:5])}{more}. "
                    "Undo the change, or choose another folder"
                )
        with self._database:
            self._database.executemany(
                "REPLACE INTO study VALUES (?, ?)", [(k, json.dumps(v)) for k, v in study.items()]
            )
            self._database.executemany(
                "REPLACE INTO points VALUES (?, ?, ?)",
                [(p.key, json.dumps(p.resolved), json.dumps(p.inputs)) for p in points],
            )

    def add(self, point: Point, run: Run, traceback: str | None = None) -> None:
        summary, versions = (part and json.dumps(part) for part in (run.summary, run.versions))
        with self._database:
            self._database.execute(
                "REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)",
                (point.key, run.replication, run.seed, summary, versions, run.error, traceback),
            )

    def runs(self, point: Point, count: int) -> list[Run]:
        """Those of a point's first `count` replications that have ended, in order."""
        rows = self._database.execute(
            "SELECT replication, seed, summary, versions, error FROM runs"
            " WHERE point = ? AND replication < ? ORDER BY replication",
            (point.key, count),
        )
        return [
            Run(k, seed, json.loads(summary or "null"), json.loads(versions or "null"), error)
            for k, seed, summary, versions, error in rows
        ]


@contextmanager
def open_store(folder: Path | None, layout: Layout = STUDY) -> Iterator[Store]:
    """The store of a folder, which no other study can open meanwhile. Without one, in memory."""
    try:
        with ExitStack() as stack:
            if folder:
                check_folder(folder, True, layout)
                folder.mkdir(parents=True, exist_ok=True)
                # On a file of its own, the lock stops no reader of the store.
                taken = f"{folder} is in use by another study; wait, or choose another folder"
                stack.enter_context(locked(folder / ".lock", 1, taken))
            database = sqlite3.connect(
                folder.absolute() / STORE if folder else ":memory:", timeout=60
            )
            stack.enter_context(closing(database))
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise InputError(f"{folder} was written by a newer d2dsim; upgrade to continue it")
            if not version:
                database.executescript(_SCHEMA)
            yield Store(database, folder)
    except (sqlite3.Error, OSError) as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
            raise InputError(
                f"{STORE} in {folder} is damaged, or not a study ({error}); choose another folder"
            ) from None
        raise RunError(
            f"could not write to {folder or 'the store'}: {error}. The runs stored so far are "
            "safe: free some space, then repeat the command to finish"
        ) from error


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

    old, new = [*map(flattened, scenarios)], [flattened(point.resolved) for point in points]
    free = tuple(f"{key}." for key in was["varied"])
    for key in dict.fromkeys(key for scenario in new + old for key in scenario):
        # A key can follow a varied one, as a preset's keys do, and so have several values.
        before, after = ({json.dumps(s.get(key)) for s in side} for side in (old, new))
        if not f"{key}.".startswith(free) and before.isdisjoint(after):
            shown = [" or ".join(sorted(values)) for values in (before, after)]
            shown = ["unset" if text == "null" else text for text in shown]
            yield f"{key} was {shown[0]}, and is now {shown[1]}"


def _changed(stored: Sequence[dict[str, str]], points: Sequence[Point]) -> Iterator[str]:
    was = {name: digest for inputs in stored for name, digest in inputs.items()}
    now = {name: digest for point in points for name, digest in point.inputs.items()}
    return (f"{name} has changed" for name in now if was.get(name, now[name]) != now[name])
