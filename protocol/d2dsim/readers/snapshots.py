"""A trace's snapshots, cut on demand from arrays that hold them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, overload

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.readers import times
from d2dsim.readers.recording import Snapshot
from d2dsim.readers.sorting import ranked
from d2dsim.readers.tables import Reading
from d2dsim.readers.timeline import Timeline

Path = Callable[[int, int], Floats]  # a round's start in ticks, and an ID -> `Snapshot.path`


@dataclass(frozen=True)
class Part:
    """Fields of `Snapshot` for all users or all links, one snapshot after another."""

    fields: dict[str, Array]
    bounds: Ints

    @classmethod
    def of(cls, fields: dict[str, Array], snapshot: Ints, count: int) -> "Part":
        """`snapshot` ascends, and says which of `count` snapshots each entry is in."""
        return cls(fields, np.searchsorted(snapshot, np.arange(count + 1)))

    def cut(self, index: int) -> dict[str, Any]:
        """The fields of one snapshot."""
        start, stop = self.bounds[index : index + 2]
        return {name: values[start:stop] for name, values in self.fields.items()}

    def users(self) -> Ints:
        """How many each snapshot has, if the entries are users."""
        return np.diff(self.bounds)


@dataclass(frozen=True)
class LinksPart:
    """Links whose ends are IDs. A snapshot's users are these, and the ends of `other_rows`."""

    links: Part
    other_rows: Part

    def cut(self, index: int) -> dict[str, Any]:
        """The fields of one snapshot."""
        links, others = self.links.cut(index), self.other_rows.cut(index)
        ids, ends = ranked(np.concatenate([links["u"], links["v"], others["u"], others["v"]]))
        u, v = ends[: 2 * len(links["u"])].reshape(2, -1)
        return links | {"ids": ids, "u": u, "v": v}

    def users(self) -> Ints:
        """How many each snapshot has."""
        count, parts = len(self.links.bounds) - 1, (self.links, self.other_rows)
        ends = np.concatenate([part.fields[end] for part in parts for end in "uv"])
        within = np.concatenate(
            [np.arange(count).repeat(np.diff(p.bounds)) for p in parts for _ in "uv"]
        )
        size = int(ends.max(initial=0)) + 1
        return np.bincount(ranked(within * size + ends)[0] // size, minlength=count)


@dataclass(frozen=True)
class Trace(Sequence[Snapshot]):
    """The snapshots that were kept, in order of time."""

    part: Part | LinksPart
    starts: Ints
    style: str | None
    kept: Ints
    path: Path | None = None

    def __len__(self) -> int:
        return len(self.kept)

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...
    @overload
    def __getitem__(self, index: slice) -> "Trace": ...
    def __getitem__(self, index: int | slice) -> "Snapshot | Trace":
        if isinstance(index, slice):
            return replace(self, kept=self.kept[index])
        at = int(self.kept[index])
        start = int(self.starts[at])
        path = partial(self.path, start) if self.path else None
        return Snapshot(time=times.written(start, self.style), path=path, **self.part.cut(at))


def assemble(
    part: Part | LinksPart, timeline: Timeline, reading: Reading, path: Path | None = None
) -> Trace:
    """All snapshots, or `rounds.busiest` of them. Ties go to the earlier time."""
    notes, busiest = reading.notes, reading.rounds.busiest if timeline.style else None
    count = len(timeline.starts)
    kept = (
        np.sort(np.argsort(-part.users(), kind="stable")[:busiest]) if busiest else np.arange(count)
    )
    trace = Trace(part, timeline.starts, timeline.style, kept, path)
    if timeline.style:
        notes.facts |= {"snapshots": len(kept), "time_span": [trace[0].time, trace[-1].time]}
    if busiest:
        notes.facts["snapshots_in_file"] = count
        if busiest > count:
            notes.warn(f"rounds.busiest is {busiest:,}, but there are only {count:,} to keep.")
    return trace
