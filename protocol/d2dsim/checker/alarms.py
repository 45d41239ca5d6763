"""Which of one user's alarms can be the next to go off.

Any time may pass between two events, so all that is known of the alarms is a `Zone`: bounds on the
time that each has left, and on the differences. This is the difference-bound matrix of timed
automata. Rules that read their clock need a number, and get a `Timeline` instead.
"""

from typing import NamedTuple, Self

# A bound is twice its nanoseconds, plus one if it may be reached. So a lower number is tighter.
_BELOW_ZERO, _UP_TO_ZERO = 0, 1


class Zone(NamedTuple):
    """`bounds[i][j]` limits i's time left less j's. Index 0 stands for no time, and alarms follow.

    >>> zone = Zone().set(7, 10).set(8, 30).later()
    >>> zone.due(), zone.set(9, 5).later().due(), zone.gone_off(7).set(9, 5).later().due()
    ([7], [7, 9], [9])
    """

    alarms: tuple[int, ...] = ()  # in the order of setting, which settles ties
    bounds: tuple[tuple[int, ...], ...] = ((_UP_TO_ZERO,),)

    def set(self, alarm: int, after_ns: int) -> "Zone":
        alarms, bounds = self.without(alarm)
        rows = [(*row, row[0] - 2 * after_ns) for row in bounds]
        own = (*(bound + 2 * after_ns for bound in bounds[0]), _UP_TO_ZERO)
        return Zone((*alarms, alarm), (*rows, own))

    def without(self, alarm: int) -> "Zone":
        if alarm not in self.alarms:
            return self
        k = self.alarms.index(alarm) + 1
        rows = tuple(row[:k] + row[k + 1 :] for row in self.bounds)
        return Zone(self.alarms[: k - 1] + self.alarms[k:], rows[:k] + rows[k + 1 :])

    def later(self) -> "Zone":
        """After any wait in which no alarm goes off."""
        if not self.alarms:
            return self
        return self._tightened([[_UP_TO_ZERO] * len(self.bounds), *map(list, self.bounds[1:])])

    def due(self) -> list[int]:
        return [alarm for alarm in self.alarms if self._at(alarm)._is_possible()]

    def gone_off(self, alarm: int) -> "Zone":
        return self._at(alarm).without(alarm)

    def _at(self, alarm: int) -> "Zone":
        k, rows = self.alarms.index(alarm) + 1, list(map(list, self.bounds))
        rows[k][0] = min(rows[k][0], _UP_TO_ZERO)
        rows[k][1:k] = [min(bound, _BELOW_ZERO) for bound in rows[k][1:k]]
        return self._tightened(rows)

    def _tightened(self, rows: list[list[int]]) -> "Zone":
        for k, via in enumerate(rows):
            for row in rows:
                row[:] = [
                    min(direct, row[k] + onward - ((row[k] | onward) & 1))
                    for direct, onward in zip(row, via, strict=True)
                ]
        return Zone(self.alarms, tuple(map(tuple, rows)))

    def _is_possible(self) -> bool:
        return all(row[k] >= _UP_TO_ZERO for k, row in enumerate(self.bounds))


class Timeline(NamedTuple):
    """One way in which time can pass: it stands still until something moves it on."""

    now_ns: int = 0
    alarms: tuple[tuple[int, int], ...] = ()  # when, and which; the next comes first

    def set(self, alarm: int, after_ns: int) -> Self:
        alarms = (*self.without(alarm).alarms, (self.now_ns + after_ns, alarm))
        return self._replace(alarms=tuple(sorted(alarms, key=lambda each: each[0])))

    def without(self, alarm: int) -> Self:
        return self._replace(alarms=tuple(each for each in self.alarms if each[1] != alarm))

    def later(self) -> Self:
        return self

    def due(self) -> list[int]:
        return [alarm for _, alarm in self.alarms[:1]]

    def gone_off(self, alarm: int) -> Self:
        return self._replace(now_ns=self.alarms[0][0]).without(alarm)

    def after(self, wait_ns: int) -> Self:
        """After this wait or, if that is sooner, when the next alarm is due."""
        return self._replace(now_ns=min([self.now_ns + wait_ns, *(ns for ns, _ in self.alarms)]))
