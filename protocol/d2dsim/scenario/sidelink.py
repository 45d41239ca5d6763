"""The keys of `[radio]` for the standard sidelink."""

from typing import Any

from d2dsim.scenario.base import Table

PRESETS: dict[str, dict[str, Any]] = {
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


class SidelinkKeys(Table):
    """NR mode 2 and LTE mode 4."""
