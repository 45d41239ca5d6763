"""The `[faults]` table."""

from d2dsim.scenario.base import NonNegative, Table, key


class FaultSettings(Table):
    """Users that fail."""

    crash_rate_per_s: NonNegative = key(
        0.0, "Each user crashes at this rate, and is silent for the rest of the round."
    )
