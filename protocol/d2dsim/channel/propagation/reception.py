"""Compiled: whether a frame is decoded, by a threshold or by an error curve."""

import math

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.compiled import compiled, inline
from d2dsim.channel.interface import INTERFERENCE, PATH_LOSS, RECEIVED
from d2dsim.channel.propagation.draws import mix, uniform
from d2dsim.channel.propagation.params import ReceiverParams


@inline
def error_rate(receiver: ReceiverParams, sinr: float) -> float:
    """The curve at an SINR given as a ratio: 1 below its first point, and level after its last."""
    points_db, error = receiver.curve_db, receiver.curve_error
    sinr_db = 10 * math.log10(sinr)
    low, high = 0, len(points_db) - 1
    if not sinr_db >= points_db[low]:
        return 1.0
    if sinr_db >= points_db[high]:
        return error[high]
    while high - low > 1:
        middle = (low + high) >> 1
        if points_db[middle] <= sinr_db:
            low = middle
        else:
            high = middle
    share = (sinr_db - points_db[low]) / (points_db[high] - points_db[low])
    return error[low] + share * (error[high] - error[low])


@inline
def outcome(
    receiver: ReceiverParams, signal_mw: float, interference_mw: float, user: int, key: int
) -> int:
    """RECEIVED, PATH_LOSS or INTERFERENCE, at a user, of the transmission with this key."""
    if signal_mw < receiver.sensitivity_mw:
        return PATH_LOSS
    noise_mw = receiver.noise_mw
    if not len(receiver.curve_db):
        if signal_mw >= receiver.threshold * (noise_mw + interference_mw):
            return RECEIVED
        return PATH_LOSS if signal_mw < receiver.threshold * noise_mw else INTERFERENCE
    draw = uniform(mix(receiver.frame_key, -2 - user), key)  # apart from the draws of fading
    if draw >= error_rate(receiver, signal_mw / (noise_mw + interference_mw)):
        return RECEIVED
    return PATH_LOSS if draw < error_rate(receiver, signal_mw / noise_mw) else INTERFERENCE


@compiled
def outcomes(
    receiver: ReceiverParams,
    signal_mw: Floats,
    interference_mw: Floats,
    user: Ints,
    key: Ints,
    found: Ints,
) -> None:
    """Fill `found` in, for each reception."""
    for k in range(len(found)):
        found[k] = outcome(receiver, signal_mw[k], interference_mw[k], user[k], key[k])
