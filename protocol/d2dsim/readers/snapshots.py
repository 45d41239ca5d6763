"""A trace's snapshots, cut on demand from arrays that hold them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from d2dsim.arrays import Array, Flags, Ints
from d2dsim.readers import times
from d2dsim.readers.notes import Notes
from d2dsim.readers.recording import Snapshot
from d2dsim.readers.times import Timeline


def repeats(*keys: Array) -> Flags:
    """Which entries of sorted keys equal the entry before them in every key."""
    same = np.zeros(len(keys[0]), dtype=bool)
    same[1:] = np.logical_and.reduce([key[1:] == key[:-1] for key in keys])
    return same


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

    def __len__(self) -> int:
        return len(self.kept)

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...
    @overload
    def __getitem__(self, index: slice) -> "Trace": ...
    def __getitem__(self, index: int | slice) -> "Snapshot | Trace":
        if isinstance(index, slice):
            return Trace(self.parts, self.starts, self.style, self.kept[index])
        at = int(self.kept[index])
        fields = {name: values for part in self.parts for name, values in part.cut(at).items()}
        return Snapshot(time=times.written(int(self.starts[at]), self.style), **fields)


def assemble(
    parts: tuple[Part, ...], timeline: Timeline, busiest: int | None, notes: Notes
) -> Trace:
    """Join the users, which come first in `parts`, and any links. Ties go to the earlier time."""
    users = np.diff(parts[0].bounds)
    kept = np.sort(np.argsort(-users, kind="stable")[:busiest])
    trace = Trace(parts, timeline.starts, timeline.style, kept)
    if timeline.style:
        notes.facts |= {"snapshots": len(kept), "time_span": [trace[0].time, trace[-1].time]}
    if busiest:
        notes.facts["snapshots_in_file"] = len(users)
        if busiest > len(users):
            notes.warn(f"rounds.busiest is {busiest:,}, but there are only {len(users):,} to keep.")
    return trace
