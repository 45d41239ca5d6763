"""Readers of users' files, graphs and arrays. Each gives a `Recording`.

The modules behind these functions load Arrow, pandas and PROJ, so they are imported on first use.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from d2dsim.readers.recording import Recording
from d2dsim.scenario.network import NetworkSettings
from d2dsim.scenario.rounds import RoundSettings

__all__ = ["from_graph", "from_positions", "read_recording", "write_graph"]


def read_recording(
    settings: NetworkSettings,
    rounds: RoundSettings | None = None,
    progress: Callable[[float], None] | None = None,
) -> Recording:
    """Read the file of a `positions` or `links` network.

    A file with times gives a snapshot for each round. `progress` is told the share that is done.
    """
    from d2dsim.readers import reader

    return reader.from_file(settings, rounds or RoundSettings(), progress or (lambda _: None))


def from_graph(graph: Any) -> Recording:
    """Read a NetworkX graph by the same rules as a file."""
    from d2dsim.readers import reader

    return reader.from_graph(graph)


def from_positions(array: Any) -> Recording:
    """Read an (n, 2) array of metres. Users are numbered from 0."""
    from d2dsim.readers import points

    return points.from_array(array)


def write_graph(recording: Recording, path: str | Path) -> None:
    """Write one snapshot as GraphML that reads back to the same users, links and numbers.

    Read it as a `links` network, or as `positions` if the snapshot has no list of links.
    """
    from d2dsim.readers import writing

    writing.write(recording, Path(path))
