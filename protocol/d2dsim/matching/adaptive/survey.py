"""What one user learns of its links from probes, and the score that it gives each.

A link's value is its weight times its chance, exp(-sqrt(T I / S)). T is the SINR threshold, S the
mean power of the neighbour's probes, and I the interference to expect when all pairs send.
Its score is that value less a share of what each end forgoes by taking it.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from d2dsim.matching.adaptive.tuning import Tuning


class Outlook(NamedTuple):
    """What a probe says of its sender."""

    crowd_mw: float | None  # the interference that it expects
    favourite: int | None = None
    best: float | None = None  # what it forgoes by taking anyone else
    second: float = 0.0  # what it forgoes by taking its favourite

    def forgone(self, partner: int) -> float | None:
        return self.second if partner == self.favourite else self.best


class Entry(NamedTuple):
    """What a HELLO says of one link."""

    score: float
    signal_mw: float | None = None


class Survey:
    """`crowd_mw` is the quietest subchannel's power while half of all users sent, if known."""

    __slots__ = (
        "_best", "_heard", "_subchannels", "_threshold", "_tuning", "_user", "_weights",
        "background_mw", "crowd_mw",
    )  # fmt: skip

    def __init__(
        self,
        user: int,
        weights: Mapping[int, float],
        threshold_db: float,
        subchannels: int,
        tuning: Tuning,
    ) -> None:
        self._user, self._weights, self._tuning = user, weights, tuning
        self._threshold, self._subchannels = 10 ** (threshold_db / 10), subchannels
        self._heard: dict[int, tuple[float, int, Outlook]] = {}  # summed power, probes, the last
        self._best = 0.0
        self.background_mw = 0.0
        self.crowd_mw: float | None = None

    def hear(self, neighbour: int, power_dbm: float, outlook: Outlook) -> None:
        power_mw = 10 ** (power_dbm / 10)
        if before := self._heard.get(neighbour):
            self._heard[neighbour] = (before[0] + power_mw, before[1] + 1, outlook)
        elif neighbour in self._weights:
            self._heard[neighbour] = (power_mw, 1, outlook)

    def outlook(self) -> Outlook:
        """The user's two best prospects, each net of what the other end would forgo."""
        return self._outlook(self._prospects())

    def entries(self) -> dict[int, Entry]:
        """The best of the links worth trying."""
        prospects = sorted(self._prospects())[-self._tuning.shortlist :]
        outlook, regard = self._outlook(prospects), self._tuning.regard
        return {
            other: Entry(net - regard * (outlook.forgone(other) or 0.0), self._signal_mw(other))
            for net, other in prospects
        }

    def _outlook(self, prospects: list[tuple[float, int]]) -> Outlook:
        if not prospects:
            return Outlook(self.crowd_mw)
        (best, favourite), (second, _) = sorted([*prospects, (-math.inf, -1)], reverse=True)[:2]
        self._best = max(best, 0.0)
        return Outlook(self.crowd_mw, favourite, self._best, max(second, 0.0))

    def _prospects(self) -> list[tuple[float, int]]:
        """For each link worth trying, its value less what the other end would forgo."""
        if not self._heard:
            return []
        tuning, heard = self._tuning, self._heard
        signals_mw = [total_mw / probes for total_mw, probes, _ in heard.values()]
        own_mw = self.crowd_mw or self._guess_crowd_mw(signals_mw)
        strongest_mw, values = max(signals_mw), []
        for (other, (_, _, outlook)), signal_mw in zip(heard.items(), signals_mw, strict=True):
            crowd_mw = math.sqrt(own_mw * (outlook.crowd_mw or own_mw))
            chance = math.exp(-math.sqrt(self._threshold * crowd_mw / signal_mw))
            if chance >= tuning.least_chance or signal_mw == strongest_mw:
                values.append((self._weights[other] * chance, other, outlook.forgone(self._user)))
        # A neighbour who has not said what it forgoes is taken to be placed as this user is.
        usual = self._best or max(values)[0] / (1 + tuning.regard)
        return [
            (value - tuning.regard * (usual if forgone is None else forgone), other)
            for value, other, forgone in values
        ]

    def _guess_crowd_mw(self, signals_mw: list[float]) -> float:
        """Without slots there is no crowd to read. Of C subchannels, the quietest is about a
        tenth as loud as the C-th strongest neighbour; if there are fewer, quieter still."""
        count = min(len(signals_mw), self._subchannels)
        nth_mw = sorted(signals_mw)[-count] * (count / self._subchannels) ** 2
        return self.background_mw + nth_mw / 10

    def _signal_mw(self, neighbour: int) -> float:
        total_mw, probes, _ = self._heard[neighbour]
        return total_mw / probes
