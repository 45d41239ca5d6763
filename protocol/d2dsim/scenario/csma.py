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
# The same at half the clock rate, in the vehicles' band.
PRESETS["802.11p"] = PRESETS["wifi"] | {
    "frequency_hz": 5.89e9,
    "bandwidth_hz": 10e6,
    "carrier_sense_dbm": -85.0,
    "backoff_slot_us": 13.0,
    "sifs_us": 32.0,
    "preamble_us": 40.0,
    "symbol_us": 8.0,
    "sensing_us": 8.0,
}

Microseconds = Annotated[float, Field(ge=0.1, le=1e6)]


class CsmaKeys(Table):
    """802.11 DCF."""

    rate_bit_per_s: Annotated[float, Field(ge=1e3)] = key(6e6, "CSMA: rate of every frame.")
    frame_bytes: Annotated[Count, Field(ge=14, le=100_000)] = key(
        64, "CSMA: size of a frame, with its MAC header and checksum."
    )
    cw_min: Annotated[Count, Field(le=65535)] = key(15, "CSMA: first contention window.")
    cw_max: Annotated[Count, Field(le=65535)] = key(1023, "CSMA: largest contention window.")
    mac_retries: Annotated[Count, Field(le=255)] = key(
        0,
        "CSMA: above 0, frames to one user and data packets that contend are acknowledged, and "
        "repeated up to this often.",
    )
    carrier_sense_dbm: Decibels = key(
        -82.0, "CSMA: the medium is busy from this power, and weaker frames are not decoded."
    )
    preamble_sinr_db: Decibels | None = key(
        None,
        "CSMA: a receiver locks on to a frame that starts with this SINR. Unset: 4, or less if "
        "the threshold or the error curve decodes at less.",
    )
    capture: bool = key(True, "CSMA: a receiver drops a frame for a later, stronger one.")
    backoff_slot_us: Microseconds = key(9.0, "CSMA: one step of the backoff.")
    sifs_us: Microseconds = key(16.0, "CSMA: the gap before an acknowledgement.")
    difs_slots: Annotated[Count, Field(ge=1, le=255)] = key(
        2, "CSMA: DIFS is SIFS and this many slots."
    )
    preamble_us: Microseconds = key(20.0, "CSMA: a frame's preamble and physical header.")
    symbol_us: Microseconds = key(4.0, "CSMA: the rest of a frame takes whole symbols this long.")
    sensing_us: Annotated[float, Field(ge=0.001, le=1e6)] = key(
        4.0, "CSMA: a frame goes unnoticed for this long, so starts this close collide."
    )
    frame_lifetime_ms: Annotated[float, Field(ge=0.001, le=3.6e6)] = key(
        500.0, "CSMA: a frame is dropped when a busy medium has held its backoff still this long."
    )

    @model_validator(mode="after")
    def _consistent_csma(self) -> Self:
        if self.cw_min > self.cw_max:
            raise ValueError("radio.cw_min must not be above radio.cw_max")
        if self.sensing_us > min(self.backoff_slot_us, self.preamble_us):
            raise ValueError(
                "radio.sensing_us must not be above radio.backoff_slot_us or radio.preamble_us, "
                "as a frame is noticed within both"
            )
        return self
