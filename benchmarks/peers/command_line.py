"""What every Python peer reads and prints: `PEER users.txt links.txt [--range-m R]`.

users.txt has a line `x y` (metres) for each user, whose ID is the line number from 0.
links.txt has a line `u v weight` for each pair of users within range.

As in d2dsim, the garbage collector is off while the clock runs.
"""

import argparse
import gc
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lossless import ACCEPT, PROPOSE, User


@dataclass
class Inputs:
    positions_m: list[tuple[float, float]]
    links: list[tuple[int, int, float]]
    range_m: float

    def near_together(self) -> list[int]:
        """The users square by square of the map. Made in this order, neighbours share the cache."""
        side_m = 4 * self.range_m
        squares = [(x // side_m, y // side_m) for x, y in self.positions_m]
        return sorted(range(len(squares)), key=squares.__getitem__)

    def weights_by_user(self) -> list[dict[int, float]]:
        weights: list[dict[int, float]] = [{} for _ in self.positions_m]
        for u, v, weight in self.links:
            weights[u][v] = weights[v][u] = weight
        return weights


# Builds a simulation, and returns its users and the call that runs it to the end.
SetUp = Callable[[Inputs], tuple[list[User], Callable[[], object]]]


def read_inputs(description: str | None) -> Inputs:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("users", type=Path, help="one line `x y` per user, in metres")
    parser.add_argument("links", type=Path, help="one line `u v weight` per link")
    parser.add_argument("--range-m", type=float, default=30.0, help="the range of those links")
    options = parser.parse_args()
    path = options.users
    try:
        positions_m = [(float(x), float(y)) for x, y in _rows(path)]
        path = options.links
        links = [(int(u), int(v), float(weight)) for u, v, weight in _rows(path)]
    except (OSError, ValueError) as error:
        parser.error(f"cannot read {path} (see --help for its format): {error}")
    for u, v, _ in links:
        if u == v or min(u, v) < 0 or max(u, v) >= len(positions_m):
            parser.error(f"{path}: link {u} {v} must join two users of {options.users}")
    return Inputs(positions_m, links, options.range_m)


def _rows(path: Path) -> list[list[str]]:
    return [line.split() for line in path.read_text().splitlines()]


def outcome(users: list[User]) -> dict[str, object]:
    committed = {(user.id, user.partner) for user in users if user.partner is not None}
    pairs = sorted((u, v) for u, v in committed if u < v and (v, u) in committed)
    frames = {kind: sum(user.sent[kind] for user in users) for kind in (PROPOSE, ACCEPT)}
    decisions_ms = [user.decided_at_ms for user in users if user.decided_at_ms is not None]
    return {
        "pairs": pairs,
        "frames": {**frames, "total": sum(frames.values())},
        "termination_time_s": max(decisions_ms, default=0) / 1000,
        "half_open": len(committed) - 2 * len(pairs),
        "undecided": len(users) - len(decisions_ms),
    }


def main(set_up: SetUp, description: str | None) -> None:
    inputs = read_inputs(description)
    gc.disable()
    began = time.perf_counter()
    users, run = set_up(inputs)
    setup_seconds = time.perf_counter() - began
    run()
    result = outcome(users)
    seconds = time.perf_counter() - began
    print(json.dumps({"seconds": seconds, "setup_seconds": setup_seconds, **result}))
