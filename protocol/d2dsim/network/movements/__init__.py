"""How users move from one round to the next.

A movement is a module here with a class `Model`, a `Movement`. Its name in
`scenario.rounds.MOVEMENTS` makes it a value of `rounds.mode`.
"""

from abc import ABC, abstractmethod
from importlib import import_module

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.network.placements import Placement
from d2dsim.scenario.rounds import RoundSettings

Turns = list[tuple[Ints, Floats, Floats]]  # rows of the state, each with a time and a position


class Movement(ABC):
    """Keeps all that changes in an array with a row for each user, so that it can be replayed.

    On a torus, positions run on past the edges. The caller brings them back.
    """

    def __init__(
        self, rounds: RoundSettings, placement: Placement, rng: np.random.Generator
    ) -> None:
        self.placement = placement

    @abstractmethod
    def join(self, count: int, now_s: float, rng: np.random.Generator) -> Array:
        """The state of new users."""

    def first(self, rng: np.random.Generator) -> Array:
        """The state of the users who are there from the start."""
        return self.join(self.placement.users, 0.0, rng)

    @abstractmethod
    def advance(
        self, state: Array, now_s: float, rng: np.random.Generator, turns: Turns | None = None
    ) -> Floats:
        """Bring the state up to a time, in place, and give the positions then.

        Each change of course or speed on the way is added to `turns`, if that is given.
        """


def movement_of(rounds: RoundSettings, placement: Placement, rng: np.random.Generator) -> Movement:
    """The movement that `rounds.mode` names."""
    return import_module(f"{__name__}.{rounds.mode}").Model(rounds, placement, rng)
