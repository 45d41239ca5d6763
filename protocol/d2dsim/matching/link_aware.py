"""Greedy matching by the welfare that a link can be expected to deliver.

That is its weight times the chance that its transfer succeeds, which `forecast` estimates from
its length and the density of senders. Each end judges that density from its own links and says so
in its HELLO, and the link is ranked by the higher of the two. A user's own figure therefore bounds
every rank, and it need hear only from the few near neighbours who might be its best.
"""

import math

from d2dsim.matching.forecast import hazards, users_per_m2
from d2dsim.matching.port import Link
from d2dsim.matching.ranked import Ranked, alternatives

# A pair less likely to succeed than this is not formed: it would mostly disturb the others.
LEAST_CHANCE = 0.05

Note = tuple[float, float]  # senders on one subchannel per square metre, and alternatives


class LinkAware(Ranked):
    """Where no radio decides the transfers, links go by weight and then the shortest first."""

    matches_greedy = False

    def describe(self, links: dict[int, Link]) -> Note:
        settings, senders_per_m2 = self.settings, 0.0
        self.hazards: dict[float | None, tuple[float, float]] = {}
        if settings.radio is not None and links:
            lengths_m = [link.distance_m or 0.0 for link in links.values()]
            both = zip(*hazards(settings, lengths_m), strict=True)
            self.hazards = dict(zip(lengths_m, both, strict=True))
            pairs_per_user = min(settings.capacity, len(links)) / 2
            density = users_per_m2(lengths_m, settings.range_m)
            senders_per_m2 = density * pairs_per_user / settings.radio.subchannels
        by_degree = settings.tie_break == "degree"
        return senders_per_m2, alternatives(self.id, links) if by_degree else 0.0

    def rank(self, link: Link, note: Note | None) -> tuple[float, ...] | None:
        senders_per_m2, others = note or (0.0, 0.0)
        length_m = link.distance_m or 0.0
        noise, area_m2 = self.hazards.get(length_m, (0.0, 0.0))
        chance = math.exp(-noise - max(self.note[0], senders_per_m2) * area_m2)
        if chance < LEAST_CHANCE:
            return None
        return link.weight * chance, -length_m, -self.note[1] * others

    def settle(self, partner: int | None) -> None:
        self.hazards = {}
        super().settle(partner)
