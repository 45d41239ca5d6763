"""The four plain tables. Every format yields one, and knows nothing of rounds or IDs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from d2dsim.errors import InputError
from d2dsim.readers.column import Columns
from d2dsim.readers.notes import Notes
from d2dsim.scenario.network import NetworkSettings
from d2dsim.scenario.rounds import RoundSettings


@dataclass(frozen=True)
class Table:
    """Columns by role. `crs` and `time_format` are the format's own; the scenario's keys win."""

    columns: Columns
    crs: str | None = None
    time_format: str | None = None
    averaged: bool = False  # of links: each direction is meant to be measured in many rows


class Points(Table):
    """A row for each user: `x` and `y`, and perhaps `id`, `floor` and so on."""


@dataclass(frozen=True)
class Tracks(Table):
    """Points with a `time`, whose rows are one of these:

    - samples: a user is in the rounds of its own rows
    - fixes, each user's at times of its own: it is in every round from the first to the last
      row of a `segment`, on the straight line between two rows
    - waypoints: every user is in a round every `rounds.interval_s`, on such a line
    """

    rows: Literal["samples", "fixes", "waypoints"] = "samples"


@dataclass(frozen=True)
class Links(Table):
    """A row for each link from `u` to `v`. A graph also has `users`: points with an `id`."""

    users: Columns | None = None


class Contacts(Table):
    """Links with a `time`, and perhaps an `end`, a `duration` or a `state`, up or down."""


def by_roles(columns: Columns, time_format: str | None = None, crs: str | None = None) -> Table:
    """The table that these roles make."""
    timeless, timed = (Links, Contacts) if "u" in columns else (Points, Tracks)
    return (timed if "time" in columns else timeless)(columns, crs, time_format)


@dataclass(frozen=True)
class Reading:
    """What is needed, beside a table, to make its recording."""

    settings: NetworkSettings
    rounds: RoundSettings
    notes: Notes
    mark: str  # the decimal mark

    @contextmanager
    def unless_unfit(self, columns: Columns, role: str) -> Iterator[None]:
        """A column that was only found by its name must not make the file unreadable."""
        try:
            yield
        except InputError as error:
            if not columns[role].guessed:
                raise
            self.notes.facts["columns"].pop(role, None)
            self.notes.warnings.append(f"{error} The column was not read as {role}.")
