"""Matching as a linear or an integer program, solved by HiGHS through SciPy."""

import math

import numpy as np

from d2dsim.arrays import Flags, Floats, Ints

# The solver's tolerances are absolute, near 1e-6. With the largest weight scaled to about 2^20
# they are near 1e-12 of it, whatever unit the weights came in.
_BITS = 20
_GAP = 1e-12
_MAX_NODES = 200


class MatchingProgram:
    """The paper's problem P1, with room for `capacity` partners a user. Weights are positive."""

    def __init__(self, users: int, u: Ints, v: Ints, weight: Floats, capacity: int) -> None:
        from scipy.sparse import csr_array

        # Before SciPy 1.15, milp takes only 32-bit indexes, and a sparse array keeps their type.
        rows = np.concatenate((u, v)).astype(np.int32)
        entries = (rows, np.tile(np.arange(len(u), dtype=np.int32), 2))
        self._incidence = csr_array((np.ones(2 * len(u)), entries), shape=(users, len(u)))
        self._room = np.full(users, float(capacity))
        self._shift = _BITS - math.frexp(weight.max())[1]
        self._worth = np.ldexp(weight, self._shift)

    def relax(self) -> tuple[float | None, Flags | None]:
        """Allow fractions of links. Return the bound, and a matching if one is seen to reach it."""
        from scipy.optimize import linprog

        found = linprog(
            -self._worth, A_ub=self._incidence, b_ub=self._room, bounds=(0, 1), method="highs-ipm"
        )
        if not found.success:
            return None, None
        # Any prices on the users give a true bound, so it does not rest on the solver's accuracy.
        price = np.maximum(-found.ineqlin.marginals, 0)
        surplus = np.maximum(self._worth - self._incidence.T @ price, 0)
        bound = math.fsum(price * self._room) + math.fsum(surplus)
        taken = found.x > 0.5
        reached = self._fits(taken) and math.fsum(self._worth[taken]) >= bound * (1 - _GAP)
        return math.ldexp(bound, -self._shift), taken if reached else None

    def search(self) -> Flags | None:
        """Find the best matching by branch and bound, or give up after a fixed number of nodes."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        found = milp(
            -self._worth,
            integrality=np.ones(len(self._worth)),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(self._incidence, ub=self._room),
            options={"mip_rel_gap": 0, "node_limit": _MAX_NODES},
        )
        return found.x > 0.5 if found.success else None

    def _fits(self, taken: Flags) -> bool:
        return bool((self._incidence @ taken.astype(np.float64) <= self._room).all())
