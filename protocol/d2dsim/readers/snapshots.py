"""A trace's snapshots, cut on demand from arrays that hold them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, overload

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.readers import times
from d2dsim.readers.recording import Snapshot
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


@dataclass(frozen=True)
class Trace(Sequence[Snapshot]):
    """The snapshots that were kept, in order of time."""

    parts: tuple[Part, ...]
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
        fields = {name: values for part in self.parts for name, values in part.cut(at).items()}
        start = int(self.starts[at])
        path = partial(self.path, start) if self.path else None
        return Snapshot(time=times.written(start, self.style), path=path, **fields)


def assemble(
    parts: tuple[Part, ...], timeline: Timeline, reading: Reading, path: Path | None = None
) -> Trace:
    """Join the users, which come first in `parts`, and any links. Ties go to the earlier time."""
    notes, busiest = reading.notes, reading.rounds.busiest if timeline.style else None
    users = np.diff(parts[0].bounds)
    kept = np.sort(np.argsort(-users, kind="stable")[:busiest])
    trace = Trace(parts, timeline.starts, timeline.style, kept, path)
    if timeline.style:
        notes.facts |= {"snapshots": len(kept), "time_span": [trace[0].time, trace[-1].time]}
    if busiest:
        notes.facts["snapshots_in_file"] = len(users)
        if busiest > len(users):
            notes.warn(f"rounds.busiest is {busiest:,}, but there are only {len(users):,} to keep.")
    return trace
