"""Whom each user knows: the neighbours that it heard in discovery or, without one, is told of."""

from collections.abc import Container

import numpy as np

from d2dsim.channel.clock import NS_PER_S, ns
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.timers import Pace


class Discovery:
    def __init__(self, context: RoundContext, presence: Presence, deadline_ns: int) -> None:
        self._context, self._presence = context, presence
        self._neighbours = context.neighbourhood.of
        self._heard: dict[int, Container[int]] = {}
        self._any_late = bool(presence.late.any())
        self._settings = settings = context.scenario.discovery
        self.end_ns = min(ns(settings.period_ms) * settings.beacons, deadline_ns) if settings else 0
        #: A user's known neighbours, best first.
        self.known = self._known if settings or self._any_late else self._neighbours.__getitem__

    def pace(self) -> Pace:
        """Beacon number `step` goes at a random time in its period."""
        assert self._settings is not None
        period_ns = ns(self._settings.period_ms)
        draw = self._context.streams.scalar("discovery", 3).random
        return lambda now_ns, step: max(step * period_ns + int(draw() * period_ns), now_ns) + 1

    def end(self, heard: dict[int, Container[int]]) -> None:
        self._heard = heard

    def numbers(self) -> dict[str, float] | None:
        """How it went, on the links between users who joined the round."""
        if not self._settings:
            return None
        network, joined, heard = self._context.network, self._presence.joined, self._heard
        kept = joined[network.u] & joined[network.v]
        ends = zip(network.u[kept].tolist(), network.v[kept].tolist(), strict=True)
        counts = [(u in heard.get(v, ())) + (v in heard.get(u, ())) for u, v in ends]
        missed, one_sided, known = np.bincount(counts, minlength=3).tolist()
        return {
            "time_s": self.end_ns / NS_PER_S,
            "links_known": known,
            "links_one_sided": one_sided,
            "links_missed": missed,
        }

    def _known(self, user: int) -> tuple[int, ...]:
        """One who took no part in discovery knows the neighbours who were there when it came."""
        others, presence = self._neighbours[user], self._presence
        if user in self._heard:
            return tuple(filter(self._heard[user].__contains__, others))
        if not self._any_late:
            return others
        now_s = presence.arrives_s[user]
        return tuple(
            other
            for other in others
            if presence.joined[other]
            and presence.arrives_s[other] <= now_s < presence.gone_s[other]
        )
