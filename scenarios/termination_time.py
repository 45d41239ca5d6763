"""How long does the handshake take as the network grows?

Every message takes 1 ms and none is lost. P(2) is the chance that a link weighs 2 rather than 1.
"""

from pathlib import Path

import numpy as np

import d2dsim
from d2dsim.plot import error_bars, panels, save

RUNS, SIDES = 6, [10, 20, 40, 80, 160]
NETWORKS = {
    "grid, ordered IDs": ("grid", {}),
    "grid, shuffled IDs": ("grid", {"network.ids": "shuffled"}),
    "grid, hash ties": ("grid", {"protocol.tie_break": "hash"}),
    "line, ordered IDs": ("line", {}),
    "G(n, 2/n)": ("gnp", {}),
}

users = [side**2 for side in SIDES]
figure, axes = panels(1, 2)
print(f"Termination time in ms: {RUNS} runs a point, with 95% intervals")
for ax, weights in zip(axes, ([0.5, 0.5], [0.3, 0.7]), strict=True):
    heavy = weights[1]
    print(f"\n{f'P(2) = {heavy}; users:':20}", *(f"{n:13,}" for n in users))
    for series, (name, (kind, changes)) in enumerate(NETWORKS.items()):
        scenario = d2dsim.Scenario.load(kind, changes | {"weights.probabilities": weights})
        vary = {"network.side": SIDES} if kind == "grid" else {"network.users": users}
        in_ms = 1000 * np.array(d2dsim.sweep(scenario, vary, RUNS).estimates("termination_time_s"))
        error_bars(ax, users, in_ms, series, label=name)
        print(f"{name:20}", *(f"{mean:6.1f} ± {high - mean:4.1f}" for mean, _, high in in_ms))
    ax.set(xlabel="Users n", ylabel="Termination time (ms)", title=f"P(2) = {heavy}")
    ax.set(xscale="log", yscale="log", ylim=(3.5, 550))
    ax.set_xticks(users, [f"{n:,}" for n in users])
    ax.set_yticks(ticks := [5, 10, 20, 50, 100, 200, 500], map(str, ticks))
    ax.minorticks_off()

axes[0].legend(loc="upper left", frameon=False, fontsize="small")
save(figure, Path(__file__).resolve().parents[1] / "plots" / "termination_time")
