"""A placement by the user's function, `f(users, region, rng)`."""

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.errors import InputError
from d2dsim.network.placements import Placement
from d2dsim.network.region import wrapped
from d2dsim.scenario.model import Scenario, plugin
from d2dsim.scenario.plugins import plugin_name

_FARTHEST_M = 1e9


class Model(Placement):
    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        super().__init__(scenario, rng)
        self._function = plugin(scenario, "network.placement")

    def first(self, rng: np.random.Generator) -> Floats:
        return self._call(self.users, rng)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        # The function may lay out a pattern for exactly `users`, so it is never asked for another
        # number. More positions are picked at random from further calls.
        if not count:
            return np.empty((0, 2))
        users = self.users or count
        xy_m = np.concatenate([self._call(users, rng) for _ in range(0, count, users)])
        return rng.choice(xy_m, count, replace=False)

    def _call(self, users: int, rng: np.random.Generator) -> Floats:
        try:
            given = self._function(users, self.region, rng)
        except Exception as error:
            raise self._fault(users, f"raised {type(error).__name__}: {error}") from error
        try:
            xy_m = np.asarray(given)
            xy_m = xy_m.astype(float, casting="unsafe" if xy_m.dtype == object else "same_kind")
        except (TypeError, ValueError):
            raise self._fault(users, "returned something other than rows of numbers") from None
        if not users and not xy_m.size:
            return np.empty((0, 2))
        if xy_m.shape != (users, 2):
            what = "None" if given is None else f"the shape {xy_m.shape}"
            raise self._fault(users, f"returned {what}")
        if len(bad := np.flatnonzero(~(np.abs(xy_m) <= _FARTHEST_M).all(axis=1))):
            raise self._fault(users, f"returned {tuple(xy_m[bad[0]].tolist())} in row {bad[0]}")
        return wrapped(xy_m, self.region.wrap_m)

    def _fault(self, users: int, what: str) -> InputError:
        return InputError(
            f"network.placement: {plugin_name(self._function)} {what}. It is called as "
            f"f(users, region, rng), and must return each user's x and y in metres: an array of "
            f"shape ({users}, 2), finite and within {_FARTHEST_M:g}"
        )
