"""The area in which users are placed and move: a disk, a rectangle or a torus."""

from dataclasses import dataclass

import numpy as np

from d2dsim.arrays import Flags, Floats
from d2dsim.scenario.network import NetworkSettings

Wrap = tuple[float, float] | None  # the width and height of a torus


@dataclass(frozen=True)
class Disk:
    """A disk around the origin."""

    radius_m: float
    wrap_m = None

    @property
    def width_m(self) -> float:
        return 2 * self.radius_m

    @property
    def height_m(self) -> float:
        return 2 * self.radius_m

    @property
    def centre_m(self) -> Floats:
        return np.zeros(2)

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent positions. Asking for more leaves the first ones where they were."""
        area, turn = rng.random((count, 2)).T
        distance_m, angle = self.radius_m * np.sqrt(area), 2 * np.pi * turn
        return np.column_stack([distance_m * np.cos(angle), distance_m * np.sin(angle)])

    def contains(self, xy_m: Floats) -> Flags:
        """Which of these positions lie inside or on the edge."""
        return np.hypot(*np.transpose(xy_m)) <= self.radius_m * (1 + 1e-12)

    def __str__(self) -> str:
        return f"the disk of radius {self.radius_m:g} m around (0, 0)"


@dataclass(frozen=True)
class Rectangle:
    """A rectangle with a corner at the origin. If it wraps, opposite edges meet."""

    width_m: float
    height_m: float
    wrap: bool = False

    @property
    def wrap_m(self) -> Wrap:
        return (self.width_m, self.height_m) if self.wrap else None

    @property
    def centre_m(self) -> Floats:
        return np.array([self.width_m, self.height_m]) / 2

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent positions. Asking for more leaves the first ones where they were."""
        return rng.random((count, 2)) * (self.width_m, self.height_m)

    def contains(self, xy_m: Floats) -> Flags:
        """Which of these positions lie inside or on the edge."""
        within = np.abs(xy_m - self.centre_m) <= self.centre_m * (1 + 1e-12)
        return within[..., 0] & within[..., 1]

    def __str__(self) -> str:
        return f"the rectangle from (0, 0) to ({self.width_m:g}, {self.height_m:g})"


Region = Disk | Rectangle


def region_of(settings: NetworkSettings) -> Region:
    """The region of a `disk` or `rectangle` network."""
    if settings.kind == "disk":
        return Disk(settings.radius_m)
    return Rectangle(settings.width_m, settings.height_m, settings.wrap)


def wrap_m(settings: NetworkSettings) -> Wrap:
    """The width and height of the torus, if the network is one. Positions lie from 0 to these."""
    return region_of(settings).wrap_m if settings.kind == "rectangle" else None


def shortest(offset_m: Floats, torus_m: Wrap) -> Floats:
    """Differences of positions, taken the short way round.

    >>> shortest(np.array([90.0, 10.0]), (100, 50)).tolist()
    [-10.0, 10.0]
    """
    return offset_m if torus_m is None else offset_m - np.round(offset_m / torus_m) * torus_m


def wrapped(xy_m: Floats, torus_m: Wrap) -> Floats:
    """Positions brought back onto the torus, each at least 0 and under its width or height."""
    # The remainder of a tiny negative number rounds up to the divisor, hence twice.
    return xy_m if torus_m is None else xy_m % torus_m % torus_m
