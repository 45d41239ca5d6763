"""Fractional power control, as a subclass of Greedy: short links send their data more softly."""

import math
import sys

import d2dsim
from d2dsim.plot import error_bars, panels, save

USERS = int(sys.argv[1]) if sys.argv[1:] else 1000
SHARES = [0, 0.25, 0.5, 0.75, 1]


class PowerControl(d2dsim.protocols.Greedy):
    def commit(self, partner):
        super().commit(partner)
        settings, distance_m = self.settings, max(self.links()[partner].distance_m, 1)
        spare_db = 35 * math.log10(settings.range_m / distance_m)  # over a link at the range
        self.share(partner, power_dbm=settings.tx_power_dbm - settings.options["share"] * spare_db)


disk = d2dsim.Scenario(
    network={"users": USERS, "radius_m": 10 * USERS**0.5}, protocol={"name": PowerControl}
)
figure, (ax,) = panels()
for series, range_m in enumerate((20, 30)):
    scenario = disk.replace({"network.range_m": range_m})
    study = d2dsim.sweep(scenario, {"protocol.options.share": SHARES}, 10, workers=1)
    welfare = study.estimates("delivered_welfare_per_user")
    error_bars(ax, SHARES, welfare, series, label=f"Range {range_m} m")
    print(range_m, *(f"{each.value:.3f}" for each in welfare))

ax.set(xlabel="Share of the spare margin given up", ylabel="Delivered welfare per user")
ax.legend()
save(figure, "power_control")
