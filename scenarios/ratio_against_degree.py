"""How close does greedy matching come to the best possible on G(n, d/n)?

The paper divides by Proposition 1's bound. This also divides by the exact optimum.
"""

from pathlib import Path

import numpy as np

import d2dsim
from d2dsim import theory
from d2dsim.plot.claims import Curve, Level, Panel, Points, draw
from d2dsim.plot.style import save

USERS, RUNS, DEGREE = 2500, 16, "network.mean_degree"

scenario = d2dsim.Scenario.load("gnp", {"network.users": USERS})
degrees = [0.2, 0.35, 0.6, 1, 1.5, 2.15, 3, 4.5, 6.5, 10, 14, 20]
table = d2dsim.sweep(scenario, {DEGREE: degrees}, RUNS, optimum=True).summary

print(f"{USERS:,} users, {RUNS} runs a point, with 95% intervals\n")
to_best = Points.of_sweep("simulated, to the exact optimum", table, DEGREE, "share_of_optimum", 1)
to_bound = Points.of_sweep(
    "simulated, to Proposition 1's bound", table, DEGREE, "share_of_upper_bound", 0
)
print("    d  to the optimum   to the bound     exact limit, to the bound")
for d, *measured in zip(degrees, to_best.y, to_bound.y, strict=True):
    cells = (f"{mean:.4f} ± {high - mean:.4f}" for mean, _, high in measured)
    print(f"{d:5g}", *cells, f"{theory.gnp_limit(d) / theory.gnp_upper_bound(d):.4f}", sep="  ")

dense = np.geomspace(0.15, 25, 200).tolist()
limit = [theory.gnp_limit(d) / theory.gnp_upper_bound(d) for d in dense]
tree = [theory.gnp_tree(d).welfare / theory.gnp_upper_bound(d) for d in dense]
marks = [
    to_best,
    to_bound,
    Curve("exact limit, to the bound", dense, limit),
    Curve("the paper's tree formula, to the bound", dense, tree, 2, dashed=True),
    Level("the paper's 79%", 0.79),
]
panel = Panel("Mean degree d (neighbours per user)", "Performance ratio", marks, log="x")
save(draw([panel]), Path(__file__).resolve().parents[1] / "plots" / "ratio_against_degree")
