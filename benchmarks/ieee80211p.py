"""Delivery against distance over 802.11p, beside the curves that Sepulcre and others simulated.

The settings are those stated for "Analytical Models of the Performance of IEEE 802.11p Vehicle to
Vehicle Communications" (arXiv 2104.07923), and the file's own columns. Nothing is fitted.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np
from broadcast import delivery, noise_figure_db, read_curves, winner_b1

from d2dsim.stats import mean_interval

SETTINGS = ("veh_per_m", "mbps", "rate_hz", "tx_dbm", "bytes")
BANDWIDTH_HZ = 10e6
HEADER_BYTES = 30
ERROR_BY_EB_N0_DB = {5: 1, 10: 0.4, 15: 0.015, 20: 0.004, 25: 0.003, 30: 0.002, 35: 0.001}
TARGET_POINTS = 3


def radio(mbps: float, tx_dbm: float) -> dict[str, Any]:
    spreading_db = 10 * math.log10(BANDWIDTH_HZ / (mbps * 1e6))
    return {
        "preset": "802.11p",
        "rate_bit_per_s": mbps * 1e6,
        "tx_power_dbm": tx_dbm,
        "noise_figure_db": noise_figure_db(-95, BANDWIDTH_HZ),
        "path_loss": winner_b1(effective_height_m=1),
        "shadowing_db": 3,
        "fading": "none",
        "error_curve": [[db - spreading_db, error] for db, error in ERROR_BY_EB_N0_DB.items()],
        # In their model, any frame above the sensing level keeps an idle receiver busy.
        "preamble_sinr_db": -300,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"CSV: {', '.join(SETTINGS)}, distance_m, pdr_sim")
    parser.add_argument("--seeds", type=int, default=6, help="roads for each curve")
    parser.add_argument("--curves", action="store_true", help="print every distance too")
    options = parser.parse_args()

    print("| Vehicles/km | Mbit/s | Hz | dBm | Bytes | Mean gap | Largest | Bias (95%) | Target |")
    print("|---|---|---|---|---|---|---|---|---|")
    for setting, rows in read_curves(options.data, SETTINGS):
        distances_m = [row["distance_m"] for row in rows]
        published = np.array([row["pdr_sim"] for row in rows])
        runs = np.array(
            [
                delivery(
                    radio(setting["mbps"], setting["tx_dbm"]),
                    distances_m,
                    vehicles_per_m=setting["veh_per_m"],
                    rate_hz=setting["rate_hz"],
                    size_bytes=int(setting["bytes"]) + HEADER_BYTES,
                    # Each phase is fixed, so more roads say more than a longer time on one.
                    warm_up_s=1 / setting["rate_hz"],
                    measured_s=4 / setting["rate_hz"],
                    seed=seed,
                )
                for seed in range(1, options.seeds + 1)
            ]
        )
        gaps = 100 * (runs - published)
        gap, (bias, low, high) = np.abs(gaps.mean(axis=0)), mean_interval(gaps.mean(axis=1))
        others = " | ".join(f"{setting[name]:g}" for name in SETTINGS[1:])
        print(
            f"| {1000 * setting['veh_per_m']:g} | {others} | {gap.mean():.1f} "
            f"| {gap.max():.1f} at {distances_m[gap.argmax()]:g} m "
            f"| {bias:+.1f} ({low:+.1f} to {high:+.1f}) "
            f"| {TARGET_POINTS} points: {'met' if gap.mean() <= TARGET_POINTS else 'MISSED'} |",
            flush=True,
        )
        for row in zip(distances_m, runs.mean(axis=0), published, strict=True):
            if options.curves:
                print("    {:4.0f} m: {:.3f}, published {:.3f}".format(*row))


if __name__ == "__main__":
    main()
