"""The keys of `[radio]` for CSMA."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from d2dsim.scenario.base import Count, Decibels, Table, key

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
}


class CsmaKeys(Table):
    """802.11 DCF."""

    rate_bit_per_s: Annotated[float, Field(ge=1e3)] = key(6e6, "CSMA: rate of every frame.")
    frame_bytes: Annotated[Count, Field(ge=14, le=100_000)] = key(
        64, "CSMA: size of a frame, with its MAC header and checksum."
    )
    cw_min: Annotated[Count, Field(le=65535)] = key(15, "CSMA: first contention window.")
    cw_max: Annotated[Count, Field(le=65535)] = key(1023, "CSMA: largest contention window.")
    mac_retries: Annotated[Count, Field(le=255)] = key(
        0, "CSMA: above 0, frames to one user are acknowledged, and repeated up to this often."
    )
    carrier_sense_dbm: Decibels = key(
        -82.0, "CSMA: the medium is busy from this power, and weaker frames are not decoded."
    )
    capture: bool = key(True, "CSMA: a receiver drops a frame for a later, stronger one.")

    @model_validator(mode="after")
    def _window_grows(self) -> Self:
        if self.cw_min > self.cw_max:
            raise ValueError("radio.cw_min must not be above radio.cw_max")
        return self
