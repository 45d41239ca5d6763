"""The error of sensing far senders in aggregate, on the selections of whole runs.

A sample of each run's selections is sensed a second time, with every sender taken singly and the
same draws. The candidates that each leaves are worked out here. Two figures follow: the share of
choices that exact sensing would have ruled out, and how much more power the chosen resource had
carried, which only LTE measures. `radio.interference = "exact"` has neither error.
"""

import argparse
import math
from unittest.mock import patch

import numpy as np
from harness import disk

import d2dsim
from d2dsim.channel.access.sidelink import selection
from d2dsim.channel.access.sidelink.sensing import Sensed, sense
from d2dsim.channel.clock import NEVER

STREAMS = {"channel.handshake": "abstract", "sharing.packets": 40, "sharing.packet_ms": 0.5}
CASES = {
    "NR, handshake": {"radio.preset": "nr-sidelink"},
    "LTE, handshake": {"radio.preset": "lte-sidelink"},
    "NR, streams": {"radio.preset": "nr-sidelink"} | STREAMS,
    "LTE, streams": {"radio.preset": "lte-sidelink"} | STREAMS,
}
SHARE, SAMPLED = 0.2, 0.02


def candidates(reserved_mw: np.ndarray, power_mw: np.ndarray | None, limit_mw: float) -> np.ndarray:
    """Each resource's chance to be chosen."""
    enough = math.ceil(SHARE * len(reserved_mw))
    while (kept := reserved_mw <= limit_mw).sum() < enough:
        limit_mw *= 10**0.3
    if power_mw is not None:
        kept &= power_mw <= np.sort(power_mw[kept])[enough - 1]
    return kept / kept.sum()


def errors(keys: dict) -> np.ndarray:
    """By sampled selection: the chance of a wrong choice, and its mean power, fast and exact."""
    rng, found = np.random.default_rng(1), []

    def sense_twice(params, receiver, past, grid, how, requests, sensed) -> None:
        sense(params, receiver, past, grid, how, requests, sensed)
        if len(grid.first) == 2:  # so few have sent that all are taken singly anyway
            return
        everyone = grid._replace(first=grid.first[[0, -1]], columns=1, rows=1)
        for n in np.flatnonzero(rng.random(len(requests)) < SAMPLED):
            exact = Sensed(*(np.zeros_like(marks[:1]) for marks in sensed))
            singly = how._replace(enough=NEVER)
            sense(params, receiver, past, everyone, singly, requests[n : n + 1], exact)
            window = np.s_[:, : requests["window"][n]]
            chances = [
                candidates(
                    heard.reserved_mw[k][window].ravel(),
                    heard.power_mw[k][window].ravel() if how.power_cycle else None,
                    how.threshold_mw,
                )
                for heard, k in ((sensed, n), (exact, 0))
            ]
            power_mw = np.nan_to_num(exact.power_mw[0][window].ravel(), posinf=0)
            found.append([chances[0] @ (chances[1] == 0), *(chances @ power_mw)])

    with patch.object(selection, "sense", sense_twice):
        d2dsim.simulate(d2dsim.Scenario().replace(keys))
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=10_000)
    parser.add_argument("--only", default="", help="a word in the names of the rows to run")
    flags = parser.parse_args()
    print("| Case | Selections | Choices that exact sensing rules out | Excess power |")
    print("|---|---|---|---|")
    for name, keys in CASES.items():
        if flags.only not in name:
            continue
        wrong, fast_mw, exact_mw = errors(disk(flags.users, 20) | keys).T
        margin = 1.96 * wrong.std(ddof=1) / math.sqrt(len(wrong))
        heard = exact_mw > 0
        excess_db = 10 * np.log10(fast_mw[heard] / exact_mw[heard])
        excess = f"{excess_db.mean():.2f} dB" if heard.any() else ""
        print(
            f"| {name} | {len(wrong)} | {wrong.mean():.1%} ± {margin:.1%} | {excess} |", flush=True
        )


if __name__ == "__main__":
    main()
