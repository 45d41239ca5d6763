"""Which local swap gains most. This is arithmetic only: `augmenting` carries it out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from d2dsim.matching.rounding import net

ARMS = 4  # the best few are enough, and keep an offer to one small frame


class Arm(NamedTuple):
    """A neighbour that a user could take, from a partner worth less to it or from none."""

    neighbour: int
    weight: float
    partner: int | None  # the neighbour's
    held: float  # the weight of that pair, or 0


class Swap(NamedTuple):
    """The leader takes one neighbour, and its partner may take another."""

    gain: float
    own: Arm
    partners: Arm | None


def best_swap(user: int, held: float, own: Sequence[Arm], partners: Sequence[Arm]) -> Swap | None:
    """The best swap for `user` to lead, given what its pair is worth and the arms of both ends.

    Where two users could lead the same swap only one does, or each would find the other busy.

    >>> best_swap(2, 3.0, [Arm(3, 2.0, None, 0.0)], [Arm(0, 2.0, None, 0.0)]).gain
    1.0
    """
    gainful = (swap for swap in _swaps(user, held, own, partners) if swap.gain > 0)
    return max(gainful, key=lambda swap: swap.gain, default=None)


def _swaps(user: int, held: float, own: Sequence[Arm], partners: Sequence[Arm]) -> Iterator[Swap]:
    for arm in own:
        terms = (arm.weight, -arm.held, -held)
        if user > arm.neighbour:
            yield Swap(net(terms), arm, None)
        for other in partners:
            if other.neighbour == arm.neighbour:
                continue
            if (other.neighbour, other.partner) != (arm.partner, arm.neighbour):
                yield Swap(net((*terms, other.weight, -other.held)), arm, other)
            elif (held, user) > (arm.held, max(arm.neighbour, other.neighbour)):
                yield Swap(net((*terms, other.weight)), arm, other)  # two pairs trade partners
