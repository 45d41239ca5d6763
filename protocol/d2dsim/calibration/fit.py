"""The log-distance law and its shadowing, by least squares, with intervals.

Links that share a user or a corner of the site are not independent, and intervals that took them to
be would be several times too narrow. So the site is cut into parts, and the fit is made again
without the users of each part in turn: a block jackknife.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.calibration.decorrelation import Variogram
from d2dsim.calibration.measurements import Measurements
from d2dsim.channel.path_loss import NEAREST_M
from d2dsim.errors import InputError

LEAST_LINKS = 15
LEAST_USERS = 6
_LEAST_SPAN = 1.5  # longest over shortest link
_HUB_SHARE = 0.4  # a user at one end of more of the links than this, as a gateway is, always stays
_PARTS = 8


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Fit:
    """What the measurements say about the radio."""

    exponent: Estimate
    rx_power_at_1m_dbm: Estimate
    shadowing_db: Estimate
    decorrelation_m: Estimate | None  # None where they show no correlation
    users: int
    links: int
    distance_m: tuple[float, float]
    dimensions: int
    warnings: list[str]


def fit_radio(measured: Measurements) -> Fit:
    """Raises InputError where the measurements cannot tell."""
    places_m, warnings = measured.places_m, list(measured.warnings)
    is_apart = (places_m[measured.u] != places_m[measured.v]).any(axis=1)
    u, v, power_dbm = measured.u[is_apart], measured.v[is_apart], measured.power_dbm[is_apart]
    if not is_apart.all():
        warnings.append(f"{(~is_apart).sum():,} links between users at one place were left out.")
    degree = np.bincount(np.append(u, v), minlength=len(places_m))
    users = int(np.count_nonzero(degree))
    if len(u) < LEAST_LINKS or users < LEAST_USERS:
        raise InputError(
            f"too few links to fit: {len(u)} between {users} users. It takes at least "
            f"{LEAST_LINKS} between {LEAST_USERS} at different places, "
            "counting both directions as one"
        )
    true_m = np.linalg.norm(places_m[u] - places_m[v], axis=1)
    distance_db = 10 * np.log10(np.maximum(true_m, NEAREST_M))
    is_hub = degree > _HUB_SHARE * len(u)
    parts = _parts(places_m, np.flatnonzero((degree > 0) & ~is_hub), _PARTS)
    subsets = [np.ones(len(u), bool), *(~(np.isin(u, part) | np.isin(v, part)) for part in parts)]
    if any(_span(distance_db[kept]) < _LEAST_SPAN for kept in subsets):
        raise InputError(
            f"the links are all, or nearly all, at one distance, {np.median(true_m):.3g} m, and "
            f"cannot tell an exponent. Measure several links each at distances that differ by a "
            f"factor of {_LEAST_SPAN} or more; those below {NEAREST_M:g} m count as {NEAREST_M:g} m"
        )

    lines = np.array([_line(distance_db[kept], power_dbm[kept]) for kept in subsets])
    residuals = [power_dbm.mean(axis=1) - at_1m + slope * distance_db for slope, at_1m, _ in lines]
    least = _errors_if_independent(distance_db, lines[0, 2])
    exponent, at_1m = _estimate(lines[:, 0], least[0]), _estimate(lines[:, 1], least[1])
    shadowing = _positive_estimate(np.maximum(lines[:, 2], 1e-9), least[2])
    if exponent.ci_low <= 0 or exponent.value > 10 or shadowing.value > 20:
        raise InputError(
            f"the powers do not follow the distances as a radio's do: the exponent would be "
            f"{exponent.value:.2f} ({exponent.ci_low:.2f} to {exponent.ci_high:.2f}), with "
            f"{shadowing.value:.1f} dB of shadowing. Check that a label means the same user in "
            "both files and that the powers are in dBm, or measure more links"
        )

    decorrelation = None
    if shadowing.value >= 0.1:  # less is the rounding of the powers
        decorrelation = _decorrelation(Variogram(places_m, u, v), residuals, subsets, warnings)
        warnings += _about_weak_links(power_dbm.mean(axis=1), residuals[0], shadowing.value)
    if is_hub.any():
        warnings.append(
            f"Most links share one of {is_hub.sum()} users. The intervals hold for those users' "
            "antennas and places, and others may differ by more."
        )
    if exponent.ci_high - exponent.ci_low > 2:
        warnings.append("The exponent is hardly known. Measure more links, at other distances.")
    spans_m = float(true_m.min()), float(true_m.max())
    estimates = exponent, at_1m, shadowing, decorrelation
    return Fit(*estimates, users, len(u), spans_m, places_m.shape[1], warnings)


def _span(distance_db: Floats) -> float:
    return float(10 ** (np.ptp(distance_db) / 10)) if len(distance_db) > 2 else 1.0


def _line(distance_db: Floats, power_dbm: Floats) -> tuple[float, float, float]:
    """The exponent, the power at 1 m, and the standard deviation of one direction about them."""
    slope, at_1m = np.polyfit(distance_db, power_dbm.mean(axis=1), 1)
    residual_db = power_dbm - (at_1m + slope * distance_db)[:, None]
    return -slope, at_1m, math.sqrt((residual_db**2).mean(axis=1).sum() / (len(distance_db) - 2))


def _errors_if_independent(distance_db: Floats, sigma_db: float) -> tuple[float, float, float]:
    """Of the exponent, the power at 1 m, and the logarithm of the shadowing."""
    count = len(distance_db)
    slope = sigma_db / math.sqrt(count * distance_db.var())
    return slope, slope * math.sqrt((distance_db**2).mean()), 1 / math.sqrt(2 * (count - 2))


def _parts(places_m: Floats, users: Ints, count: int) -> list[Ints]:
    """Compact groups of nearly equal size, by halving across the longest side."""
    if count == 1 or len(users) == 1:
        return [users]
    along = places_m[users, np.ptp(places_m[users], axis=0).argmax()]
    halves = np.array_split(users[np.argsort(along, kind="stable")], 2)
    return [part for half in halves for part in _parts(places_m, half, count // 2)]


def _estimate(values: Floats, least_error: float = 0.0) -> Estimate:
    """From the fit to all links, followed by those without each part."""
    value, freedom = float(values[0]), len(values) - 2
    error = max(math.sqrt(freedom * values[1:].var()), least_error)
    margin = float(special.stdtrit(freedom, 0.975)) * error
    return Estimate(value, value - margin, value + margin)


def _positive_estimate(values: Floats, least_error: float = 0.0) -> Estimate:
    return Estimate(*map(math.exp, _estimate(np.log(values), least_error)))


def _decorrelation(
    variogram: Variogram, residuals: list[Floats], subsets: list[Flags], warnings: list[str]
) -> Estimate | None:
    # A site that is small beside the length shows only a part of the shadowing's variance. The
    # estimate goes with the variance seen, which a run will be given. The interval allows for more.
    samples = list(zip(residuals, subsets, strict=True))
    lengths_m = [variogram.length_m(db, kept, db[kept].var()) for db, kept in samples]
    if None in lengths_m:
        warnings.append("Too few links share a user to tell whether shadowing is correlated.")
        return None
    found = _positive_estimate(np.array(lengths_m))
    free = _positive_estimate(np.array([variogram.length_m(*s, math.inf) for s in samples]))
    found = found._replace(ci_high=max(found.ci_high, free.ci_high))
    # Some length fits best even by chance, and it picks the pairs that suit it. So those must
    # stand out by half as much again as an interval.
    near_m = float(np.clip(found.value, *np.quantile(variogram.apart_m, [0.01, 0.5]))) * 1.001
    contrast = _estimate(
        np.array([variogram.contrast(*s, near_m) for s in samples]),
        math.sqrt(2 / max(int((variogram.apart_m < near_m).sum()), 1)),
    )
    is_clear = contrast.value > 1.5 * (contrast.ci_high - contrast.value)
    if not is_clear or found.value < variogram.nearest_m / 3:
        warnings.append(
            "The links do not show that shadowing is correlated, so decorrelation_m is left unset. "
            f"Few users are closer than {variogram.nearest_m:.2g} m."
        )
        return None
    if found.value > variogram.extent_m / 8:
        warnings.append(
            "Shadowing is correlated over much of the site, which is then nearly one sample of it. "
            "The intervals may be too narrow for other sites of its kind."
        )
    return found


def _about_weak_links(power_dbm: Floats, residual_db: Floats, sigma_db: float) -> Iterator[str]:
    """Warn if the fit expects many links below the weakest that was measured, and not about one."""
    weakest = power_dbm.min()
    if special.ndtr((weakest - (power_dbm - residual_db)) / sigma_db).sum() > 8:
        yield (
            f"No link is weaker than {weakest:.4g} dBm, though the fit expects some. If weaker "
            "ones went unheard, the exponent and the shadowing are too low, beyond their intervals."
        )
