"""LTE mode 4 against the curves of Gonzalez-Martin, Sepulcre, Molina-Masegosa and Gozalvez.

Their paper is "Analytical Models of the Performance of C-V2X Mode 4 Vehicular Communications", and
its settings are in its code, github.com/msepulcre/C-V2X. Nothing here is fitted.

The file has the columns veh_per_m, rate_hz, tx_dbm, subchannels, distance_m and pdr_sim.
"""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from broadcast import delivery, noise_figure_db, read_curves, winner_b1

TARGET_POINTS = 3
SETTINGS = ("veh_per_m", "rate_hz", "tx_dbm", "subchannels")
BLOCK_HZ = 180e3
# By the number of subchannels: the blocks that 190 bytes take, and the error rate by SINR in dB.
CODINGS = {
    4: (10, {0: 1, 2: 0.9, 4: 0.7, 6: 0.4, 8: 0.13, 10: 0.045, 12: 0.017, 14: 0.007, 16: 0.001}),
    2: (12, {-2: 1, 0: 0.9, 2: 0.7, 4: 0.3, 6: 0.09, 8: 0.02, 10: 0.002, 12: 0.001}),
}


def mode4_radio(setting: dict[str, float], flags: argparse.Namespace) -> dict[str, Any]:
    """The paper's radio."""
    subchannels, period_ms = round(setting["subchannels"]), 1000 / setting["rate_hz"]
    if subchannels not in CODINGS and not (flags.blocks and flags.error_curve):
        sys.exit(
            f"no coding is known for {subchannels} subchannels: give --blocks and --error-curve"
        )
    blocks, errors = CODINGS.get(subchannels, (0, {}))
    blocks = flags.blocks or blocks
    noise_dbm = -95 + 10 * math.log10(blocks / 50)
    return {
        "preset": "lte-sidelink",
        "subchannels": subchannels,
        "tx_power_dbm": setting["tx_dbm"],
        "frame_period_ms": period_ms,
        "window_slots": min(round(period_ms), 100),
        "keep_probability": flags.keep_probability,
        "frequency_hz": 5.91e9,
        "path_loss": winner_b1(1.5),
        "shadowing_db": flags.shadowing_db,
        "fading": "none",
        "leakage_db": [],
        "bandwidth_hz": blocks * BLOCK_HZ,
        "noise_figure_db": noise_figure_db(noise_dbm, blocks * BLOCK_HZ),
        "sensitivity_dbm": flags.sensing_dbm,
        "reservation_threshold_dbm": flags.sensing_dbm,
        "error_curve": flags.error_curve or [list(point) for point in errors.items()],
    }


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a CSV file of published curves")
    parser.add_argument("--seeds", type=int, default=1, help="roads to average over")
    parser.add_argument("--road-m", type=float, default=4000)
    parser.add_argument("--warm-up-s", type=float, default=3)
    parser.add_argument("--measured-s", type=float, default=2)
    parser.add_argument("--size-bytes", type=int, default=190, help="it takes one subchannel")
    parser.add_argument("--sensing-dbm", type=float, default=-90.5)
    parser.add_argument("--shadowing-db", type=float, default=3)
    parser.add_argument("--keep-probability", type=float, default=0)
    parser.add_argument("--blocks", type=int, help="resource blocks of a frame's data")
    parser.add_argument("--error-curve", help="a CSV file of SINR in dB and error rate")
    parser.add_argument("--no-random", action="store_true", help="leave out random choice")
    return parser.parse_args()


def main() -> int:
    flags, missed = arguments(), 0
    choices = {"sensing": True} if flags.no_random else {"sensing": True, "random choice": False}
    for setting, rows in read_curves(flags.data, SETTINGS):
        distances_m, published = np.array([[r["distance_m"], r["pdr_sim"]] for r in rows]).T
        traffic = {
            "vehicles_per_m": setting["veh_per_m"],
            "rate_hz": setting["rate_hz"],
            "size_bytes": flags.size_bytes,
            "sharing": {"packet_bytes": flags.size_bytes},
            "road_m": flags.road_m,
            "warm_up_s": flags.warm_up_s,
            "measured_s": flags.measured_s,
        }
        runs = {}
        for name, sensing in choices.items():
            radio, seeds = mode4_radio(setting, flags) | {"sensing": sensing}, range(flags.seeds)
            runs[name] = np.array(
                [delivery(radio, distances_m, seed=1 + k, **traffic) for k in seeds]
            )

        print("\n" + ", ".join(f"{name} = {value:g}" for name, value in setting.items()) + "\n")
        print("| Distance (m) | published | " + " | ".join(runs) + " |")
        print("|---" * (2 + len(runs)) + "|")
        curves = [published, *(run.mean(axis=0) for run in runs.values())]
        for distance_m, *shares in zip(distances_m, *curves, strict=True):
            print(f"| {distance_m:g} | " + " | ".join(f"{share:.3f}" for share in shares) + " |")
        print()
        for name, run in runs.items():
            points = 100 * np.abs(run.mean(axis=0) - published).mean()
            each = 100 * np.abs(run - published).mean(axis=1)
            spread = f" (single seeds: {each.min():.1f} to {each.max():.1f})" * (len(each) > 1)
            print(f"Mean absolute difference, {name}: {points:.2f} points{spread}", flush=True)
            missed += name == "sensing" and not points <= TARGET_POINTS
    print(f"\nCurves that miss the target of {TARGET_POINTS} points: {missed}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
