"""The error of taking far transmitters in aggregate: failure rates in the fast and exact modes.

4,000 transmitters share one subchannel, the hardest case, with links sized so that about half fail.
Some have one listener and some have several. Both modes see the same fading and shadowing, so the
difference is paired. Under Rayleigh fading the wanted signal's own draw is averaged out in closed
form, which leaves the difference as it is and needs fewer listeners.

Arguments choose rows by a word in their names.
"""

import sys

import numpy as np

from d2dsim import Scenario
from d2dsim.channel.path_loss import path_loss
from d2dsim.channel.propagation import open_propagation
from d2dsim.channel.propagation.interface import Listeners, Transmissions, linear
from d2dsim.readers.recording import Snapshot

SENDERS, DRAWS, SIDE_M = 4000, 10, 5000
LINK_M = {2: 6, 3: 15, 4: 22}
WALLS = [
    [*corner, *(corner + side), 10]
    for corner in np.random.default_rng(0).random((4, 2)) * SIDE_M * 0.7
    for side in np.eye(2) * SIDE_M * 0.3
]
MODELS = {  # keys of [radio], and of `difference`
    "No fading": ({"fading": "none"}, {}),
    "Rayleigh": ({}, {}),
    "Shadowing of 4 dB": ({"shadowing_db": 4}, {}),
    "Shadowing of 9 dB": ({"shadowing_db": 9}, {}),
    "8 dB, correlated over 10 m": ({"shadowing_db": 8, "decorrelation_m": 10}, {}),
    "8 dB, correlated over 100 m": ({"shadowing_db": 8, "decorrelation_m": 100}, {}),
    "Doppler": ({"doppler_hz": 8}, {}),
    "Eight walls of 10 dB": ({"walls": WALLS}, {}),
    "A torus": ({}, {"wrap_m": (SIDE_M, SIDE_M)}),
    "Leakage, on 4 subchannels": ({"leakage_db": [10, 15]}, {"subchannels": 4}),
    "Powers over 30 dB": ({}, {"power_range_db": 30}),
}


def difference(radio, clustered, seed, wrap_m=None, subchannels=1, power_range_db=0) -> float:
    """Of one network: the failure rate, fast less exact."""
    rng = np.random.default_rng(seed)
    senders, link_m = rng.random((SENDERS, 2)) * SIDE_M, LINK_M[radio["exponent"]]
    if clustered:
        senders, link_m = senders[rng.integers(40, size=SENDERS)], link_m / 2
        senders += rng.normal(0, 120, senders.shape)
    count = 8000 if radio.get("fading") == "none" else 500
    wanted = rng.integers(count // 2, size=count)
    xy_m = np.vstack([senders, senders[wanted] + rng.normal(0, link_m, (count, 2))])
    people = Snapshot(np.arange(len(xy_m)), xy_m=xy_m % wrap_m if wrap_m else xy_m)
    source, user = np.arange(SENDERS), SENDERS + np.arange(count)
    subchannel = rng.integers(subchannels, size=SENDERS)
    gain = 10 ** (-rng.random(SENDERS) * power_range_db / 10)
    sent = Transmissions(source, 0 * source, subchannel, gain, source, 0.0 * source)
    listeners = Listeners(user, 0 * user, subchannel[wanted], wanted)

    failed = []
    for mode in ("fast", "exact"):
        scenario = Scenario(radio=radio | {"interference": mode})
        air = open_propagation(scenario.radio, path_loss(scenario), people, seed, 2 * seed, wrap_m)
        needed_mw = linear(5) * (air.noise_mw + air.powers(sent, listeners)[1])
        shortfall = needed_mw / (gain[wanted] * air.mean_power_mw(wanted, user))
        failed.append(shortfall > 1 if scenario.radio.fading == "none" else -np.expm1(-shortfall))
    return failed[0].mean() - failed[1].mean()


def main(words: list[str]) -> None:
    layouts = [(clustered, exponent) for clustered in (False, True) for exponent in LINK_M]
    names = [f"{'Clustered' if clustered else 'Uniform'}, {power}" for clustered, power in layouts]
    print("Failure rate, fast less exact, with its standard error; by positions and exponent\n")
    print(f"| Model | {' | '.join(names)} |\n" + "|---" * (len(names) + 1) + "|")
    for name, (radio, options) in MODELS.items():
        if words and not any(word.lower() in name.lower() for word in words):
            continue
        cells = []
        for clustered, exponent in layouts:
            keys = radio | {"exponent": exponent}
            found = [difference(keys, clustered, seed, **options) for seed in range(DRAWS)]
            cells.append(f"{np.mean(found):+.4f} ± {np.std(found, ddof=1) / DRAWS**0.5:.4f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
