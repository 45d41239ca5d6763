"""Two protocols compared in pairs, on a metric of your own: the share of users who are served."""

import sys

import d2dsim
from d2dsim.plot import error_bars, panels, save

USERS = int(sys.argv[1]) if sys.argv[1:] else 1000
RANGES_M = [10, 15, 20, 30, 40]


def served(result):
    return (result.users.welfare > 0).mean()


disk = d2dsim.Scenario(
    network={"users": USERS, "radius_m": 10 * USERS**0.5},
    extensions={"metrics": {"served": served}},
)
vary = {"protocol.name": ["greedy", "link-aware"], "network.range_m": RANGES_M}
study = d2dsim.sweep(disk, vary, 8, baseline={"protocol.name": "greedy"})
gains = study.differences[["served_mean", "served_ci_low", "served_ci_high"]]
print(gains.set_axis(RANGES_M).round(3))

figure, (ax,) = panels()
error_bars(ax, RANGES_M, gains.to_numpy())
ax.axhline(0, color="black", linewidth=0.8)
ax.set(xlabel="Sharing range (m)", ylabel="Share served: link-aware less greedy")
save(figure, "paired")
