"""How close does greedy matching come to the best possible on G(n, d/n)?

The paper divides by Proposition 1's bound. This also divides by the exact optimum.
"""

from pathlib import Path

import numpy as np

import d2dsim
from d2dsim import theory
from d2dsim.plot import error_bars, look, panels, save

USERS, RUNS, DEGREE = 2500, 16, "network.mean_degree"

scenario = d2dsim.Scenario.load("gnp", {"network.users": USERS})
degrees = [0.2, 0.35, 0.6, 1, 1.5, 2.15, 3, 4.5, 6.5, 10, 14, 20]
study = d2dsim.sweep(scenario, {DEGREE: degrees}, RUNS, optimum=True)

print(f"{USERS:,} users, {RUNS} runs a point, with 95% intervals\n")
to_best, to_bound = study.estimates("share_of_optimum"), study.estimates("share_of_upper_bound")
print("    d  to the optimum   to the bound     exact limit, to the bound")
for d, *measured in zip(degrees, to_best, to_bound, strict=True):
    cells = (f"{mean:.4f} ± {high - mean:.4f}" for mean, _, high in measured)
    print(f"{d:5g}", *cells, f"{theory.gnp_limit(d) / theory.gnp_upper_bound(d):.4f}", sep="  ")

dense = np.geomspace(0.15, 25, 200).tolist()
limit = [theory.gnp_limit(d) / theory.gnp_upper_bound(d) for d in dense]
tree = [theory.gnp_tree(d).welfare / theory.gnp_upper_bound(d) for d in dense]

figure, (ax,) = panels()
error_bars(ax, degrees, to_best, 1, linestyle="none", label="simulated, to the exact optimum")
error_bars(ax, degrees, to_bound, 0, linestyle="none", label="simulated, to Proposition 1's bound")
ax.plot(dense, limit, color=look(0)["color"], label="exact limit, to the bound")
ax.plot(dense, tree, "--", color=look(2)["color"], label="the paper's tree formula, to the bound")
ax.axhline(0.79, color="0.35", linestyle=":", label="the paper's 79%")
ax.set(xlabel="Mean degree d (neighbours per user)", ylabel="Performance ratio", xscale="log")
ax.set_xticks(ticks := [0.2, 0.5, 1, 2, 5, 10, 20], map(str, ticks))
figure.legend(loc="outside upper center", frameon=False, fontsize="small")
figure.set_figheight(4.4)
save(figure, Path(__file__).resolve().parents[1] / "plots" / "ratio_against_degree")
