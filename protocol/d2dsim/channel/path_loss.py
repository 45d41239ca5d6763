"""Path-loss models: each is a formula with its source and the range in which it holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.errors import InputError
from d2dsim.scenario.model import Scenario, plugin
from d2dsim.scenario.radio import RadioSettings

LIGHT_M_PER_S = 299_792_458.0
NEAREST_M = 1.0  # shorter distances count as this, in every model

Curve = Callable[[Floats], Floats]  # of the distance in metres


@dataclass(frozen=True)
class PathLoss:
    """Loss in dB with a line of sight and, where the model tells them apart, without."""

    name: str
    clear_db: Curve
    blocked_db: Curve
    chance_clear: Curve = np.ones_like
    shadowing_db: tuple[float, float] = (0.0, 0.0)  # clear, blocked
    valid_m: tuple[float, float] = (0.0, math.inf)
    valid_hz: tuple[float, float] = (0.0, math.inf)

    def mean_db(self, distance_m: Floats) -> Floats:
        """The loss in dB, averaged over line of sight and shadowing."""
        distance_m = np.maximum(np.asarray(distance_m, float), NEAREST_M)
        clear = self.chance_clear(distance_m)
        return clear * self.clear_db(distance_m) + (1 - clear) * self.blocked_db(distance_m)

    def misuse(self, shortest_m: float, longest_m: float, frequency_hz: float) -> list[str]:
        """A warning for each way in which the model is used outside its range. None holds a
        measured number, so that each reads the same in every round."""
        (near_m, far_m), (low_hz, high_hz) = self.valid_m, self.valid_hz
        faults = []
        if shortest_m < near_m:
            faults.append(f"some links are shorter than {near_m:g} m")
        if longest_m > far_m:
            faults.append(f"some users, who can interfere, are more than {far_m:g} m apart")
        if not low_hz <= frequency_hz <= high_hz:
            faults.append(f"the frequency is outside {low_hz / 1e9:g} to {high_hz / 1e9:g} GHz")
        return [f"The {self.name} model is used outside its valid range: {f}." for f in faults]


def path_loss(scenario: Scenario) -> PathLoss:
    """The scenario's model, with its choices of shadowing and line of sight."""
    radio = scenario.radio
    if isinstance(radio.path_loss, str) and radio.path_loss in _MODELS:
        model = _MODELS[radio.path_loss](radio)
    else:
        model = _own(plugin(scenario, "radio.path_loss"), radio)
    is_standard = any(model.shadowing_db)
    if radio.shadowing_db or (is_standard and not radio.standard_shadowing):
        model = replace(model, shadowing_db=(radio.shadowing_db, radio.shadowing_db))
    if is_standard and radio.line_of_sight != "random":
        always = radio.line_of_sight == "always"
        model = replace(model, chance_clear=np.ones_like if always else np.zeros_like)
    return model


def _friis_db(distance_m: Floats | float, radio: RadioSettings) -> Floats:
    return 20 * np.log10(4 * np.pi * distance_m * radio.frequency_hz / LIGHT_M_PER_S)


def _free_space(radio: RadioSettings) -> PathLoss:
    """Friis's equation, for isotropic antennas."""

    def loss_db(d: Floats) -> Floats:
        return _friis_db(d, radio)

    return PathLoss("free-space", loss_db, loss_db)


def _log_distance(radio: RadioSettings) -> PathLoss:
    """A power law from 1 m, where the loss is free space's unless the scenario gives it."""
    at_1m_db = _friis_db(1.0, radio) if radio.loss_at_1m_db is None else radio.loss_at_1m_db

    def loss_db(d: Floats) -> Floats:
        return at_1m_db + 10 * radio.exponent * np.log10(d)

    return PathLoss("log-distance", loss_db, loss_db)


def _two_ray(radio: RadioSettings) -> PathLoss:
    """Free space up to 4 pi h^2 / wavelength, where the ground reflection's law crosses it."""

    def loss_db(d: Floats) -> Floats:
        return np.maximum(_friis_db(d, radio), 40 * np.log10(d / radio.antenna_height_m))

    return PathLoss("two-ray", loss_db, loss_db)


