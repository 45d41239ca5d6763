"""d2dsim beside its peers, beside 0.1.0 and beside itself at ten times the size.

Each figure is a ratio of medians within one run. The contestants take turns, so that a slow spell
of the machine falls on all. Name some parts to run only those. Keep the machine idle meanwhile.
"""

import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any
from unittest.mock import patch

import simpy
from harness import LIKE_NS3, LOSSLESS, disk, environment, run_bare_simpy, run_d2dsim, run_peer

import d2dsim

Run = dict[str, Any]


def in_turns(turns: int, *contestants: Callable[[], Run]) -> list[Run]:
    """For each contestant, a run of its own with the median time and memory."""
    found = [[contestant() for contestant in contestants] for _ in range(turns)]
    return [
        runs[0]
        | {
            name: statistics.median(run[name] for run in runs)
            for name in ("seconds", "peak_bytes")
            if name in runs[0]
        }
        for runs in zip(*found, strict=True)
    ]


def row(
    work: str, over: Run, under: Run, name: str = "seconds", least: float = 0, most: float = 0
) -> None:
    """Print one run's time or memory over another's, and whether that keeps to its target."""
    unit, scale = ("s", 1) if name == "seconds" else ("GB", 1e9)
    ratio, target = over[name] / under[name], ""
    if least or most:
        is_met = ratio >= least if least else ratio <= most
        target = f"at {'least' if least else 'most'} {least or most:.3g}: "
        target += "met" if is_met else "MISSED"
    measured = f"{over[name] / scale:.3g} {unit} over {under[name] / scale:.3g} {unit}"
    print(f"| {work} | {measured} | {ratio:.3g} | {target} |", flush=True)


def race(work: str, peer: str, keys: dict, ours: dict, least: float, turns: int) -> None:
    """Both run on one network, and must reach the same pairs."""
    own, other = in_turns(turns, partial(run_d2dsim, keys | ours), partial(run_peer, peer, keys))
    if sorted(own["pairs"]) != sorted(other["pairs"]):
        sys.exit(f"{work}: d2dsim and {peer} reached different matchings")
    row(f"{work}: {peer} over d2dsim", other, own, least=least)


def peers() -> None:
    race("Lossless, 100,000 users", "plain SimPy", disk(100_000), LOSSLESS, 20, turns=3)
    race("Lossless, 1,000 users", "PyDistSim", disk(1000), LOSSLESS, 20, turns=3)
    race("Lossless, 1,000 users", "wsnsimpy", disk(1000), LOSSLESS, 100, turns=1)


def ns3() -> None:
    race("CSMA, 3,000 users", "ns-3", disk(3000), LIKE_NS3, 100, turns=1)


def floor() -> None:
    keys, resume, wakes = disk(100_000) | LOSSLESS, simpy.Process._resume, -100_000

    def counted(process: simpy.Process, event: simpy.Event) -> None:
        nonlocal wakes  # starts are not counted: the bare processes have them too
        wakes += 1
        resume(process, event)

    with patch.object(simpy.Process, "_resume", counted):
        d2dsim.simulate(d2dsim.Scenario().replace(keys))
    runs = in_turns(3, partial(run_d2dsim, keys), partial(run_bare_simpy, 100_000, wakes))
    row(f"Lossless, 100,000 users, over bare SimPy processes woken {wakes:,} times", *runs)


def command(*words: str, released: bool = False) -> Run:
    start, quiet = time.perf_counter(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run([sys.executable, *words], check=True, env=environment(released), **quiet)
    return {"seconds": time.perf_counter() - start}


def beside_release(work: str, keys: dict, least: float, most_memory: float, turns: int) -> None:
    run = partial(run_d2dsim, keys)
    old, new = in_turns(turns, partial(run, released=True), run)
    row(f"{work}: 0.1.0's time over today's", old, new, least=least)
    row(f"{work}: today's memory over 0.1.0's", new, old, "peak_bytes", most=most_memory)


def release() -> None:
    beside_release("Lossless, 100,000 users", disk(100_000) | LOSSLESS, 1 / 1.1, 1.1, turns=3)
    beside_release("Default radio, 10,000 users", {}, 1 / 1.1, 1.1, turns=15)
    run_disk = partial(command, "-m", "d2dsim", "run", "disk")
    runs = in_turns(9, partial(run_disk, released=True), run_disk)
    row("`d2dsim run disk`, start to exit: 0.1.0's time over today's", *runs, least=1.5)


def million() -> None:
    beside_release("Default radio, a million users", disk(1_000_000, range_m=20), 2, 1, turns=3)


def growth() -> None:
    sizes = (1000, 10_000, 100_000)
    for preset in (None, "wifi", "nr-sidelink", "lte-sidelink"):
        keys = (disk(users, range_m=20) | {"radio.preset": preset} for users in sizes)
        for small, large in pairwise(in_turns(3, *(partial(run_d2dsim, each) for each in keys))):
            work = f"{preset or 'Slotted'}, {large['users']:,} over {small['users']:,} users"
            row(f"{work}: time", large, small, most=15)
            row(f"{work}: memory", large, small, "peak_bytes", most=11)


def data() -> None:
    keys = disk(1000, range_m=20) | {"radio.doppler_hz": 8}
    runs = in_turns(3, *(partial(run_d2dsim, keys | {"sharing.bytes": 10**k}) for k in (6, 5)))
    row("1 MB over 100 kB a pair: time", *runs, most=11)
    row("1 MB over 100 kB a pair: memory", *runs, "peak_bytes", most=1.05)


def rounds() -> None:
    keys = disk(1000, range_m=20) | LOSSLESS | {"rounds.mean_stay_s": 100}
    runs = in_turns(1, *(partial(run_d2dsim, keys | {"rounds.count": n}) for n in (1000, 100)))
    row("1,000 over 100 rounds, users coming and going: memory", *runs, "peak_bytes", most=1.05)


def start_up() -> None:
    imports = partial(command, "-c", "import numpy, scipy.stats, pandas")
    runs = in_turns(5, partial(command, "-m", "d2dsim", "--help"), imports)
    row("`d2dsim --help` over importing NumPy, SciPy's stats and pandas", *runs, most=1 / 3)


PARTS = {
    part.__name__: part
    for part in (peers, ns3, floor, release, million, growth, data, rounds, start_up)
}
if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
print(f"Python {platform.python_version()} on {platform.machine()}\n")
print("| Work | Measured | Ratio | Target |\n|---|---|---|---|")
for name in sys.argv[1:] or PARTS:
    PARTS[name]()
