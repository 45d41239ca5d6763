"""Five megabytes a pair, between walking users: the distribution of completion times."""

import sys

import d2dsim
from d2dsim.plot import look, panels, save

USERS = int(sys.argv[1]) if sys.argv[1:] else 500
scenario = d2dsim.Scenario(
    network={"users": USERS, "radius_m": 10 * USERS**0.5},
    radio={"doppler_hz": 8},
    sharing={"start": "when-paired", "bytes": 5_000_000, "packet_bytes": 2500},  # 20 Mbit/s
).replace({"radio.bandwidth_hz": 10e6, "radio.subchannels": 2})

figure, (ax,) = panels()
for series, window in enumerate((4, 16)):
    pairs = d2dsim.simulate(scenario.replace({"radio.window_slots": window})).pairs
    done = pairs[pairs.delivered == 1]
    times_s = done.end_time_s - done.start_time_s
    label = f"Backoff of {window} slots: {len(done)} of {len(pairs)} complete"
    ax.ecdf(times_s, color=look(series)["color"], label=label)
    print(f"{label}, in a median of {times_s.median():.1f} s")

ax.set(xlabel="Completion time (s)", ylabel="Share of completed transfers", xlim=(0, None))
ax.legend(loc="lower right", fontsize="small")
save(figure, "megabytes")
