"""How long does the handshake take as the network grows?

Every message takes 1 ms and none is lost. P(2) is the chance that a link weighs 2 rather than 1.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import d2dsim
from d2dsim.plot.claims import Panel, Points, draw
from d2dsim.plot.style import save

RUNS, SIDES = 6, [10, 20, 40, 80, 160]
NETWORKS = {
    "grid, ordered IDs": ("grid", {}),
    "grid, shuffled IDs": ("grid", {"network.ids": "shuffled"}),
    "grid, hash ties": ("grid", {"protocol.tie_break": "hash"}),
    "line, ordered IDs": ("line", {}),
    "G(n, 2/n)": ("gnp", {}),
}

users = [side**2 for side in SIDES]
panels = []
print(f"Termination time in ms: {RUNS} runs a point, with 95% intervals")
for heavy, weights in ((0.5, [0.5, 0.5]), (0.7, [0.3, 0.7])):
    print(f"\n{f'P(2) = {heavy}; users:':20}", *(f"{n:13,}" for n in users))
    marks = []
    for series, (name, (kind, changes)) in enumerate(NETWORKS.items()):
        scenario = d2dsim.Scenario.load(kind, changes | {"weights.probabilities": weights})
        vary = {"network.side": SIDES} if kind == "grid" else {"network.users": users}
        table = d2dsim.sweep(scenario, vary, RUNS).summary
        in_s = Points.of_sweep(name, table, "users_mean", "termination_time_s", series, True)
        marks.append(in_ms := replace(in_s, y=1000 * np.array(in_s.y)))
        print(f"{name:20}", *(f"{mean:6.1f} ± {high - mean:4.1f}" for mean, _, high in in_ms.y))
    panels.append(Panel("Users n", "Termination time (ms)", marks, f"P(2) = {heavy}", log="xy"))

figure = draw(panels)
figure.axes[0].sharey(figure.axes[1])
save(figure, Path(__file__).resolve().parents[1] / "plots" / "termination_time")
