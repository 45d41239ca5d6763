"""The welfare that a schedule of transfers delivers on average, under Rayleigh fading.

With T the SINR threshold, and S and I_j the mean powers over the noise, a transfer succeeds with
chance exp(-T / S) times the product of 1 / (1 + T I_j / S) over the other senders on its
subchannel. This product form is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.errors import InputError

_BLOCK = 1_000_000  # gains held at once
_EXTREME_DB = 600


@dataclass(frozen=True)
class Field:
    """Users on a plane, their radio, and the transfers that they could make."""

    xy_m: Floats
    sender: Ints
    receiver: Ints
    weight: Floats
    power: Floats  # of each transfer, as a share of full power
    subchannels: int
    threshold: float
    snr_db: Callable[[Any], Any]

    def gain(self, first: Any, second: Any) -> Floats:
        """The mean SNR between these users at full power, as a ratio. The indexes broadcast."""
        x, y = self.xy_m.T
        distance_m = np.hypot(x[first] - x[second], y[first] - y[second])
        found = np.asarray(self.snr_db(np.maximum(distance_m, 1.0)))
        if found.shape != distance_m.shape or found.dtype.kind not in "fi" or np.isnan(found).any():
            raise InputError(
                "snr_db must return one number in dB for each distance that it is given"
            )
        return np.exp(np.clip(found, -_EXTREME_DB, _EXTREME_DB) * (np.log(10) / 10))

    def signal(self) -> Floats:
        return self.power * self.gain(self.sender, self.receiver)


def chances(field: Field, subchannel: Ints) -> Floats:
    """Each transfer's chance of success. One whose subchannel is -1 is not made."""
    need, chance = field.threshold / field.signal(), np.zeros(len(subchannel))
    for shared in np.unique(subchannel[subchannel >= 0]):
        group = np.flatnonzero(subchannel == shared)
        for part in np.array_split(group, len(group) ** 2 // _BLOCK + 1):
            heard = field.power[group] * field.gain(field.receiver[part, None], field.sender[group])
            heard[part[:, None] == group] = 0
            chance[part] = np.exp(-need[part] - np.log1p(need[part, None] * heard).sum(axis=1))
    return chance
