"""Delivery against distance on a highway, for comparison with published curves.

Vehicles stand at random on a ring road, and each broadcasts periodically from a random phase. All
of it goes through the public interface, so it runs over any medium access.
"""

import csv
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import d2dsim

_PHASES = range(1_000_000)


def winner_b1(effective_height_m: float) -> Callable[[np.ndarray, float], np.ndarray]:
    """The path loss of both papers, for `radio.path_loss`: WINNER+ B1 in sight, from 3 m."""

    def loss_db(distance_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        log_m, log_ghz = np.log10(np.maximum(distance_m, 3)), math.log10(frequency_hz / 1e9)
        near = 22.7 * log_m + 27 + 20 * log_ghz
        far = 40 * log_m + 7.56 - 34.6 * math.log10(effective_height_m) + 2.7 * log_ghz
        free_space = 20 * log_m + 46.4 + 20 * math.log10(frequency_hz / 5e9)
        is_near = distance_m < 4 * effective_height_m**2 * frequency_hz / 3e8
        return np.maximum(np.where(is_near, near, far), free_space)

    return loss_db


def noise_figure_db(noise_dbm: float, bandwidth_hz: float) -> float:
    """The `radio.noise_figure_db` that gives this noise."""
    return noise_dbm + 174 - 10 * math.log10(bandwidth_hz)


def read_curves(path: Path, settings: Sequence[str]) -> list[tuple[dict[str, float], list[dict]]]:
    """Each combination of the file's `settings` columns, with its rows in order of distance."""
    curves = defaultdict(list)
    with path.open(newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file)
        if missing := {*settings, "distance_m"} - {*(reader.fieldnames or ())}:
            raise SystemExit(f"{path} has no column {', '.join(sorted(missing))}")
        for text in reader:
            row = {name: float(value or "nan") for name, value in text.items()}
            curves[tuple(row[name] for name in settings)].append(row)
    return [
        (dict(zip(settings, values, strict=True)), sorted(rows, key=lambda row: row["distance_m"]))
        for values, rows in curves.items()
    ]


def delivery(
    radio: dict[str, Any],
    distances_m: Sequence[float],
    *,
    vehicles_per_m: float,
    rate_hz: float,
    size_bytes: int,
    road_m: float = 4000,
    warm_up_s: float = 3,
    measured_s: float = 2,
    seed: int = 1,
    sharing: dict[str, Any] | None = None,
) -> np.ndarray:
    """The share of frames that arrive, at each of some ascending distances.

    A pair of vehicles counts for the distance that is nearest to its own. A frame counts if it is
    generated in the measured time, whether or not the radio ever sends it.
    """
    edges_m = (np.array(distances_m[1:]) + distances_m[:-1]) / 2
    offered, arrived = np.zeros(len(distances_m)), [0] * len(distances_m)
    period_s, end_s = 1 / rate_hz, warm_up_s + measured_s

    class Broadcaster(d2dsim.Protocol):
        def start(self) -> None:
            links = self.links()
            bins = np.searchsorted(edges_m, [link.distance_m for link in links.values()])
            self.bin_of = dict(zip(links, bins.tolist(), strict=True))
            self.audience = np.bincount(bins, minlength=len(distances_m))
            self.set_alarm("frame", period_s * self.toss(_PHASES) / len(_PHASES))

        def on_alarm(self, name: str) -> None:
            counts = warm_up_s <= self.time_s() < end_s
            if counts:
                offered[:] += self.audience
            self.broadcast("status", counts, size_bytes=size_bytes)
            if self.time_s() < end_s:  # one more, so that the last that count meet the full load
                self.set_alarm("frame", period_s)
            else:
                self.finish()

        def receive(self, messages: Sequence[Any]) -> None:
            for message in messages:
                if message.data:
                    arrived[self.bin_of[message.sender]] += 1

    network = {
        "kind": "rectangle",
        "users": round(vehicles_per_m * road_m),
        "width_m": road_m,
        "height_m": 0.001,
        "wrap": True,
        "range_m": float(2 * distances_m[-1] - edges_m[-1]),
    }
    tables = {"radio": radio, "protocol": {"name": Broadcaster}, "sharing": sharing or {}}
    d2dsim.simulate(d2dsim.Scenario(seed=seed, network=network, **tables))
    return np.array(arrived) / offered
