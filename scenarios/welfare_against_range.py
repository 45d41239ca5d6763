"""Does a longer range always help? The paper's disk, with and without failed transfers.

The handshake is lossless, so every failure is one of sharing over the default radio.
"""

from pathlib import Path

import d2dsim
from d2dsim.plot import error_bars, panels, save

RUNS, RANGE = 6, "network.range_m"

scenario = d2dsim.Scenario.load("disk", {"channel.handshake": "abstract"})
ranges_m = [4, 7, 10, 13, 16, 19, 22, 26, 30, 35, 40, 50, 60, 80]
study = d2dsim.sweep(scenario, {RANGE: ranges_m}, RUNS)

matched = study.estimates("matched_welfare_per_user")
delivered = study.estimates("delivered_welfare_per_user")
print(f"Welfare per user: {scenario.network.users:,} users, {RUNS} runs a point, 95% intervals\n")
print("range (m)  no failures    with failures  pairs that fail")
rows = zip(ranges_m, study.summary["failure_rate_mean"], matched, delivered, strict=True)
for range_m, failed, *measured in rows:
    cells = (f"{mean:.3f} ± {high - mean:.3f}" for mean, _, high in measured)
    print(f"{range_m:9}", *cells, f"{failed:5.1%}", sep="  ")

figure, (ax,) = panels()
error_bars(ax, ranges_m, matched, 0, label="without failures")
error_bars(ax, ranges_m, delivered, 1, label="with failures")
ax.set(xlabel="Range (m)", ylabel="Welfare per user (units of weight)")
ax.legend(frameon=False)
save(figure, Path(__file__).resolve().parents[1] / "plots" / "welfare_against_range")
