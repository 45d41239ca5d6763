"""What one end of a pair hears on each subchannel, and which one the pair should take.

With power that falls as the root of a link's gain, a receiver's echo is strong just as far as
interference hurts it. So what a sender hears of others' echoes is the harm that it would do, in the
same unit as the harm that its own receiver suffers. The best subchannel has the least sum.
"""

from collections.abc import Mapping, Sequence

_REPORTED = 10  # subchannels in an echo, at two bytes each


class Spectrum:
    """A running mean of readings in dB, which a single deep fade or peak moves little."""

    __slots__ = ("_levels_dbm", "_memory", "_weight")

    def __init__(self, memory: float) -> None:
        self._memory, self._weight = memory, 0.0
        self._levels_dbm: Sequence[float] = ()

    def add(self, reading_dbm: Sequence[float]) -> None:
        self._weight = weight = self._memory * self._weight + 1
        both = zip(self._levels_dbm or reading_dbm, reading_dbm, strict=True)
        self._levels_dbm = [level + (new - level) / weight for level, new in both]

    def report(self, current: int) -> dict[int, float]:
        """The power in mW on the current subchannel and on the quietest others."""
        levels = self._levels_dbm
        order = sorted(range(len(levels)), key=lambda k: (k != current, levels[k]))
        return {k: 10 ** (levels[k] / 10) for k in order[:_REPORTED]}

    def better(
        self, current: int, report: Mapping[int, float], own_weight: float, factor: float
    ) -> int:
        """The subchannel with the least sum at the two ends, if it wins by this factor.

        >>> sender = Spectrum(memory=0.5)
        >>> sender.add([-60.0, -90.0, -80.0])
        >>> sender.better(0, {0: 1e-9, 1: 1e-6, 2: 1e-8}, own_weight=1, factor=1.5)
        2
        """
        unlisted_mw = max(report.values(), default=0.0)
        costs = [
            own_weight * 10 ** (level_dbm / 10) + report.get(k, unlisted_mw)
            for k, level_dbm in enumerate(self._levels_dbm)
        ]
        # Ties go to the next one up, so that pairs who hear silence do not all take the first.
        count = len(costs)
        best = min(range(current, current + count), key=lambda k: costs[k % count]) % count
        return best if costs[best] * factor < costs[current] else current
