"""Which protocol should I use, and what does it cost?

Every built-in protocol on four networks of 10,000 users, and then the paper's protocol beside
link-aware as the disk's range grows. The disk has the default radio; the others have 1 ms links
that lose nothing. Replication k is the same network for every protocol.
"""

from pathlib import Path

import numpy as np

import d2dsim
from d2dsim.plot import look, panels, save
from d2dsim.stats import mean_interval, ratio_interval

REPLICATIONS = 5
NETWORKS = {
    "Grid": {"kind": "grid"},
    "G(n, 2.15/n)": {"kind": "gnp", "mean_degree": 2.15},
    "G(n, 5/n)": {"kind": "gnp", "mean_degree": 5},
    "Disk, 30 m": {"range_m": 30},
}
PROTOCOLS = {
    "greedy": {},
    "greedy, degree": {"tie_break": "degree"},
    "augmenting, id": {"name": "augmenting", "tie_break": "id"},
    "augmenting, degree": {"name": "augmenting"},
    "link-aware": {"name": "link-aware"},
    "any-free": {"name": "any-free"},
}
MEASURES = ("Share of the optimum", "Delivered welfare per user", "Termination time (ms)",
            "Messages per user")  # fmt: skip
RANGES_M = [20, 30, 50, 100]


def replicate(network, protocol, optimum=False, **tables):
    scenario = d2dsim.Scenario(network=network, protocol=protocol, **tables)
    return d2dsim.sweep(scenario, {}, REPLICATIONS, optimum=optimum).runs


def measure(runs, best):
    """The intervals of MEASURES."""
    return [
        ratio_interval(runs["matched_welfare"], best),
        ratio_interval(runs["delivered_welfare"], runs["users"]),
        mean_interval(runs["termination_time_s"] * 1000),
        ratio_interval(runs["messages.total"], runs["users"]),
    ]


def draw(ax, places, found, series, label, line="none"):
    values, errors = [each.value for each in found], [each.half_width for each in found]
    ax.errorbar(places, values, errors, label=label, linestyle=line, capsize=2, **look(series))


def show(where, name, found):
    print(
        f"{where:13} {name:19}", *(f"{each.value:9.4f} ±{each.half_width:8.4f}" for each in found)
    )


figure, axes = panels(2, 3)
print("Means, with the half-widths of 95% intervals:", "; ".join(MEASURES))
results = {name: {} for name in PROTOCOLS}
for place, (where, network) in enumerate(NETWORKS.items()):
    papers = replicate(network, {}, optimum=True)
    for name, protocol in PROTOCOLS.items():
        if name != "link-aware" or "range_m" in network:  # elsewhere every link delivers
            runs = replicate(network, protocol) if protocol else papers
            results[name][place] = measure(runs, papers["optimal_welfare"])
            show(where, name, results[name][place])

for series, (name, by_place) in enumerate(results.items()):
    places = np.array(list(by_place)) + 0.12 * (series - 2.5)
    for k, ax in enumerate((axes[0], axes[1], axes[3], axes[4])):
        draw(ax, places, [found[k] for found in by_place.values()], series, name)
        ax.set(ylabel=MEASURES[k], xticks=range(len(NETWORKS)), xticklabels=list(NETWORKS))
axes[3].set_yscale("log")

print("Delivered welfare per user:")
# The paper's protocol is given a lossless handshake, which is quicker and to its advantage.
for name, handshake in (("greedy", "abstract"), ("link-aware", "radio")):
    curve = []
    for range_m in RANGES_M:
        runs = replicate({"range_m": range_m}, PROTOCOLS[name], channel={"handshake": handshake})
        curve.append(ratio_interval(runs["delivered_welfare"], runs["users"]))
        show(f"Disk, {range_m} m", name, curve[-1:])
    draw(axes[2], RANGES_M, curve, list(PROTOCOLS).index(name), name, line="-")
axes[2].set(xlabel="Sharing range of the disk (m)", ylabel=MEASURES[1], ylim=(0, None))

axes[5].axis("off")
axes[5].legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False)
figure.suptitle(f"The built-in protocols: means of {REPLICATIONS} networks, with 95% intervals")
save(figure, Path(__file__).resolve().parents[1] / "plots" / "protocols")
