"""The `[radio]` table and its presets."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from d2dsim.scenario.access import AccessKeys
from d2dsim.scenario.base import Count, Decibels, Table, key
from d2dsim.scenario.csma import CsmaKeys
from d2dsim.scenario.error_curve import Curve, error_curve, number_rows
from d2dsim.scenario.presets import PRESETS
from d2dsim.scenario.sidelink import SidelinkKeys

PATH_LOSS_MODELS = ("log-distance", "free-space", "two-ray", "indoor-office", "d2d-outdoor")
MAX_WALLS = 1000  # every path is tested against every wall

# Bit/s, and the SINR in dB at which a tenth of 32-byte 802.11 OFDM frames fail, by ns-3's tables.
_OFDM_SINR_DB = (
    (6e6, -0.4), (12e6, 2.6), (18e6, 5.1), (24e6, 8.1), (36e6, 11.3), (48e6, 15.3), (54e6, 16.6),
)  # fmt: skip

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
    loss_at_1m_db: Attenuation | None = key(None, "Of `log-distance`. Unset: free space's.")
    frequency_hz: Annotated[float, Field(ge=1e6, le=1e13)] = key(2.4e9, "Carrier frequency.")
    tx_power_dbm: Decibels = key(20.0, "Transmit power.")
    bandwidth_hz: Annotated[float, Field(ge=1, le=1e12)] = key(1e6, "Of one subchannel.")
    noise_figure_db: Attenuation = key(9.0, "Added to the thermal noise of -174 dBm/Hz.")
    sinr_threshold_db: Decibels = key(
        5.0,
        "A reception needs at least this SINR. Unset under CSMA, it rises to what the rate needs: "
        "16.6 at 54 Mbit/s.",
    )
    error_curve: Curve | None = key(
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
    effective_height_m: Annotated[float, Field(gt=0, le=1000)] | None = key(
        None, "Of `d2d-outdoor` in sight. Unset: 0.7 m less than the antenna's."
    )
    walls: tuple[tuple[float, float, float, float, float], ...] | None = key(
        None, "Rows of x1, y1, x2, y2 in metres and the loss in dB of a path that crosses."
    )
    floor_loss_db: Attenuation = key(15.0, "Loss for each floor between two users.")
    floor_height_m: Annotated[float, Field(ge=0, le=1000)] = key(3.0, "Height of a storey.")
    subchannels: Annotated[Count, Field(ge=1, le=10_000)] = key(
        10, "For sharing and slotted access. A CSMA handshake uses one."
    )
    leakage_db: tuple[Attenuation, ...] | None = key(
        None,
        "How much weaker a transmission is in the next subchannel, the one after, and so on. The "
        "last value holds for all further off. Unset or empty: no leakage.",
    )
    interference: Literal["fast", "exact"] = key(
        "fast", "Take far transmitters in aggregate, or every one singly."
    )

    @field_validator("error_curve", mode="before")
    @classmethod
    def _curve_as_rows(cls, given: Any) -> Curve | None:
        return None if given is None else error_curve(given)

    @field_validator("leakage_db", mode="before")
    @classmethod
    def _one_leakage_for_all(cls, given: Any) -> Any:
        return [given] if isinstance(given, int | float) else given

    @field_validator("walls", mode="before")
    @classmethod
    def _walls_stand(cls, given: Any) -> Any:
        if given is None:
            return None
        try:
            walls = number_rows(given, 5, "x1, y1, x2, y2 and loss, as in [[0, 0, 0, 50, 10]]")
        except ValueError as error:
            raise ValueError(f"radio.walls: {error}") from None
        if len(walls) > MAX_WALLS:
            raise ValueError(f"radio.walls has {len(walls):,} rows; the limit is {MAX_WALLS:,}")
        for number, (x1, y1, x2, y2, loss_db) in enumerate(walls, 1):
            if (x1, y1) == (x2, y2):
                raise ValueError(f"radio.walls: row {number} has no length; it is x1, y1, x2, y2")
            if loss_db < 0:
                raise ValueError(f"radio.walls: row {number}'s loss in dB must be at least 0")
        return walls


class RadioSettings(SidelinkKeys, CsmaKeys, AccessKeys, _Propagation):
    """The `[radio]` table."""

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        defaults = dict(PRESETS.get(str(given.get("preset")), {}))
        if "sinr_threshold_db" in given:  # which a preset's curve would silence
            defaults.pop("error_curve", None)
        keys = {name: field.default for name, field in cls.model_fields.items()} | defaults
        chosen = keys | given
        if chosen["access"] == "csma":
            needed_db = _ofdm_sinr_db(chosen["rate_bit_per_s"], chosen.get("symbol_us", 4))
            if needed_db > keys["sinr_threshold_db"]:
                defaults["sinr_threshold_db"] = needed_db
        return defaults

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        name = self.path_loss
        if isinstance(name, str) and name not in PATH_LOSS_MODELS and ":" not in name:
            raise ValueError(
                f"radio.path_loss must be {', '.join(PATH_LOSS_MODELS)} "
                f'or "my_module:my_function", not "{name}"'
            )
        if name == "d2d-outdoor" and self.antenna_height_m <= 0.7 and not self.effective_height_m:
            raise ValueError("radio.antenna_height_m must be above 0.7 for d2d-outdoor")
        return self


def _ofdm_sinr_db(rate_bit_per_s: Any, symbol_us: Any) -> float:
    """What a rate needs, by linear interpolation. Beyond the table's ends, what those need."""
    try:
        # The table is for symbols of 4 us. Longer ones carry more bits each, at the same rate.
        rate = max(float(rate_bit_per_s) * float(symbol_us) / 4, _OFDM_SINR_DB[0][0])
    except (TypeError, ValueError, OverflowError):  # the key's own check will say so
        return _OFDM_SINR_DB[0][1]
    for (low, low_db), (high, high_db) in pairwise(_OFDM_SINR_DB):
        if rate <= high:
            return round(low_db + (high_db - low_db) * (rate - low) / (high - low), 6)
    return _OFDM_SINR_DB[-1][1]
