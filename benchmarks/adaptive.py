"""The figures of docs/background/adaptive.md.

    python benchmarks/adaptive.py disk        adaptive against greedy, on the paper's disk
    python benchmarks/adaptive.py yardsticks  FlashLinQ's rule and the central search there
    python benchmarks/adaptive.py ideas       what each idea contributes
    python benchmarks/adaptive.py settings [validationData.csv]   other radios and placements

Every comparison is paired by seed, with a 95% interval. The constants were chosen on seeds below
100, and none of those is used here.
"""

import math
import sys
from dataclasses import replace

import numpy as np

import d2dsim
from d2dsim import theory
from d2dsim.matching.adaptive.tuning import Tuning
from d2dsim.stats import mean_interval, ratio_interval

FIRST_SEED = 1000
ADAPTIVE = {"protocol.name": "adaptive"}
# Greedy is spared the radio in its handshake, which is quicker and to its advantage.
GREEDY = {"channel.handshake": "abstract"}
SMALL = {"network.users": 2000, "network.radius_m": 10 * math.sqrt(2000)}

# Each row adds one idea to the row above. The last is adaptive as it is.
IDEAS = {
    "Rank by weight times measured chance": {"regard": 0.0},
    "Less what each end forgoes": {"power_slope": 0.0},
    "Power control": {"turns": 0},
    "Rehearse: the subchannel that is quietest at the receiver": {"echo_weight": 0.0},
    "Count the harm to others too": {"entry_turns": 0, "turns": 9},
    "Weak links enter first": {},
}
SETTINGS = {
    "Exponent 2.5": {"radio.exponent": 2.5},
    "Exponent 3": {"radio.exponent": 3},
    "Exponent 4": {"radio.exponent": 4},
    "2 subchannels": {"radio.subchannels": 2},
    "5 subchannels": {"radio.subchannels": 5},
    "20 subchannels": {"radio.subchannels": 20},
    "Shadowing of 8 dB": {"radio.shadowing_db": 8},
    "Hotspots of 20 users, spread 15 m": {"network.placement": "clusters"},
    "Exponent 2.5, 2 subchannels": {"radio.exponent": 2.5, "radio.subchannels": 2},
}
UJI_COLUMNS = {"x": "LONGITUDE", "y": "LATITUDE", "floor": "FLOOR", "building": "BUILDINGID"}


def simulate(keys, seed):
    return d2dsim.simulate(d2dsim.Scenario().replace(keys | {"seed": FIRST_SEED + seed}))


def measure(keys, runs):
    """Delivered welfare per user, messages per user and termination time: a row of each."""
    summaries = [simulate(keys, seed).summary for seed in range(runs)]
    return np.transpose(
        [
            (
                each["delivered_welfare"] / each["users"],
                each["messages"]["total"] / each["users"],
                each["termination_time_s"],
            )
            for each in summaries
        ]
    )


def cell(values, digits=3):
    found = mean_interval(values)
    return f"{found.value:.{digits}f} ± {found.half_width:.{digits}f}"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def disk(runs=5):
    row("Range", "greedy", "adaptive", "Difference", "Messages a user", "Time (s)", "Longest")
    for range_m in (10, 15, 20, 30, 50, 70, 100):
        at = {"network.range_m": range_m}
        papers = measure(at | GREEDY, runs)[0]
        ours, messages, time_s = measure(at | ADAPTIVE, runs)
        gains = cell(papers), cell(ours), cell(ours - papers)
        row(f"{range_m} m", *gains, cell(messages, 1), cell(time_s, 2), f"{time_s.max():.2f}")


def yardsticks(runs=3):
    """Each as it is defined, and with adaptive's rule for power. Exact gains are free to both."""
    tuning, radio, found = Tuning(), d2dsim.Scenario().radio, {}
    for seed in range(runs):
        for name, range_m in (("FlashLinQ", 25), ("Central search", 50)):
            result = simulate(GREEDY | {"network.range_m": range_m}, seed)
            is_central = name == "Central search"
            table = result.links if is_central else result.pairs
            transfers = table[["u", "v", "weight"]].to_numpy(float)
            turned = np.random.default_rng(seed).random(len(table)) < 0.5
            transfers[turned, :2] = transfers[turned, 1::-1]
            snr_db = 84.95 - 35 * np.log10(np.maximum(table.distance_m, 1))
            spare_db = np.maximum(snr_db - radio.sinr_threshold_db - tuning.margin_db, 0)
            for power, slope in (("full power", 0), ("power control", tuning.power_slope)):
                given = result.users[["x_m", "y_m"]], transfers
                schedule = (
                    theory.central_schedule(*given, power_db=-slope * spare_db, sweeps=1000)
                    if is_central
                    else theory.flashlinq_schedule(*given, power_db=-slope * spare_db)
                )
                per_user = schedule.welfare / len(result.users)
                found.setdefault((f"{name}, {range_m} m", power), []).append(per_user)
    for names, values in found.items():
        row(*names, cell(values))


def ideas(runs=10):
    row("", "Delivered", "Gain", "Messages a user")
    at = SMALL | {"network.range_m": 50}
    before, messages, _ = measure(at | {"protocol.tie_break": "hash"}, runs)
    row("greedy, hash ties", cell(before), "", f"{messages.mean():.1f}")
    for place, idea in enumerate(IDEAS):
        tuning = Tuning()
        for without_the_next in reversed(list(IDEAS.values())[place:]):
            tuning = replace(tuning, **without_the_next)
        rules = type("Partial", (d2dsim.protocols.Adaptive,), {"_tuning": tuning})
        after, messages, _ = measure(at | {"protocol.name": rules}, runs)
        row(idea, cell(after), cell(after - before), f"{messages.mean():.1f}")
        before = after


def settings(uji=None, runs=6):
    row("Setting", "greedy's best range", "greedy there", "adaptive, 50 m", "Difference", "Ratio")
    cases = {name: SMALL | keys for name, keys in SETTINGS.items()}
    if uji:
        file = {"kind": "positions", "file": uji, "columns": UJI_COLUMNS, "crs": "EPSG:3857"}
        cases["UJIIndoorLoc"] = {"network": file}
    for name, keys in cases.items():
        # The best of many noisy means is a little too high, which is again to greedy's advantage.
        curve = {
            range_m: measure(keys | GREEDY | {"network.range_m": range_m}, runs)[0]
            for range_m in (0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 30)
        }
        best_m = max(curve, key=lambda range_m: curve[range_m].mean())
        papers, ours = curve[best_m], measure(keys | ADAPTIVE | {"network.range_m": 50}, runs)[0]
        ratio = ratio_interval(ours, papers)
        gains = cell(papers), cell(ours), cell(ours - papers)
        row(name, f"{best_m} m", *gains, f"{ratio.value:.2f} ± {ratio.half_width:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (disk, yardsticks, ideas, settings)}
    name, *files = sys.argv[1:] or [""]
    if name not in parts or len(files) > (name == "settings"):
        sys.exit(__doc__)
    parts[name](*files)
