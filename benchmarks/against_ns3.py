"""The CSMA handshake beside ns-3's 802.11a, on the same positions, weights and timers."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from harness import LIKE_NS3, disk, run_peer

import d2dsim
from d2dsim.stats import ratio_interval

MEASURES = ("Matched welfare", "Frames sent", "Termination time (ms)")
WIDEST = 0.05  # an interval may reach this far to either side of its estimate

# ns-3's AwgnErrorTableBcc32 at 6 Mbit/s. It scales that table to the frame's 64 bytes.
ERROR_OF_32_BYTES = {
    -3.5: 1, -3: 0.995, -2.5: 0.9408, -2: 0.8259, -1.5: 0.5895, -1: 0.3083, -0.5: 0.1254,
    0: 0.0344, 0.5: 0.0085, 1: 0.0015, 1.5: 0.00024, 2: 0.00009, 2.5: 0,
}  # fmt: skip
RECEIVERS = {
    "The preset's": {},
    "ns-3's": {
        "radio.preamble_sinr_db": 4,
        "radio.error_curve": [[db, 1 - (1 - e) ** 2] for db, e in ERROR_OF_32_BYTES.items()],
    },
}


def by_d2dsim(keys: dict[str, Any]) -> tuple[float, float, float]:
    found = d2dsim.simulate(d2dsim.Scenario().replace(keys)).summary
    return found["matched_welfare"], found["messages"]["total"], 1000 * found["termination_time_s"]


def by_ns3(keys: dict[str, Any], kept: Path | None) -> tuple[float, float, float]:
    if kept and kept.exists():
        found = json.loads(kept.read_text())
    else:
        found = run_peer("ns-3", keys, f"--seed={keys['seed']}")
        if kept:
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text(json.dumps(found))
    return found["welfare"], found["frames"]["total"], 1000 * found["termination_time_s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=110)
    parser.add_argument("--keep", type=Path, help="a folder that keeps ns-3's results for reuse")
    options = parser.parse_args()

    print("| Density | Receiver | Measure | d2dsim | ns-3 | Difference (95% interval) |")
    print("|---|---|---|---|---|---|")
    widest = 0.0
    for density in (1, 2):
        runs = [disk(300, density=density) | {"seed": k} for k in range(1, options.seeds + 1)]
        names = (f"density-{density}-seed-{keys['seed']}.json" for keys in runs)
        paths = [options.keep and options.keep / name for name in names]
        theirs = np.array(list(map(by_ns3, runs, paths)))
        for receiver, own_keys in RECEIVERS.items():
            ours = np.array([by_d2dsim(keys | LIKE_NS3 | own_keys) for keys in runs])
            for measure, own, peer in zip(MEASURES, ours.T, theirs.T, strict=True):
                ratio, low, high = ratio_interval(own, peer)
                widest = max(widest, (high - low) / 2)
                print(
                    f"| {density}x | {receiver} | {measure} | {own.mean():.1f} | {peer.mean():.1f} "
                    f"| {ratio - 1:+.1%} ({low - 1:+.1%} to {high - 1:+.1%}) |",
                    flush=True,
                )
    verdict = "met" if widest <= WIDEST else "MISSED: run more seeds"
    print(f"\nThe widest interval is ±{widest:.1%}. Target ±{WIDEST:.0%}: {verdict}")


if __name__ == "__main__":
    main()
