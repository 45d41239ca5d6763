"""Two yardsticks for what a radio can deliver when every pair sends one packet at once.

Both are given every mean power for free, and send no message. Both are scored by `reception`.
"""

import math
import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.errors import InputError
from d2dsim.theory.arguments import amount, count
from d2dsim.theory.reception import Field, chances

MAX_USERS = 100_000  # scoring takes time with the square
MAX_SUBCHANNELS = 10_000
MAX_SWEEPS = 100_000
_MOST_DB = 300

Transfers = Iterable[tuple[int, int, float]]


@dataclass(frozen=True)
class Schedule:
    """A schedule that exists, and so a lower bound on the optimum.

    `welfare` is what it delivers on average. For each transfer that was given, in their order,
    `subchannel` is where it is made, or -1 if it is not, and `chance` that of its success.
    """

    welfare: float
    subchannel: Ints = field(repr=False, compare=False)
    chance: Floats = field(repr=False, compare=False)


def flashlinq_schedule(
    xy_m: Any,
    transfers: Transfers,
    *,
    subchannels: int = 10,
    sinr_threshold_db: float = 5.0,
    snr_db: Callable[[Any], Any] | None = None,
    power_db: Any = None,
    margin_db: float = 9.0,
    seed: int = 0,
) -> Schedule:
    """Admit given pairs by FlashLinQ's rule, in a random order of priority.

    A pair tries the subchannels in a random order. It takes the first on which every pair already
    admitted keeps `margin_db` over this pair's interference alone, and its own signal is
    `margin_db` over their summed interference. If there is none, it yields.

    Args:
        xy_m: One row of x and y for each user.
        transfers: (sender, receiver, weight), with users as row numbers. No user may be in two.
        subchannels, sinr_threshold_db: As in `[radio]`.
        snr_db: Gives the mean SNR at full power for an array of distances in metres, each at
            least 1. Unset: the default radio's, 84.95 - 35 log10(d).
        power_db: For each transfer, its power relative to full power. Unset: 0.
        margin_db: The rule's threshold.
        seed: Of both orders.

    Returns:
        A `Schedule`: `.welfare`, and `.subchannel` and `.chance` for each transfer.

    >>> row = [(0, 0), (10, 0), (20, 0), (30, 0)]
    >>> found = flashlinq_schedule(row, [(0, 1, 1), (2, 3, 1)], subchannels=1)
    >>> sorted(found.subchannel.tolist()), round(found.welfare, 3)
    ([-1, 0], 1.0)
    """
    given = _field(xy_m, transfers, subchannels, sinr_threshold_db, snr_db, power_db)
    ends = np.bincount(np.concatenate((given.sender, given.receiver)))
    if ends.max(initial=0) > 1:
        raise InputError(f"user {ends.argmax()} is in two transfers; give the pairs of a matching")
    bearable = given.signal() / _ratio("margin_db", margin_db)
    subchannel = np.full(len(bearable), -1, np.int64)
    rng = np.random.default_rng(count("seed", seed))
    for pair in rng.permutation(len(bearable)):
        admitted = np.flatnonzero(subchannel >= 0)
        caused = given.power[pair] * given.gain(given.sender[pair], given.receiver[admitted])
        heard = given.power[admitted] * given.gain(given.sender[admitted], given.receiver[pair])
        fits = np.bincount(subchannel[admitted], heard, given.subchannels) <= bearable[pair]
        fits[subchannel[admitted[caused > bearable[admitted]]]] = False
        if fits.any():
            subchannel[pair] = rng.choice(np.flatnonzero(fits))
    return _scored(given, subchannel)


def central_schedule(
    xy_m: Any,
    transfers: Transfers,
    *,
    subchannels: int = 10,
    sinr_threshold_db: float = 5.0,
    snr_db: Callable[[Any], Any] | None = None,
    power_db: Any = None,
    sweeps: int = 300,
    seed: int = 0,
) -> Schedule:
    """Search centrally for pairs and subchannels together, by simulated annealing.

    What it finds is a schedule that exists, not the optimum. Each user gets at most one partner.

    Args:
        xy_m: One row of x and y for each user.
        transfers: (sender, receiver, weight) for every link, with users as row numbers. List a
            link in both directions to let the search choose its sender.
        subchannels, sinr_threshold_db, snr_db, power_db: As in `flashlinq_schedule`.
        sweeps: How often each user is visited. More find a little more.
        seed: Of the search.

    Returns:
        A `Schedule`: `.welfare`, and `.subchannel` and `.chance` for each transfer.

    >>> row = [(0, 0), (10, 0), (20, 0), (30, 0)]
    >>> found = central_schedule(row, [(0, 1, 2), (1, 2, 3), (2, 3, 2)], subchannels=2)
    >>> (found.subchannel >= 0).tolist(), round(found.welfare, 2)
    ([True, False, True], 4.0)
    """
    given = _field(xy_m, transfers, subchannels, sinr_threshold_db, snr_db, power_db)
    sweeps, rng = _up_to("sweeps", sweeps, MAX_SWEEPS), np.random.default_rng(count("seed", seed))
    from d2dsim.theory.annealing import anneal  # which loads Numba

    return _scored(given, anneal(given, sweeps, rng))


