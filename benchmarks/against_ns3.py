"""The CSMA handshake beside ns-3's 802.11a, on the same positions, weights and timers."""

import sys

import pandas as pd
from harness import LIKE_NS3, disk, run_peer

import d2dsim
from d2dsim.stats import ratio_interval

SEEDS = int(sys.argv[1]) if len(sys.argv) > 1 else 40
TOLERANCE = {"welfare": 0.01, "frames": 0.15, "termination_ms": 0.15}

print("| Density | Measure | d2dsim | ns-3 | Difference (95% interval) | Target |")
print("|---|---|---|---|---|---|")
for density in (1, 2):
    ours, theirs = [], []
    for seed in range(1, SEEDS + 1):
        keys = disk(300, density=density) | {"seed": seed}
        own = d2dsim.simulate(d2dsim.Scenario().replace(keys | LIKE_NS3)).summary
        peer = run_peer("ns-3", keys, f"--seed={seed}")
        ours.append((own["matched_welfare"], own["messages"]["total"], own["termination_time_s"]))
        theirs.append((peer["welfare"], peer["frames"]["total"], peer["termination_time_s"]))
    a, b = (pd.DataFrame(rows, columns=list(TOLERANCE)) * [1, 1, 1000] for rows in (ours, theirs))
    for name, tolerance in TOLERANCE.items():
        ratio, low, high = ratio_interval(a[name], b[name])
        print(
            f"| {density}x | {name} | {a[name].mean():.1f} | {b[name].mean():.1f} "
            f"| {ratio - 1:+.1%} ({low - 1:+.1%} to {high - 1:+.1%}) "
            f"| {tolerance:.0%}: {'met' if abs(ratio - 1) <= tolerance else 'MISSED'} |"
        )
