"""The protocol that measures the air: `rules` has its steps, and the other files its arithmetic."""

from d2dsim.matching.adaptive.rules import Adaptive

__all__ = ["Adaptive"]