def _indoor_office(radio: RadioSettings) -> PathLoss:
    """3GPP TR 38.901, InH-Office, with the mixed office's chance of a line of sight."""
    log_ghz = math.log10(radio.frequency_hz / 1e9)

    def clear_db(d: Floats) -> Floats:
        return 32.4 + 17.3 * np.log10(d) + 20 * log_ghz

    def blocked_db(d: Floats) -> Floats:
        return np.maximum(clear_db(d), 17.3 + 38.3 * np.log10(d) + 24.9 * log_ghz)

    def chance(d: Floats) -> Floats:
        near = np.minimum(np.exp(-(d - 1.2) / 4.7), 1)
        return np.where(d < 6.5, near, 0.32 * np.exp(-(d - 6.5) / 32.6))

    return PathLoss(
        "indoor-office", clear_db, blocked_db, chance, (3.0, 8.03), (1.0, 150.0), (0.5e9, 100e9)
    )


def _d2d_outdoor(radio: RadioSettings) -> PathLoss:
    """3GPP TR 36.843, outdoor to outdoor, as NIST's psc-ns3 reads it. Never below free space."""
    log_ghz, log_h = math.log10(radio.frequency_hz / 1e9), math.log10(radio.antenna_height_m)
    # 0.8 m for the report's 1.5 m, at both ends.
    effective_m = radio.effective_height_m or radio.antenna_height_m - 0.7
    breakpoint_m = 4 * effective_m**2 * radio.frequency_hz / LIGHT_M_PER_S
    if radio.frequency_hz < 1.5e9:  # WINNER+ B1 has a term for each band
        band_db = 16.33 + 26.16 * log_ghz
    elif radio.frequency_hz <= 2e9:
        band_db = 14.78 + 34.97 * log_ghz
    else:
        band_db = 18.38 + 23 * log_ghz

    def clear_db(d: Floats) -> Floats:
        near = 22.7 * np.log10(d) + 27 + 20 * log_ghz
        far = 40 * np.log10(d) + 7.56 - 34.6 * math.log10(effective_m) + 2.7 * log_ghz
        return np.maximum(np.where(d <= breakpoint_m, near, far), _friis_db(d, radio))

    def blocked_db(d: Floats) -> Floats:
        loss = (44.9 - 6.55 * log_h) * np.log10(d) + 5.83 * log_h + band_db - 5
        return np.maximum(loss, _friis_db(d, radio))

    def chance(d: Floats) -> Floats:
        return np.minimum(18 / d, 1) * (1 - np.exp(-d / 36)) + np.exp(-d / 36)

    return PathLoss(
        "d2d-outdoor", clear_db, blocked_db, chance, (7.0, 7.0), (3.0, math.inf), (0.45e9, 6e9)
    )


def _own(function: Callable[..., Floats], radio: RadioSettings) -> PathLoss:
    """A user's function. One written for single numbers is called for each distance."""

    def loss_db(d: Floats) -> Floats:
        try:
            try:
                given = function(d.copy(), radio.frequency_hz)
            except (TypeError, ValueError):
                given = np.vectorize(function, otypes=[float])(d, radio.frequency_hz)
            loss = np.broadcast_to(np.asarray(given, float), d.shape)
        except Exception as error:
            raise InputError(
                "radio.path_loss(distance_m, frequency_hz) must return the loss in dB, but: "
                f"{type(error).__name__}: {error}"
            ) from error
        if (bad := ~(loss >= 0)).any():
            raise InputError(
                f"radio.path_loss returned {loss[bad][0]:g} at {d[bad][0]:g} m; "
                "a loss in dB is at least 0"
            )
        return np.minimum(loss, 1000)  # an infinite loss is a wall

    return PathLoss("user's", loss_db, loss_db)


_MODELS = {
    "free-space": _free_space,
    "log-distance": _log_distance,
    "two-ray": _two_ray,
    "indoor-office": _indoor_office,
    "d2d-outdoor": _d2d_outdoor,
}
