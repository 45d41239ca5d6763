"""The `[radio]` table and its presets."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from d2dsim.scenario.base import Count, Table, key

PATH_LOSS_MODELS = ("log-distance", "free-space", "two-ray", "indoor-office", "d2d-outdoor")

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

Decibels = Annotated[float, Field(ge=-300, le=300)]
Attenuation = Annotated[float, Field(ge=0, le=300)]


class RadioSettings(Table):
    """Propagation, the receiver and medium access."""

    preset: Literal["wifi", "sidelink"] | None = key(None, "Other defaults for the keys below.")
    path_loss: str | Callable[..., Any] = key(
        "log-distance",
        ", ".join(f"`{name}`" for name in PATH_LOSS_MODELS)
        + ', or "my_module:my_function", called as `f(distance_m, frequency_hz)` for dB.',
    )
    exponent: Annotated[float, Field(gt=0, le=10)] = key(3.5, "Of `log-distance`.")
    frequency_hz: Annotated[float, Field(ge=1e6, le=1e13)] = key(2.4e9, "Carrier frequency.")
    tx_power_dbm: Decibels = key(20.0, "Transmit power.")
    bandwidth_hz: Annotated[float, Field(ge=1, le=1e12)] = key(1e6, "Of one subchannel.")
    noise_figure_db: Attenuation = key(9.0, "Added to the thermal noise of -174 dBm/Hz.")
    sinr_threshold_db: Decibels = key(5.0, "A reception needs at least this SINR.")
    fading: Literal["rayleigh", "rician", "nakagami", "none"] = key(
        "rayleigh", "Drawn for each frame at each receiver."
    )
    rician_k_db: Decibels = key(6.0, "Rician: direct over scattered power.")
    nakagami_m: Annotated[float, Field(ge=0.5, le=1e4)] = key(2.0, "Nakagami: 1 is Rayleigh.")
    shadowing_db: Annotated[float, Field(ge=0, le=20)] = key(
        0.0, "Standard deviation of shadowing. Above 0, it replaces a 3GPP model's own."
    )
    standard_shadowing: bool = key(True, "3GPP models: use the shadowing that they bring.")
    line_of_sight: Literal["random", "always", "never"] = key(
        "random", "3GPP models: by the model's probability, or fixed."
    )
    antenna_height_m: Annotated[float, Field(gt=0, le=1000)] = key(1.5, "At both ends.")
    floor_loss_db: Attenuation = key(15.0, "Loss for each floor between two users.")
    floor_height_m: Annotated[float, Field(ge=0, le=1000)] = key(3.0, "Height of a storey.")
    subchannels: Annotated[Count, Field(ge=1, le=10_000)] = key(
        10, "For sharing and slotted access. A CSMA handshake uses one."
    )
    interference: Literal["fast", "exact"] = key(
        "fast", "Take far transmitters in aggregate, or every one singly."
    )
    access: Literal["slotted", "csma"] = key("slotted", "Medium access in the handshake.")
    slot_ms: Annotated[float, Field(ge=0.001, le=1e4)] = key(1.0, "Slotted: length of a slot.")
    window_slots: Annotated[Count, Field(ge=1, le=100_000)] = key(
        16, "Slotted: a frame takes one of the next this many slots, at random."
    )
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

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        return PRESETS.get(str(given.get("preset")), {})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        name = self.path_loss
        if isinstance(name, str) and name not in PATH_LOSS_MODELS and ":" not in name:
            raise ValueError(
                f"radio.path_loss must be {', '.join(PATH_LOSS_MODELS)} "
                f'or "my_module:my_function", not "{name}"'
            )
        if name == "d2d-outdoor" and self.antenna_height_m <= 0.7:
            raise ValueError("radio.antenna_height_m must be above 0.7 for d2d-outdoor")
        if self.cw_min > self.cw_max:
            raise ValueError("radio.cw_min must not be above radio.cw_max")
        return self
