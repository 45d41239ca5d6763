"""D2D pairs under a cell's uplink: welfare against the cellular users' power."""

import sys

import numpy as np

import d2dsim
from d2dsim.plot import error_bars, panels, save
from d2dsim.stats import mean_interval

USERS = int(sys.argv[1]) if sys.argv[1:] else 800
POWERS_DBM = [-10, 0, 10, 23, 33]
cell = d2dsim.Scenario(network={"users": USERS, "radius_m": 10 * USERS**0.5})

figure, (ax,) = panels()
for series, per_subchannel in enumerate((1, 4)):
    draws = np.random.default_rng(1).random((2, 10 * per_subchannel))
    places_m = cell.network.radius_m * np.sqrt(draws[0]) * np.exp(2j * np.pi * draws[1])
    welfare = []
    for power_dbm in POWERS_DBM:
        uplink = [
            {"x_m": place.real, "y_m": place.imag, "power_dbm": power_dbm, "subchannel": k % 10}
            for k, place in enumerate(places_m.tolist())
        ]
        runs = (cell.replace({"radio.interferers": uplink, "seed": seed}) for seed in range(8))
        welfare.append(mean_interval([d2dsim.simulate(run).users.welfare.mean() for run in runs]))
    error_bars(ax, POWERS_DBM, welfare, series, label=f"{per_subchannel} on each subchannel")
    print(per_subchannel, *(f"{each.value:.3f}" for each in welfare))

ax.set(xlabel="Power of the cellular users (dBm)", ylabel="Delivered welfare per user")
ax.legend(title="Cellular users")
save(figure, "underlay")
