"""How much do several partners add? The paper guesses little, under Pareto weights.

The paper's disk at 20 m. The handshake is lossless, which is quicker and forms the same pairs.
Each capacity is compared with one partner on the same networks.
"""

from pathlib import Path

import d2dsim
from d2dsim.plot import look, panels, save
from d2dsim.stats import ratio_interval

REPLICATIONS = 10
CAPACITIES = [1, 2, 3, 5]
WEIGHTS = {
    "1 or 2": {},
    "Pareto, shape 2": {"distribution": "pareto", "shape": 2},
    "Pareto, shape 1.16 (80/20)": {"distribution": "pareto", "shape": 1.16},
}
CURVES = {"matched_welfare": "Matched welfare", "delivered_welfare": "Delivered welfare"}

figure, axes = panels(1, len(CURVES))
print(f"Welfare over that with one partner, and 95% intervals, at capacities {CAPACITIES[1:]}")
for series, (name, weights) in enumerate(WEIGHTS.items()):
    scenario = d2dsim.Scenario(weights=weights, channel={"handshake": "abstract"})
    runs = d2dsim.sweep(scenario, {"protocol.capacity": CAPACITIES}, REPLICATIONS).runs
    for ax, (column, caption) in zip(axes, CURVES.items(), strict=True):
        welfare = runs.pivot(index="replication", columns="protocol.capacity", values=column)
        gains = [ratio_interval(welfare[capacity], welfare[1]) for capacity in CAPACITIES]
        cells = (f"{gain.value:6.3f} ± {gain.half_width:.3f}" for gain in gains[1:])
        print(f"{name:27} {caption:18}", *cells)
        values, errors = [gain.value for gain in gains], [gain.half_width for gain in gains]
        ax.errorbar(CAPACITIES, values, errors, label=name, capsize=2, **look(series))
        ax.set(xlabel="Most partners a user", ylabel=f"{caption}\nover one partner's")
        ax.set_xticks(CAPACITIES)

legend = axes[0].get_legend_handles_labels()
figure.legend(*legend, title="Weights", loc="outside lower center", ncols=3, frameon=False)
figure.suptitle(f"Several partners on the paper's disk: {REPLICATIONS} networks, 95% intervals")
save(figure, Path(__file__).resolve().parents[1] / "plots" / "several_partners")
