"""A file of positions and a file of measured links, joined by their labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from d2dsim import readers
from d2dsim.arrays import Floats, Ints
from d2dsim.errors import InputError
from d2dsim.readers.recording import Recording
from d2dsim.scenario.model import Scenario


@dataclass(frozen=True)
class Measurements:
    """Received powers between users whose places are known."""

    places_m: Floats  # two columns, or three with heights
    u: Ints  # rows of `places_m`; no pair is there twice
    v: Ints
    power_dbm: Floats  # two columns, for the two directions
    warnings: list[str] = field(default_factory=list)


def read_measurements(positions: Mapping[str, Any], links: Mapping[str, Any]) -> Measurements:
    """Each argument is the keys of `[network]` that read that file."""
    placed, linked = _read("positions", positions), _read("links", links)
    people, table = placed.snapshots[0], linked.snapshots[0]
    if table.rx_power_dbm is None:
        raise InputError(
            f"{links['file']} has no column of received power that was recognised. Name the "
            """columns, as in --set 'links.columns={u = "src", v = "dst", rssi = "power"}'"""
        )
    assert people.xy_m is not None and table.u is not None and table.v is not None
    row_of = {placed.labels[user]: row for row, user in enumerate(people.ids)}
    labels = [linked.labels[user] for user in table.ids]
    if unknown := [label for label in labels if label not in row_of]:
        raise InputError(
            f"{len(unknown):,} of the {len(labels):,} labels in {links['file']} have no position, "
            f"such as {_some(unknown)}; {positions['file']} has {_some(list(row_of))}. Use the "
            "same labels in both, or leave users out with --set 'links.ignore_users=[...]'"
        )
    rows = np.array([row_of[label] for label in labels], np.int64)
    u, v = rows[table.u], rows[table.v]
    # Unlike a run, a fit does read heights.
    warnings = [w for w in (*placed.warnings, *linked.warnings) if "read into distances" not in w]

    kept = np.isfinite(table.rx_power_dbm).all(axis=1)
    for name, place in (("floors", people.floor), ("buildings", people.building)):
        if place is not None and (across := kept & (place[u] != place[v])).any():
            warnings.append(f"{across.sum():,} links between {name} were left out of the fit.")
            kept &= ~across
    places_m = people.xy_m
    if people.z_m is not None and np.isnan(people.z_m).any():
        warnings.append("Some heights are missing, so distances are taken on the ground.")
    elif people.z_m is not None and len(np.unique(people.z_m)) > 1:
        places_m = np.column_stack([places_m, people.z_m])
    return Measurements(places_m, u[kept], v[kept], table.rx_power_dbm[kept], warnings)


def _read(kind: str, keys: Mapping[str, Any]) -> Recording:
    try:
        recording = readers.read_recording(Scenario(network={**keys, "kind": kind}).network)
    except InputError as error:  # here the keys of [network] go by the name of their file
        text = str(error)
        if "network." in text:
            text = f"{text.replace('network.', f'{kind}.')} (Give such keys with --set.)"
        raise InputError(text) from None
    if len(recording.snapshots) != 1:
        raise InputError(
            f"{keys['file']} has {len(recording.snapshots):,} times, and a fit takes one network; "
            f"leave time out of {kind}.columns"
        )
    return recording


def _some(labels: list[str]) -> str:
    return ", ".join(map(repr, labels[:3])) + (", ..." if len(labels) > 3 else "")
