"""What does listening for a quiet subchannel do to the best sharing range?

The paper's disk. The handshake is lossless, which is quicker and forms the same pairs.
"""

from pathlib import Path

import d2dsim
from d2dsim.plot import look, panels, save

BASE = d2dsim.Scenario(channel={"handshake": "abstract"})
CURVES = {
    "delivered_welfare_per_user": "Delivered welfare per user",
    "failure_rate": "Failure rate",
}

figure, axes = panels(1, len(CURVES))
for series, how in enumerate(("random", "quiet")):
    scenario = BASE.replace({"sharing.subchannel": how})
    best = d2dsim.best_range(scenario, min_range_m=8, max_range_m=50, replications=12)
    answer, curve = best.summary, best.sweep.summary.sort_values("network.range_m")
    print(
        f"{how}: {best.range_m:.1f} m ({answer['range_m_ci_low']:.1f} to "
        f"{answer['range_m_ci_high']:.1f}), {answer['delivered_welfare_per_user']:.3f} per user"
    )
    for ax, (name, caption) in zip(axes, CURVES.items(), strict=True):
        range_m, style = curve["network.range_m"], look(series)
        label = f"{how.capitalize()} subchannel: best at {best.range_m:.1f} m"
        ax.plot(range_m, curve[f"{name}_mean"], label=label, **style)
        band = curve[f"{name}_ci_low"], curve[f"{name}_ci_high"]
        ax.fill_between(range_m, *band, color=style["color"], alpha=0.25, linewidth=0)
        ax.axvline(best.range_m, color=style["color"], linestyle=":")
        ax.set(xlabel="Sharing range (m)", ylabel=caption)

axes[0].legend(loc="lower center")
figure.suptitle("Listening first, on the paper's disk: means of 12 networks, with 95% intervals")
save(figure, Path(__file__).resolve().parents[1] / "plots" / "listen_first")
