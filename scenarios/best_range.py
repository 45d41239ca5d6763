"""How does the best sharing range move with user density, subchannels and path loss?

2,500 users in a disk, by default of 500 m: the paper's density. The handshake is lossless, which
is quicker and forms the same pairs; the transfers go over the radio.
"""

import math
import sys
from pathlib import Path

import d2dsim
from d2dsim.plot import error_bars, panels, save

USERS, REPLICATIONS = 2500, 12
BASE = d2dsim.Scenario(network={"users": USERS, "radius_m": 500}, channel={"handshake": "abstract"})
# For each panel: the values on its x axis, and the change that gives each.
QUESTIONS = {
    "Users per km²": {
        round(USERS / (math.pi * (radius_m / 1000) ** 2)): {"network.radius_m": radius_m}
        for radius_m in (2000, 1000, 500, 250)
    },
    "Subchannels": {count: {"radio.subchannels": count} for count in (1, 3, 10, 30)},
    "Path-loss exponent": {power: {"radio.exponent": power} for power in (2.5, 3, 3.5, 4)},
}
ANSWERS = {"range_m": "Best range (m)", "delivered_welfare_per_user": "Delivered welfare per user"}

figure, axes = panels(len(ANSWERS), len(QUESTIONS))
for column, (question, changes) in enumerate(QUESTIONS.items()):
    print(question)
    found = []
    for value, change in changes.items():
        best = d2dsim.best_range(BASE.replace(change), replications=REPLICATIONS)
        found.append(answer := best.summary)
        print(
            f"{value:8g}: {best.range_m:5.1f} m ({answer['range_m_ci_low']:.1f} to "
            f"{answer['range_m_ci_high']:.1f}), {answer['delivered_welfare_per_user']:.3f} per user"
        )
        for warning in best.warnings:
            print(f"Warning: {warning}", file=sys.stderr)

    for row, (name, caption) in enumerate(ANSWERS.items()):
        ax = axes[row * len(QUESTIONS) + column]
        ends = (name, f"{name}_ci_low", f"{name}_ci_high")
        error_bars(ax, changes, [[answer[end] for end in ends] for answer in found], row)
        scale = "log" if max(changes) > 10 * min(changes) else "linear"
        ax.set(xlabel=question, ylabel=caption, xscale=scale)
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        ax.set_xticks(list(changes), [f"{value:,g}" for value in changes])
        ax.minorticks_off()

figure.suptitle(f"The best range for {USERS:,} users, and what it delivers, with 95% intervals")
save(figure, Path(__file__).resolve().parents[1] / "plots" / "best_range")
