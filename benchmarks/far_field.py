"""The error of taking far transmitters in aggregate: failure rates in the fast and exact modes.

4,000 pairs share one subchannel, the hardest case, with links sized so that about half fail.
Both modes see the same fading and shadowing, so the difference is paired.
"""

import numpy as np

from d2dsim import Scenario
from d2dsim.channel.medium import Medium
from d2dsim.channel.path_loss import path_loss
from d2dsim.readers.recording import Snapshot

PAIRS, DRAWS, SIDE_M = 4000, 25, 5000
LINK_M = {2: 6, 3: 15, 4: 22}
RADIOS = {
    "no fading": {"fading": "none"},
    "Rayleigh": {},
    "Rayleigh, 4 dB": {"shadowing_db": 4},
    "Rayleigh, 9 dB": {"shadowing_db": 9},
}


def differences(radio: dict, clustered: bool, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    senders, link_m = rng.random((PAIRS, 2)) * SIDE_M, LINK_M[radio["exponent"]]
    if clustered:
        senders, link_m = senders[rng.integers(40, size=PAIRS)], link_m / 2
        senders += rng.normal(0, 120, senders.shape)
    xy_m = np.vstack([senders, senders + rng.normal(0, link_m, senders.shape)])
    pair, failed = np.arange(PAIRS), []
    for mode in ("fast", "exact"):
        scenario = Scenario(radio=radio | {"interference": mode})
        people = Snapshot(np.arange(2 * PAIRS), xy_m=xy_m)
        medium = Medium(scenario.radio, path_loss(scenario), people, 2 * seed)
        failed.append(medium.receive(pair, 0 * pair, pair + PAIRS, pair, seed)[0] > 0)
    return failed[0].astype(int) - failed[1]


print("Failure rate, fast less exact, with its standard error\n")
print("| Positions | Exponent | " + " | ".join(RADIOS) + " |\n" + "|---" * 6 + "|")
for clustered in (False, True):
    for exponent in LINK_M:
        cells = []
        for radio in RADIOS.values():
            keys = radio | {"exponent": exponent}
            paired = np.concatenate([differences(keys, clustered, seed) for seed in range(DRAWS)])
            cells.append(f"{paired.mean():+.4f} ± {paired.std() / len(paired) ** 0.5:.4f}")
        layout = "clustered" if clustered else "uniform"
        print(f"| {layout} | {exponent} | {' | '.join(cells)} |", flush=True)
