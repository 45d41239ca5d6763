"""The times and levels that all stations keep to, from 802.11's OFDM physical layer."""

import math
from typing import NamedTuple

from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.clock import ns
from d2dsim.channel.propagation.interface import linear
from d2dsim.scenario.radio import RadioSettings
from d2dsim.scenario.usage import unrecorded

_ACK_BYTES = 14
_SERVICE_AND_TAIL_BITS = 22
_MANDATORY_BITS_A_SYMBOL = (24, 48, 96)  # 6, 12 and 24 Mbit/s in 20 MHz
_PREAMBLE_SINR_DB = 4.0  # as in ns-3's ThresholdPreambleDetectionModel
_ANY_CHANCE = 1e-12


class Rules(NamedTuple):
    slot_ns: int
    sifs_ns: int
    difs_ns: int
    eifs_ns: int
    sensing_ns: int
    ack_ns: int
    ack_timeout_ns: int
    lifetime_ns: int
    cw_min: int
    cw_max: int
    retries: int
    sense_mw: float
    preamble_sinr: float  # as a ratio
    capture: bool
    half_duplex: bool
    by_chance: bool  # links are delivery ratios, which stand in for powers
    key: int  # seeds backoff and fading
    epoch_s: float


def airtime_ns(radio: RadioSettings, size_bytes: int, rate_bit_per_s: float) -> int:
    """The preamble and header, then whole symbols for the frame and the bits around it.

    >>> airtime_ns(RadioSettings(), 64, 6e6), airtime_ns(RadioSettings(), 14, 6e6)
    (112000, 44000)
    """
    symbols = (8 * size_bytes + _SERVICE_AND_TAIL_BITS) * 1e6 / (rate_bit_per_s * radio.symbol_us)
    return _ns(radio.preamble_us) + _ns(radio.symbol_us) * math.ceil(symbols - 1e-9)


def read_rules(context: AccessContext) -> Rules:
    radio, air = context.radio, context.air
    slot_ns, sifs_ns = _ns(radio.backoff_slot_us), _ns(radio.sifs_us)
    difs_ns, retries = sifs_ns + radio.difs_slots * slot_ns, radio.mac_retries
    # An acknowledgement goes at the highest mandatory rate that is not above the frames' own.
    rate = (radio if retries else unrecorded(radio)).rate_bit_per_s
    mandatory = [bits * 1e6 / radio.symbol_us for bits in _MANDATORY_BITS_A_SYMBOL]
    ack_rates = [each for each in mandatory if each <= rate] or [rate]
    has_powers = air.propagation.has_powers
    return Rules(
        slot_ns=slot_ns,
        sifs_ns=sifs_ns,
        difs_ns=difs_ns,
        eifs_ns=sifs_ns + airtime_ns(radio, _ACK_BYTES, ack_rates[0]) + difs_ns,
        sensing_ns=_ns(radio.sensing_us),
        ack_ns=airtime_ns(radio, _ACK_BYTES, ack_rates[-1]),
        ack_timeout_ns=sifs_ns + slot_ns + _ns(radio.preamble_us),
        lifetime_ns=ns(radio.frame_lifetime_ms),
        cw_min=radio.cw_min,
        cw_max=radio.cw_max if retries else radio.cw_min,
        retries=retries,
        sense_mw=linear(radio.carrier_sense_dbm) if has_powers else _ANY_CHANCE,
        preamble_sinr=linear(_preamble_sinr_db(radio)) if has_powers else 0.0,
        capture=has_powers and radio.capture,
        half_duplex=air.half_duplex,
        by_chance=not has_powers,
        key=int(context.rng.integers(2**63)),
        epoch_s=float(air.epoch_s),
    )


def _preamble_sinr_db(radio: RadioSettings) -> float:
    if radio.preamble_sinr_db is not None:
        return radio.preamble_sinr_db
    least_db = radio.error_curve[0][0] if radio.error_curve else radio.sinr_threshold_db
    return min(least_db, _PREAMBLE_SINR_DB)


def _ns(microseconds: float) -> int:
    return round(microseconds * 1000)
