"""Settings of the radio that can run, but are probably not what was meant."""

import math
from collections.abc import Iterator

from d2dsim.channel.propagation.interface import linear
from d2dsim.scenario.model import Scenario, given_keys
from d2dsim.scenario.radio import RadioSettings
from d2dsim.scenario.usage import unrecorded


def radio_warnings(scenario: Scenario) -> Iterator[str]:
    """One warning for each such setting."""
    scenario = unrecorded(scenario)
    radio, given = scenario.radio, given_keys(scenario, "radio")
    yield from _about_units(radio)
    if (
        radio.path_loss in ("indoor-office", "d2d-outdoor")
        and given.get("shadowing_db") == 0
        and given.get("standard_shadowing") is None
    ):
        yield (
            f"radio.shadowing_db = 0 keeps the shadowing that {radio.path_loss} brings. For none, "
            "set radio.standard_shadowing = false."
        )
    if radio.access == "csma" and given.get("rate_bit_per_s") is not None:
        yield from _about_shannon(radio)
    is_own = given.get("error_curve") is not None  # a preset's curve suits its fading
    if radio.error_curve and radio.fading != "none" and is_own:
        yield (
            "radio.error_curve is read at each frame's faded SINR. If the curve already averages "
            'over fading, set radio.fading = "none", or fading counts twice.'
        )


def _about_units(radio: RadioSettings) -> Iterator[str]:
    if (hz := radio.bandwidth_hz) < 1000:
        yield f"radio.bandwidth_hz is {hz:g} Hz. For {hz:g} MHz write {hz:g}e6; for kHz, {hz:g}e3."
    if (hz := radio.frequency_hz) < 10e6:
        yield f"radio.frequency_hz is {hz / 1e6:g} MHz. For {hz / 1e6:g} GHz write {hz / 1e6:g}e9."
    elif radio.bandwidth_hz > hz:
        yield "radio.bandwidth_hz is above radio.frequency_hz. Both are in Hz."
    if (dbm := radio.tx_power_dbm) > 60:
        yield (
            f"radio.tx_power_dbm is {dbm:g} dBm, which is {linear(dbm - 30):.3g} W. "
            f"For {dbm:g} mW write {10 * math.log10(dbm):.3g}."
        )
    if (db := radio.noise_figure_db) > 50:
        yield (
            f"radio.noise_figure_db is {db:g} dB. It is what the receiver adds to thermal noise, "
            "usually 5 to 10 dB, and no power in dBm."
        )
    if abs(db := radio.sinr_threshold_db) > 50:
        yield (
            f"radio.sinr_threshold_db is {db:g} dB. It is a ratio in dB; for the weakest power "
            "that is received, set radio.sensitivity_dbm."
        )
    for name in ("sensitivity_dbm", "carrier_sense_dbm"):
        if (dbm := getattr(radio, name) or 0) > 0:
            yield f"radio.{name} is +{dbm:g} dBm, more than a phone receives. Is it -{dbm:g}?"


def _about_shannon(radio: RadioSettings) -> Iterator[str]:
    sinr_db = radio.sinr_threshold_db
    if radio.error_curve:  # where nine frames in ten arrive
        sinr_db = min((db for db, error in radio.error_curve if error <= 0.1), default=300)
    limit = radio.bandwidth_hz * math.log2(1 + linear(sinr_db))
    if radio.rate_bit_per_s > limit:
        yield (
            f"radio.rate_bit_per_s is {radio.rate_bit_per_s / 1e6:g} Mbit/s, above Shannon's limit "
            f"of {limit / 1e6:.3g} Mbit/s for {radio.bandwidth_hz / 1e6:g} MHz at {sinr_db:g} dB. "
            "Raise radio.bandwidth_hz or radio.sinr_threshold_db."
        )
