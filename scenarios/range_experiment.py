"""The paper's last experiment: what does a wider sharing range gain, and what does it cost?

10,000 users in a disk of 1,000 m, with the handshake and the transfers over the radio.
"""

import sys
from pathlib import Path

import d2dsim
from d2dsim.plot import look, panels, save

RANGES_M = [5, 10, 15, 20, 25, 30, 40, 50, 70, 100]
REPLICATIONS = 4
PANELS = {
    "Welfare per user": {
        "matched_welfare_per_user": "Matched",
        "delivered_welfare_per_user": "Delivered",
    },
    "Share of matched pairs that fail": {
        "failure_rate.interference": "Interference",
        "failure_rate.path_loss": "Path loss",
    },
    "Termination time (s)": {"termination_time_s": "Time (s)"},
    "Messages per user": {"messages_per_user": "Messages"},
}


def show_progress(done: float) -> None:
    if sys.stderr.isatty():
        print(f"\r{done:4.0%}", end="\r" if done == 1 else "", file=sys.stderr, flush=True)


print(f"Simulating {len(RANGES_M) * REPLICATIONS} networks of 10,000 users...", file=sys.stderr)
study = d2dsim.sweep(
    d2dsim.Scenario.load("disk"),
    {"network.range_m": RANGES_M},
    REPLICATIONS,
    progress=show_progress,
)
summary = study.summary

figure, axes = panels(2, 2)
table = {"Range (m)": RANGES_M}
for ax, (caption, metrics) in zip(axes, PANELS.items(), strict=True):
    for series, (metric, label) in enumerate(metrics.items()):
        mean = table[label] = summary[f"{metric}_mean"]
        margin = summary[f"{metric}_ci_high"] - mean
        ax.errorbar(RANGES_M, mean, margin, capsize=2, label=label, **look(series))
    ax.set(xlabel="Sharing range (m)", ylabel=caption, xlim=(0, None), ylim=(0, None))
    if len(metrics) > 1:
        ax.legend(frameon=False)
figure.suptitle(f"10,000 users in a 1,000 m disk: means of {REPLICATIONS} runs, with 95% intervals")
stem = Path(__file__).resolve().parents[1] / "plots" / "range_experiment"
save(figure, stem)

print(
    f"{'':9}{'Welfare per user':>26}{'Failure rate, by cause':>26}{'Handshake':>13}{'Per user':>13}"
)
print(summary[[]].assign(**table).to_string(index=False, float_format="{:12.3f}".format))
best = table["Delivered"].idxmax()
print(f"\nOf these ranges, {RANGES_M[best]} m delivers the most. Figure: {stem}.png")
for warning in study.warnings:
    print(f"Warning: {warning}", file=sys.stderr)
