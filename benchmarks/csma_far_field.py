"""The error of CSMA's far field against the exact sum: on the same frames, then on whole runs."""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np
from harness import disk

import d2dsim
from d2dsim.stats import ratio_interval

WIFI = {"radio.preset": "wifi"}
SQUARE = {"kind": "rectangle", "users": 10_000, "width_m": 1772, "height_m": 1772, "range_m": 30}
MODELS: dict[str, dict[str, Any]] = {
    "`wifi`": {},
    "No fading": {"radio.fading": "none"},
    "54 Mbit/s": {"radio.rate_bit_per_s": 54e6},
    "Exponent 3": {"radio.exponent": 3},
    "8 dB of shadowing": {"radio.shadowing_db": 8},
    "The same, correlated over 10 m": {"radio.shadowing_db": 8, "radio.decorrelation_m": 10},
    "`d2d-outdoor` at 2 GHz": {"radio.path_loss": "d2d-outdoor", "radio.frequency_hz": 2e9},
    "Doppler, 8 Hz": {"radio.doppler_hz": 8},
    "Two walls": {"radio.walls": [[600, 0, 600, 1200, 10], [0, 900, 1772, 1000, 10]]},
    "Torus": {"network.wrap": True},
    "Clusters": {"network.placement": "clusters", "network.range_m": 15},
}
SENDING_ONE_IN = 16  # about as many as a saturated network has on the air
HANDSHAKE = disk(2000) | WIFI | {"channel.sharing": "perfect"}
DATA = disk(2000) | WIFI | {"channel.handshake": "abstract", "sharing.bytes": 2000}


class AllAtOnce(d2dsim.Protocol):
    """Some users broadcast at one instant, so both sums are over the same frames."""

    def start(self) -> None:
        if self.id % SENDING_ONE_IN == 0:
            self.broadcast("frame")
        self.finish()

    def receive(self, messages: Sequence[Any]) -> None:
        pass


def simulate(keys: dict[str, Any], mode: str, trace: bool = False) -> d2dsim.Result:
    scenario = d2dsim.Scenario().replace(keys | {"radio.interference": mode})
    return d2dsim.simulate(scenario, trace=trace)


def same_frames() -> None:
    print("| Model | Mean error of SINR | RMS | 99th percentile | Outcomes that differ |")
    print("|---|---|---|---|---|")
    base = {f"network.{key}": value for key, value in SQUARE.items()} | WIFI
    base |= {"protocol.name": AllAtOnce, "protocol.start_window_ms": 0}
    for name, keys in MODELS.items():
        traces = (simulate(base | keys, mode, trace=True).trace for mode in ("fast", "exact"))
        fast, exact = (
            trace[trace.event.isin(["receive", "loss"])].set_index(["peer", "user"]).sort_index()
            for trace in traces
        )
        error_db = (fast.sinr_db - exact.sinr_db).dropna()
        differ = (fast.event != exact.event).mean()
        print(
            f"| {name} | {error_db.mean():+.3f} dB | {np.sqrt((error_db**2).mean()):.3f} dB "
            f"| {error_db.abs().quantile(0.99):.2f} dB | {differ:.2%} |",
            flush=True,
        )


def whole_runs(seeds: int) -> None:
    def figures(seed: int, mode: str) -> list[float]:
        summary = simulate(HANDSHAKE | {"seed": seed}, mode).summary
        pairs = simulate(DATA | {"seed": seed}, mode).pairs
        times_s = pairs.end_time_s - pairs.start_time_s
        frames, median_s = summary["messages"]["total"], summary["decision_time_median_s"]
        return [frames, summary["receptions"], median_s, times_s.median()]

    fast, exact = (
        np.array([figures(seed, mode) for seed in range(1, seeds + 1)]).T
        for mode in ("fast", "exact")
    )
    print("\n| Measure | Fast against exact (95% interval) |\n|---|---|")
    names = ("Frames sent", "Receptions", "Median decision time", "Median time of a transfer")
    for name, ours, reference in zip(names, fast, exact, strict=True):
        ratio, low, high = ratio_interval(ours, reference)
        print(f"| {name} | {ratio - 1:+.1%} ({low - 1:+.1%} to {high - 1:+.1%}) |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=10, help="of the whole runs, or 0")
    seeds = parser.parse_args().seeds
    same_frames()
    if seeds:
        whole_runs(seeds)