def _scored(given: Field, subchannel: Ints) -> Schedule:
    chance = chances(given, subchannel)
    return Schedule(math.fsum(given.weight * chance), subchannel, chance)


def _default_snr_db(distance_m: Floats) -> Floats:
    """20 dBm, less 40.05 dB in the first metre and 35 a decade, over -105 dBm of noise."""
    return 84.95 - 35 * np.log10(distance_m)


def _field(
    xy_m: Any, transfers: Any, subchannels: Any, threshold_db: Any, snr_db: Any, power_db: Any
) -> Field:
    places = _table("xy_m", xy_m, 2, "(x, y)")
    rows = _table("transfers", transfers, 3, "(sender, receiver, weight)")
    if len(places) > MAX_USERS:
        raise InputError(f"xy_m has {len(places):,} users, and the limit is {MAX_USERS:,}")
    ends, weight = rows[:, :2], rows[:, 2]
    for wrong, fault in (
        (
            ((ends % 1 != 0) | (ends < 0) | (ends >= len(places))).any(axis=1),
            f"names a user that is no row number of xy_m, which has {len(places):,} rows",
        ),
        (ends[:, 0] == ends[:, 1], "joins a user to itself"),
        (weight < 0, "has a negative weight"),
    ):
        if wrong.any():
            raise InputError(f"transfers[{wrong.argmax()}] {fault}")
    if snr_db is not None and not callable(snr_db):
        raise InputError(f"snr_db must be a function of distance, not {reprlib.repr(snr_db)}")
    sender, receiver = np.ascontiguousarray(ends.T, np.int64)
    return Field(
        xy_m=places,
        sender=sender,
        receiver=receiver,
        weight=weight.copy(),
        power=np.ones(len(rows)) if power_db is None else _powers(power_db, len(rows)),
        subchannels=_up_to("subchannels", subchannels, MAX_SUBCHANNELS),
        threshold=_ratio("sinr_threshold_db", threshold_db),
        snr_db=snr_db or _default_snr_db,
    )


def _table(name: str, given: Any, columns: int, row: str) -> Floats:
    try:
        table = np.asarray(given if hasattr(given, "shape") else list(given), float)
    except (TypeError, ValueError, OverflowError):
        table = np.array(np.nan)
    if table.shape == (0,):
        return table.reshape(0, columns)
    if table.shape[1:] != (columns,) or not np.isfinite(table).all():
        raise InputError(
            f"{name} must be rows of {row} in finite numbers, not {reprlib.repr(given)}"
        )
    return table


def _powers(power_db: Any, transfers: int) -> Floats:
    try:
        decibels = np.asarray(power_db, float)
    except (TypeError, ValueError, OverflowError):
        decibels = np.array(np.nan)
    if decibels.shape != (transfers,) or not (abs(decibels) <= _MOST_DB).all():
        raise InputError(
            f"power_db must have a number from -{_MOST_DB} to {_MOST_DB} for each of the "
            f"{transfers:,} transfers, not {reprlib.repr(power_db)}"
        )
    return 10 ** (decibels / 10)


def _ratio(name: str, decibels: Any) -> float:
    try:
        if amount(name, abs(decibels)) <= _MOST_DB:
            return 10 ** (float(decibels) / 10)
    except (InputError, TypeError):
        pass
    raise InputError(
        f"{name} must be a number from -{_MOST_DB} to {_MOST_DB}, not {reprlib.repr(decibels)}"
    )


def _up_to(name: str, given: Any, most: int) -> int:
    if (number := count(name, given, least=1)) > most:
        raise InputError(f"{name} must be at most {most:,}, not {reprlib.repr(given)}")
    return number
