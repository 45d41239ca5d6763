"""A jammer in the middle of the disk switches on 40 ms into the handshake, for 400 ms."""

import sys

import numpy as np

import d2dsim
from d2dsim.plot import look, panels, save

USERS = int(sys.argv[1]) if sys.argv[1:] else 2000
ON_S, OFF_S, NEAR_M = 0.04, 0.44, 150


def jammer(world):
    yield world.wait(ON_S)
    world.emit(0, 0, power_dbm=50, duration_s=OFF_S - ON_S)


quiet = d2dsim.Scenario(network={"users": USERS, "radius_m": 10 * USERS**0.5})
jammed = quiet.replace({"extensions.processes": [jammer]})

figure, (ax,) = panels()
for series, (name, scenario) in enumerate({"No jammer": quiet, "Jammer": jammed}.items()):
    users = d2dsim.simulate(scenario).users
    near = users[np.hypot(users.x_m, users.y_m) < NEAR_M]
    ax.ecdf(1000 * near.decision_time_s, color=look(series)["color"], label=name)
    print(f"{name}: 95% had decided by {1000 * near.decision_time_s.quantile(0.95):.0f} ms")

ax.axvspan(1000 * ON_S, 1000 * OFF_S, color="grey", alpha=0.15, label="Jammer on")
ax.set(xlabel="Time (ms)", ylabel=f"Share decided, within {NEAR_M} m")
ax.legend(loc="lower right")
save(figure, "jammer")
