"""The paper's last experiment: what does a wider sharing range gain, and what does it cost?

The paper's protocol, with ties broken by ID and by hash, beside `adaptive` and two yardsticks that
know every gain for free. The disk has the paper's density and, to be quick, a fifth of its users.
Give another number of users as the argument: the paper has 10000.
"""

import sys
from pathlib import Path

import numpy as np

import d2dsim
from d2dsim import theory
from d2dsim.plot import error_bars, panels, save

USERS = int(sys.argv[1]) if sys.argv[1:] else 2000
RANGES_M, REPLICATIONS = [10, 15, 20, 30, 50, 100], 3
DISK = d2dsim.Scenario(network={"users": USERS, "radius_m": 10 * USERS**0.5})
PANELS = {
    "delivered_welfare_per_user": "Delivered welfare per user",
    "failure_rate": "Share of matched pairs that fail",
    "termination_time_s": "Termination time (s)",
    "messages_per_user": "Messages per user",
}


def scheduled(schedule, result, table):
    """Welfare per user by a yardstick. A coin picks each sender, and power is as adaptive's."""
    transfers = table[["u", "v", "weight"]].to_numpy(float)
    turned = np.random.default_rng(result.summary["seed"]).random(len(table)) < 0.5
    transfers[turned, :2] = transfers[turned, 1::-1]
    spare_db = (84.95 - 35 * np.log10(table.distance_m.clip(1)) - 27).clip(0)
    xy_m = result.users[["x_m", "y_m"]]
    return schedule(xy_m, transfers, power_db=-spare_db / 2).welfare / len(xy_m)


def flashlinq(result):
    return scheduled(theory.flashlinq_schedule, result, result.pairs)


def central(result):
    useful = result.links.query("distance_m <= 50")  # longer links only slow the search
    return scheduled(theory.central_schedule, result, useful)


YARDSTICKS = {"flashlinq": "FlashLinQ's rule", "central": "Central search"}
PROTOCOLS = {
    "greedy, the paper's": {"extensions.metrics": {"flashlinq": flashlinq, "central": central}},
    "adaptive": {"protocol.name": "adaptive"},
    "greedy, hash ties": {"protocol.tie_break": "hash"},
}

figure, axes = panels(2, 2)
studies = {}
for series, (name, changes) in enumerate(PROTOCOLS.items()):
    print(f"Simulating {name}...", file=sys.stderr)
    study = d2dsim.sweep(DISK.replace(changes), {"network.range_m": RANGES_M}, REPLICATIONS)
    studies[name] = study
    for ax, (metric, caption) in zip(axes, PANELS.items(), strict=True):
        error_bars(ax, RANGES_M, study.estimates(metric), series, label=name)
        ax.set(xlabel="Sharing range (m)", ylabel=caption)
    for warning in study.warnings:
        print(f"Warning: {warning}", file=sys.stderr)

papers = next(iter(studies.values()))
for series, (metric, name) in enumerate(YARDSTICKS.items(), len(PROTOCOLS)):
    error_bars(axes[0], RANGES_M, papers.estimates(metric), series, label=name, linestyle="--")
for ax in axes:
    ax.set_ylim(0, None)
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
figure.suptitle(f"{USERS:,} users at the paper's density: {REPLICATIONS} runs, 95% intervals")
stem = Path(__file__).resolve().parents[1] / "plots" / "range_experiment"
save(figure, stem)

for metric, caption in PANELS.items():
    rows = {name: study.estimates(metric) for name, study in studies.items()}
    if metric == "delivered_welfare_per_user":
        rows |= {name: papers.estimates(yardstick) for yardstick, name in YARDSTICKS.items()}
    print(f"\n{caption:34}", *(f"{range_m:5} m" for range_m in RANGES_M))
    for name, estimates in rows.items():
        print(f"  {name:32}", *(f"{each.value:7.3f}" for each in estimates))
print(f"\nFigure: {stem}.png")
