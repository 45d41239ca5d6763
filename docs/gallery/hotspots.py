"""Hotspots against uniform placement, at one density: how the best range moves."""

import sys

import d2dsim
from d2dsim.plot import error_bars, look, panels, save

USERS = int(sys.argv[1]) if sys.argv[1:] else 1500
SIDE_M = (USERS / 3183e-6) ** 0.5
torus = d2dsim.Scenario(
    network={"kind": "rectangle", "width_m": SIDE_M, "height_m": SIDE_M, "wrap": True},
    channel={"handshake": "abstract"},  # quicker, and it forms the same pairs
).replace({"network.users": USERS})

figure, (ax,) = panels()
for series, placement in enumerate(("uniform", "clusters")):
    scenario = torus.replace({"network.placement": placement})
    best = d2dsim.best_range(scenario, min_range_m=4, max_range_m=40, replications=10, workers=1)
    low, high = best.summary["range_m_ci_low"], best.summary["range_m_ci_high"]
    label = f"{placement}: {best.range_m:.1f} m ({low:.1f} to {high:.1f})"
    ranges_m = best.sweep.summary["network.range_m"]
    curve = sorted(zip(ranges_m, best.sweep.estimates("delivered_welfare_per_user"), strict=True))
    error_bars(ax, *zip(*curve, strict=True), series, label=label)
    ax.axvline(best.range_m, color=look(series)["color"], linestyle=":")
    print(label)

ax.set(xlabel="Sharing range (m)", ylabel="Delivered welfare per user", ylim=(0, None))
ax.legend(title="Best range")
save(figure, "hotspots")
