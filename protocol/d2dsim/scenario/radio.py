"""The `[radio]` table and its presets."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from d2dsim.scenario.access import AccessKeys
from d2dsim.scenario.base import Count, Decibels, Table, key
from d2dsim.scenario.csma import CsmaKeys
from d2dsim.scenario.presets import PRESETS
from d2dsim.scenario.sidelink import SidelinkKeys

PATH_LOSS_MODELS = ("log-distance", "free-space", "two-ray", "indoor-office", "d2d-outdoor")


Attenuation = Annotated[float, Field(ge=0, le=300)]


class _Propagation(Table):
    """Propagation and the receiver."""

    preset: Literal[tuple(PRESETS)] | None = key(None, "Other defaults for the keys below.")  # type: ignore[valid-type]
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
    error_curve: list[list[float]] | None = key(
        None,
        "In place of the threshold: rows of SINR in dB and error rate, or a CSV file of them.",
    )
    sensitivity_dbm: Decibels | None = key(None, "Weaker frames are lost, whatever their SINR.")
    fading: Literal["rayleigh", "rician", "nakagami", "none"] = key(
        "rayleigh", "The distribution of a gain of mean 1 on every path."
    )
    doppler_hz: Annotated[float, Field(ge=0, le=1e6)] | None = key(
        None,
        "Fading changes at this pace, speed over wavelength: 8 for a walk at 2.4 GHz. "
        "0 holds it still. Unset: drawn for each frame at each receiver.",
    )
    rician_k_db: Decibels = key(6.0, "Rician: direct over scattered power.")
    nakagami_m: Annotated[float, Field(ge=0.5, le=1e4)] = key(2.0, "Nakagami: 1 is Rayleigh.")
    shadowing_db: Annotated[float, Field(ge=0, le=20)] = key(
        0.0, "Standard deviation of shadowing. Above 0, it replaces a 3GPP model's own."
    )
    decorrelation_m: Annotated[float, Field(ge=1e-3, le=1e9)] | None = key(
        None,
        "Shadowing and line of sight are correlated by exp(-distance / this) as either end of a "
        "path moves. Unset: independent between pairs.",
    )
    standard_shadowing: bool = key(True, "3GPP models: use the shadowing that they bring.")
    line_of_sight: Literal["random", "always", "never"] = key(
        "random", "3GPP models: by the model's probability, or fixed."
    )
    antenna_height_m: Annotated[float, Field(gt=0, le=1000)] = key(1.5, "At both ends.")
    walls: list[list[float]] | None = key(
        None, "Rows of x1, y1, x2, y2 in metres and the loss in dB of a path that crosses."
    )
    floor_loss_db: Attenuation = key(15.0, "Loss for each floor between two users.")
    floor_height_m: Annotated[float, Field(ge=0, le=1000)] = key(3.0, "Height of a storey.")
    subchannels: Annotated[Count, Field(ge=1, le=10_000)] = key(
        10, "For sharing and slotted access. A CSMA handshake uses one."
    )
    leakage_db: Annotated[list[Attenuation], Field(max_length=10_000)] | None = key(
        None,
        "How much weaker a transmission is in the next subchannel, the one after, and so on. The "
        "last value holds for all further off. Unset or empty: no leakage.",
    )
    interference: Literal["fast", "exact"] = key(
        "fast", "Take far transmitters in aggregate, or every one singly."
    )


class RadioSettings(SidelinkKeys, CsmaKeys, AccessKeys, _Propagation):
    """The `[radio]` table."""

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
        return self
