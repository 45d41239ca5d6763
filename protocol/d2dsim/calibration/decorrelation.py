"""The decorrelation length of shadowing, from pairs of links that share one end.

Half the squared difference of their residuals, against the distance between their other ends, is a
variogram. Unlike a correlation it is blind to the level of the whole site and of the shared user.
"""

import numpy as np

from d2dsim.arrays import Flags, Floats, Ints

MAX_LINK_PAIRS = 400_000  # beyond this, a sample
_BINS = 24
_LENGTHS = 161
_LEAST_IN_A_BIN = 8


class Variogram:
    """What depends on the places alone, so that it can be fitted to many subsets of the links."""

    def __init__(self, places_m: Floats, u: Ints, v: Ints) -> None:
        pairs = _sharing_an_end(u, v)
        is_apart = (places_m[pairs[3]] != places_m[pairs[4]]).any(axis=1)
        self.first, self.second, shared, one, other = (column[is_apart] for column in pairs)
        apart_m, to_one_m, to_other_m = (
            np.linalg.norm(places_m[a] - places_m[b], axis=1)
            for a, b in ((one, other), (shared, one), (shared, other))
        )
        self.extent_m = float(np.linalg.norm(np.ptp(places_m[np.append(u, v)], axis=0)))
        self.apart_m = apart_m
        self.nearest_m = float(np.quantile(apart_m, 0.001)) if len(apart_m) else self.extent_m
        edges_m = np.geomspace(self.nearest_m, self.extent_m, _BINS + 1)[1:-1]
        self.bin = np.searchsorted(edges_m, apart_m)
        self.lengths_m = np.geomspace(self.nearest_m / 10, 2 * self.extent_m, _LENGTHS)

        # The simulator's own correlation, in which a path is also like its reverse. A few hundred
        # pairs in each bin are enough for its mean.
        self.shapes = np.ones((_LENGTHS, _BINS))
        for k in np.unique(self.bin):
            some = np.flatnonzero(self.bin == k)
            some = some[:: len(some) // 500 + 1]
            ends, a, b = (
                np.exp(-metres[some] / self.lengths_m[:, None])
                for metres in (apart_m, to_one_m, to_other_m)
            )
            alike = (ends + a * b) / np.sqrt((1 + a * a) * (1 + b * b))
            self.shapes[:, k] = 1 - alike.mean(axis=1)

    def length_m(self, residual_db: Floats, kept: Flags, most_variance: float) -> float | None:
        """The best fit over the links that are kept. None if too few of them share an end."""
        both, half_sq = self._half_squares(residual_db, kept)
        count = np.bincount(self.bin[both], minlength=_BINS)
        full = count >= _LEAST_IN_A_BIN
        if full.sum() < 3 or not half_sq.any():
            return None
        seen = np.bincount(self.bin[both], half_sq, _BINS)[full] / count[full]
        # Least squares, with the level fitted for each length. Pairs in one bin share links, so a
        # bin counts for less than its size.
        weight, shapes = np.sqrt(count[full]), self.shapes[:, full]
        level = np.minimum(shapes @ (weight * seen) / (shapes**2 @ weight), most_variance)
        misfit = (level[:, None] * shapes - seen) ** 2 @ weight
        best = int(misfit.argmin())
        step = 0.0
        if 0 < best < _LENGTHS - 1:  # the parabola through three points
            before, here, after = misfit[best - 1 : best + 2]
            step = (before - after) / (2 * (before - 2 * here + after) + 1e-300)
        return float(self.lengths_m[best] * (self.lengths_m[1] / self.lengths_m[0]) ** step)

    def contrast(self, residual_db: Floats, kept: Flags, near_m: float) -> float:
        """How much more the far pairs differ than the near ones, as the logarithm of a ratio."""
        both, half_sq = self._half_squares(residual_db, kept)
        is_near = self.apart_m[both] < near_m
        if not half_sq[is_near].any() or not half_sq[~is_near].any():
            return 0.0
        return float(np.log(half_sq[~is_near].mean() / half_sq[is_near].mean()))

    def _half_squares(self, residual_db: Floats, kept: Flags) -> tuple[Flags, Floats]:
        both = kept[self.first] & kept[self.second]
        return both, (residual_db[self.first[both]] - residual_db[self.second[both]]) ** 2 / 2


def _sharing_an_end(u: Ints, v: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Two links, the user whom they share, and their other ends."""
    user, other = np.append(u, v), np.append(v, u)
    order = np.argsort(user, kind="stable")
    user, other, link = user[order], other[order], order % len(u)
    later = np.searchsorted(user, user, "right") - np.arange(len(user)) - 1
    before, total = np.cumsum(later) - later, int(later.sum())
    chosen = np.arange(min(total, MAX_LINK_PAIRS))
    if total > MAX_LINK_PAIRS:
        chosen = np.random.default_rng(0).integers(total, size=MAX_LINK_PAIRS)
    first = np.searchsorted(before, chosen, "right") - 1
    second = first + 1 + chosen - before[first]
    return link[first], link[second], user[first], other[first], other[second]
