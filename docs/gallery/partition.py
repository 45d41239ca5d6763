"""Every other user is cut off from the rest, for a time. How soon after that have all decided?"""

import sys

import d2dsim
from d2dsim.plot import error_bars, panels, save
from d2dsim.stats import mean_interval

USERS = int(sys.argv[1]) if sys.argv[1:] else 400
CUTS_MS = [10, 30, 100, 300, 1000]
base = d2dsim.Scenario(
    network={"users": USERS, "radius_m": 10 * USERS**0.5},
    channel={"handshake": "abstract", "sharing": "perfect"},
    protocol={"max_retries": "unlimited"},  # nobody gives up, so the pairs stay greedy's
)
half = [str(user) for user in range(0, USERS, 2)]

figure, (ax,) = panels()
for series, doublings in enumerate((0, 3, 6)):
    recovery = []
    for cut_ms in CUTS_MS:
        script = [{"partition": half, "until_s": cut_ms / 1000}]
        scenario = base.replace({"faults.script": script, "protocol.backoff_doublings": doublings})
        runs = [d2dsim.simulate(scenario.replace({"seed": seed})).summary for seed in range(5)]
        assert all(run["matched_welfare"] == run["greedy_welfare"] for run in runs)
        recovery.append(mean_interval([1000 * run["termination_time_s"] - cut_ms for run in runs]))
    error_bars(ax, CUTS_MS, recovery, series, label=f"{doublings} doublings")
    print(doublings, *(f"{each.value:.0f} ms" for each in recovery))

ax.set(xlabel="Length of the partition (ms)", ylabel="Time to recover (ms)", xscale="log")
ax.legend(title="Backoff")
save(figure, "partition")
