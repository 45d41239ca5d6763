"""On a standard sidelink, what is the best range, and what does sensing add?

400 users on a torus, at the paper's density. Handshake and data both take the sidelink, and a pair
starts when it has formed. A transfer is a stream of 200 packets, of which 180 must arrive.
"""

from pathlib import Path

import d2dsim
from d2dsim.plot import error_bars, look, panels, save

PRESETS = {"nr-sidelink": "NR mode 2", "lte-sidelink": "LTE mode 4"}
CHOICES = {True: "Sensing", False: "Random choice"}
WELFARE, REPLICATIONS = "delivered_welfare_per_user", 6
BASE = d2dsim.Scenario(
    network={"kind": "rectangle", "users": 400, "width_m": 354, "height_m": 354, "wrap": True},
    sharing={"start": "when-paired", "packets": 200, "packets_needed": 180},
)

figure, axes = panels(1, len(PRESETS))
for ax, (preset, title) in zip(axes, PRESETS.items(), strict=True):
    best_m = {}
    for series, (sensing, choice) in enumerate(CHOICES.items()):
        scenario = BASE.replace({"radio.preset": preset, "radio.sensing": sensing})
        best = d2dsim.best_range(
            scenario, min_range_m=10, max_range_m=50, replications=REPLICATIONS
        )
        answer, curve = best.summary, best.sweep.summary.sort_values("network.range_m")
        best_m[sensing] = best.range_m
        print(
            f"{title}, {choice.lower()}: best at {best.range_m:.1f} m "
            f"({answer['range_m_ci_low']:.1f} to {answer['range_m_ci_high']:.1f}), "
            f"{answer[WELFARE]:.3f} per user "
            f"({answer[f'{WELFARE}_ci_low']:.3f} to {answer[f'{WELFARE}_ci_high']:.3f})"
        )
        estimates = curve[[f"{WELFARE}_{part}" for part in ("mean", "ci_low", "ci_high")]]
        label = f"{choice}: best at {best.range_m:.0f} m"
        error_bars(ax, curve["network.range_m"], estimates.to_numpy(), series, label=label)
        ax.axvline(best.range_m, color=look(series)["color"], linestyle=":")
    ax.set(
        title=title, xlabel="Sharing range (m)", ylabel="Delivered welfare per user", ylim=(0, 1)
    )
    ax.legend(loc="lower center")

    # On other networks than those that chose the range, paired by network.
    streams = BASE.replace({"radio.preset": preset, "network.range_m": best_m[True], "seed": 2})
    one_packet = streams.replace({"sharing.packets": 1, "sharing.packets_needed": 1})
    for name, scenario in (("a stream", streams), ("one packet", one_packet)):
        vary, baseline = {"radio.sensing": list(CHOICES)}, {"radio.sensing": False}
        gain = d2dsim.sweep(scenario, vary, 2 * REPLICATIONS, baseline=baseline).differences.iloc[0]
        print(
            f"{title}, {name} at {best_m[True]:.1f} m: sensing adds {gain[f'{WELFARE}_mean']:+.3f} "
            f"per user ({gain[f'{WELFARE}_ci_low']:+.3f} to {gain[f'{WELFARE}_ci_high']:+.3f})"
        )

figure.suptitle(f"Streams on a standard sidelink: means of {REPLICATIONS} networks, 95% intervals")
save(figure, Path(__file__).resolve().parents[1] / "plots" / "standard_sidelink")
