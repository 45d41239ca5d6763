"""A phone's estimate of the chance that a transfer succeeds.

It takes fading to be Rayleigh, and the other senders on its subchannel to be a Poisson field of q
to the square metre. With T the SINR threshold, N the noise and S(x) the mean power received from
x metres away, a link of length r then succeeds with chance

    exp(-T N / S(r) - q A(r)),    A(r) = integral of 2 pi x / (1 + S(r) / (T S(x))) dx.

A(r) is the area within which, in effect, one other sender spoils the transfer. It is integrated
numerically, so any path-loss model will do.

A phone cannot tell how far the field goes on beyond its sharing range. So there are two forecasts:
for a field that goes on, and for one that ends there.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.matching.port import Settings

_LOG_LENGTHS_M = np.linspace(0, math.log(1e6), 400)
# Interferers count out to this many link lengths. In free space the integral has no limit.
_HORIZON = 100
# The density is judged from this many nearest neighbours, so that it stays a local one.
_SAMPLE = 30
_RINGS = np.geomspace(0.01, 1, 41)[None, :]
_NEPERS_PER_DB = math.log(10) / 10


def hazards(settings: Settings, lengths_m: Sequence[float]) -> tuple[list[float], list[float]]:
    """For each length, T N / S(r) and A(r) in square metres."""
    radio = settings.radio
    noise_dbm = -174 + radio.noise_figure_db + 10 * math.log10(radio.bandwidth_hz)
    tables = _log_tables(
        settings.path_loss_db, radio.sinr_threshold_db, radio.tx_power_dbm - noise_dbm
    )
    at = np.log(np.maximum(lengths_m, 1.0))
    noise, area_m2 = (np.exp(np.interp(at, _LOG_LENGTHS_M, table)).tolist() for table in tables)
    return noise, area_m2


def area_within_m2(settings: Settings, lengths_m: Sequence[float], reach_m: float) -> list[float]:
    """For each length, the part of A(r) that lies within `reach_m` of the receiver."""
    assert settings.path_loss_db is not None
    edges_m = max(reach_m, 1.0) * _RINGS
    own_db = settings.path_loss_db(np.maximum(lengths_m, 1.0)) + settings.radio.sinr_threshold_db
    return _area_m2(settings.path_loss_db, own_db, edges_m).tolist()


def users_per_m2(lengths_m: Sequence[float], range_m: float | None) -> float:
    """The density of users around a phone, from the lengths of its own links.

    >>> round(users_per_m2([3.0, 8.0], range_m=10.0) * math.pi * 10**2)
    2
    """
    nearest_m = sorted(lengths_m)[: _SAMPLE + 1]
    if range_m is not None and len(nearest_m) <= _SAMPLE:
        nearest_m.append(range_m)
    # The last distance only marks the edge of the circle in which the others were counted.
    return (len(nearest_m) - 1) / (math.pi * max(nearest_m[-1], 1.0) ** 2) if nearest_m else 0.0


@lru_cache(maxsize=4)
def _log_tables(
    loss_db: Callable[[Any], Any], threshold_db: float, budget_db: float
) -> tuple[Floats, Floats]:
    """Worked out once for all phones, as it depends on their settings alone."""
    length_m = np.exp(_LOG_LENGTHS_M)
    own_db = loss_db(length_m) + threshold_db
    edges_m = np.outer(length_m, np.geomspace(0.01, _HORIZON, 301))
    return _NEPERS_PER_DB * (own_db - budget_db), np.log(_area_m2(loss_db, own_db, edges_m))


def _area_m2(loss_db: Callable[[Any], Any], own_db: Floats, edges_m: Floats) -> Floats:
    """The integral, over the rings between these radii. `own_db` is a link's loss times T."""
    rings_m2 = np.pi * np.diff(edges_m**2)
    middles_m = np.sqrt(edges_m[:, 1:] * edges_m[:, :-1])
    margin_db = loss_db(middles_m.ravel()).reshape(middles_m.shape) - own_db[:, None]
    spoils = np.exp(-np.logaddexp(0, _NEPERS_PER_DB * margin_db))
    return (rings_m2 * spoils).sum(axis=1)
