"""Readers of users' files, graphs and arrays. Each gives a `Recording`.

The modules behind these functions load Arrow, pandas and PROJ, so they are imported on first use.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError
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

    With a time column there is a snapshot for each time, or for each `window` of seconds (of
    steps, for step numbers). `busiest` keeps only that many, those with most users.
    """
    from d2dsim.readers import reader

    timed = "time" in (settings.columns or {})
    if rounds and not timed and (names := rounds.changed("window", "busiest")):
        raise InputError(f"rounds.{names[0]} needs a file with network.columns.time")
    window, busiest = (rounds.window, rounds.busiest) if rounds else (None, None)
    return replace(reader.read_recording(settings, window, busiest), timed=timed)


def from_graph(graph: Any) -> Recording:
    """Read a NetworkX graph by the same rules as a file."""
    from d2dsim.readers import graphs

    return graphs.from_networkx(graph)


def from_positions(array: Any) -> Recording:
    """Read an (n, 2) array of metres. Users are numbered from 0."""
    from d2dsim.readers import positions

    return positions.from_array(array)


def write_graph(recording: Recording, path: str | Path) -> None:
    """Write one snapshot as GraphML that reads back to the same users, links and numbers.

    Read it as a `links` network, or as `positions` if the snapshot has no list of links.
    """
    from d2dsim.readers import graphml

    graphml.write(recording, Path(path))
