"""Shadowing that is correlated in space: a normal field over the places of both ends of a path.

The field is a sum of plane waves, whose wave numbers follow the spectrum of Gudmundson's
correlation exp(-distance / D) at each end. Each wave is counted again with the ends swapped, so the
field is the same both ways. It needs no state for a user or a pair.
"""

import math

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.channel.compiled import vectorised

WAVES = 64
SHADOWING, LINE_OF_SIGHT = range(2)  # two independent fields
_GOLDEN = (math.sqrt(5) - 1) / 2


def draw_waves(decorrelation_m: float, key: int, wrap_m: tuple[float, float] | None) -> Floats:
    """For each field seven rows: cycles per metre of x and y and per floor at each end, and phase.

    Lengths and directions are spread evenly from a random start, so that one field alone already
    has nearly the right correlation.
    """
    rng = np.random.default_rng(key)
    waves, index = rng.random((2, 7, WAVES)), np.arange(WAVES)
    for rows in waves:
        for end in (rows[0:2], rows[3:5]):
            beyond = (index + 1 - rng.random(WAVES)) / WAVES  # the share of shorter waves
            cycles_per_m = np.sqrt(beyond**-2 - 1) / (2 * math.pi * decorrelation_m)
            angle = math.pi * (index * _GOLDEN + 2 * rng.random()) + math.pi * (index % 2)
            wave = cycles_per_m * np.array([np.cos(angle), np.sin(angle)])
            if wrap_m:  # whole cycles, so that the field has no edge either
                sides_m = np.array(wrap_m)[:, None]
                wave = np.round(wave * sides_m) / sides_m
            end[:] = wave[:, rng.permutation(WAVES)]
    return waves


@vectorised
def field(
    waves: Floats,
    which: int,
    a: tuple[float, float, float, float],
    b: tuple[float, float, float, float],
    alike: float,
) -> float:
    """A standard normal value for the path between two nodes.

    `alike` is the correlation between the two ends' places. Where it is high, a wave and its
    swapped copy add up in step.
    """
    total = 0.0
    for n in range(waves.shape[2]):
        x1, y1, floor1 = waves[which, 0, n], waves[which, 1, n], waves[which, 2, n]
        x2, y2, floor2 = waves[which, 3, n], waves[which, 4, n], waves[which, 5, n]
        phase = waves[which, 6, n]
        there = (
            phase + x1 * a[0] + y1 * a[1] + floor1 * a[2] + x2 * b[0] + y2 * b[1] + floor2 * b[2]
        )
        back = phase + x1 * b[0] + y1 * b[1] + floor1 * b[2] + x2 * a[0] + y2 * a[1] + floor2 * a[2]
        # A sine's Taylor series over a quarter cycle, good to 0.0002: a library call would keep
        # the loop from taking several waves at a time.
        p = 2 * math.pi * (0.25 - abs(there - np.rint(there)))
        q = 2 * math.pi * (0.25 - abs(back - np.rint(back)))
        total += p * (1 - p * p * (1 / 6 - p * p * (1 / 120 - p * p * (1 / 5040))))
        total += q * (1 - q * q * (1 / 6 - q * q * (1 / 120 - q * q * (1 / 5040))))
    return total / math.sqrt(waves.shape[2] * (1 + alike * alike))
