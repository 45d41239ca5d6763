"""d2dsim beside its peers and beside itself at ten times the size, as ratios within one run.

Name some parts (peers, growth, rounds, help) to run only those. Keep the machine idle meanwhile.
"""

import platform
import statistics
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

from harness import LIKE_NS3, LOSSLESS, disk, run_d2dsim, run_peer


def middle(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """The run of median time."""
    return sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]


def row(work: str, measured: str, ratio: float, target: str, met: bool) -> None:
    verdict = "met" if met else "MISSED"
    print(f"| {work} | {measured} | {ratio:.3g} | {target} | {verdict} |", flush=True)


def race(work: str, peer: str, keys: dict, ours: dict, target: float, peer_runs: int) -> None:
    """Both run on one network, and must reach the same pairs."""
    own = middle([run_d2dsim(keys | ours) for _ in range(5)])
    other = middle([run_peer(peer, keys) for _ in range(peer_runs)])
    if sorted(own["pairs"]) != sorted(other["pairs"]):
        sys.exit(f"{work}: d2dsim and {peer} reached different matchings")
    ratio = other["seconds"] / own["seconds"]
    measured = f"{own['seconds']:.3g} s; {peer} {other['seconds']:.3g} s"
    row(work, measured, ratio, f"at least {target}", ratio >= target)


def peers() -> None:
    race("Lossless, 100,000 users", "plain SimPy", disk(100_000), LOSSLESS, 15, peer_runs=1)
    race("Lossless, 1,000 users", "PyDistSim", disk(1000), LOSSLESS, 20, peer_runs=3)
    race("Lossless, 1,000 users", "wsnsimpy", disk(1000), LOSSLESS, 100, peer_runs=1)
    race("CSMA, 1,000 users", "ns-3", disk(1000), LIKE_NS3, 20, peer_runs=3)
    race("Slotted radio and sharing, 10,000 users", "plain SimPy", disk(10_000), {}, 1, peer_runs=3)


def growth() -> None:
    """The sizes take turns, so that a slow spell of the machine falls on all of them."""
    sizes = (10_000, 100_000, 1_000_000)
    turns = [[run_d2dsim(disk(users, range_m=20)) for users in sizes] for _ in range(3)]
    runs = [middle(list(of_size)) for of_size in zip(*turns, strict=True)]
    for small, large in pairwise(runs):
        work = f"Default radio, {small['users']:,} to {large['users']:,} users"
        ratio = large["seconds"] / small["seconds"]
        measured = f"{small['seconds']:.3g} s to {large['seconds']:.3g} s"
        row(f"{work}: time", measured, ratio, "at most 15", ratio <= 15)
        ratio = large["peak_bytes"] / small["peak_bytes"]
        measured = f"{small['peak_bytes'] / 1e9:.2f} GB to {large['peak_bytes'] / 1e9:.2f} GB"
        row(f"{work}: peak memory", measured, ratio, "at most 11", ratio <= 11)
    peak_gb = runs[-1]["peak_bytes"] / 1e9
    row(
        "A million users, against 4 GB", f"{peak_gb:.2f} GB", peak_gb / 4, "at most 1", peak_gb <= 4
    )


def rounds() -> None:
    keys = disk(1000, range_m=20) | LOSSLESS | {"rounds.mean_stay_s": 100}
    few, many = (run_d2dsim(keys | {"rounds.count": count})["peak_bytes"] for count in (100, 1000))
    measured = f"{few / 1e6:.0f} MB to {many / 1e6:.0f} MB"
    work = "100 to 1,000 rounds, users coming and going: peak memory"
    row(work, measured, many / few, "at most 1.05", many / few <= 1.05)


def start_up() -> None:
    def seconds(*command: Any) -> float:
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    own, imports = (
        statistics.median(seconds(*command) for _ in range(9))
        for command in (
            (Path(sys.executable).with_name("d2dsim"), "--help"),
            (sys.executable, "-c", "import numpy, scipy.stats, pandas"),
        )
    )
    measured = f"{own:.3g} s; NumPy, SciPy's stats and pandas {imports:.3g} s"
    row("`d2dsim --help`", measured, own / imports, "at most 1/3", own <= imports / 3)


PARTS = {"peers": peers, "growth": growth, "rounds": rounds, "help": start_up}
if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
print(f"Python {platform.python_version()} on {platform.machine()}\n")
print("| Work | Measured | Ratio | Target | |\n|---|---|---|---|---|")
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
