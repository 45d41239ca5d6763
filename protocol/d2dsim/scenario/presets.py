"""Named radios: other defaults for the keys of `[radio]`."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    # 802.11a at 6 Mbit/s, with the receiver that ns-3 has by default.
    "wifi": {
        "access": "csma",
        "frequency_hz": 5.18e9,
        "bandwidth_hz": 20e6,
        "subchannels": 1,
        "noise_figure_db": 7.0,
        "sinr_threshold_db": 4.0,
        "capture": False,
    },
    # NR sidelink at 30 kHz spacing: 0.5 ms slots, and 20 MHz as 5 subchannels of 10 blocks.
    "sidelink": {
        "path_loss": "d2d-outdoor",
        "frequency_hz": 2e9,
        "tx_power_dbm": 23.0,
        "bandwidth_hz": 3.6e6,
        "subchannels": 5,
        "slot_ms": 0.5,
        "window_slots": 32,
    },
}
