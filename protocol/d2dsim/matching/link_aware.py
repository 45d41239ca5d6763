"""Greedy matching by the welfare that a link can be expected to deliver.

That is its weight times the chance that its transfer succeeds, which `forecast` estimates from
its length and the density of senders. The two ends may judge both differently. So each lists its
own figures in its HELLO, and the link is ranked by the worse of the two. A user's own figures
therefore bound every rank, and it need hear only from the few neighbours who might be its best.
"""

import math
from typing import NamedTuple

from d2dsim.matching.forecast import area_within_m2, hazards, users_per_m2
from d2dsim.matching.port import Link
from d2dsim.matching.ranked import Ranked, alternatives, competition, list_bytes

# A pair less likely to succeed than this is not formed: it would mostly disturb the others.
LEAST_CHANCE = 0.05
_ENTRY_BYTES = 5  # a neighbour's ID, and a byte each for the chance and the length


class Note(NamedTuple):
    links: dict[int, tuple[float, float]]  # for each link worth trying, its chance and length
    alternatives: float


class LinkAware(Ranked):
    """Greedy by weight times the forecast chance of success: the protocol named "link-aware".

    It is told its links' lengths and the radio's model. Where no radio decides the transfers,
    links go by weight and then the shortest first. It reads `protocol.capacity`, `tie_break` and
    `max_retries`. Subclass it as you would `Greedy`; override `links` to give it inexact lengths.

    >>> import d2dsim, numpy as np
    >>> row = np.array([[0, 0], [5, 0], [15, 0]])
    >>> scenario = d2dsim.Scenario(
    ...     weights={"values": [1]}, protocol={"name": d2dsim.protocols.LinkAware}
    ... )
    >>> d2dsim.simulate(scenario, row).pairs.distance_m.tolist()
    [5.0]
    """

    matches_greedy = False

    def _describe(self, links: dict[int, Link]) -> Note:
        lengths_m = [link.distance_m or 0.0 for link in links.values()]
        figures = zip(links, self._chances(lengths_m), lengths_m, strict=True)
        return Note(
            {other: (chance, length) for other, chance, length in figures if chance is not None},
            alternatives(self.id, links) if self.settings.tie_break == "degree" else 0.0,
        )

    def _chances(self, lengths_m: list[float]) -> list[float | None]:
        """None rules a link out, which takes senders that the phone has evidence of."""
        settings = self.settings
        if settings.radio is None or not lengths_m:
            return [1.0] * len(lengths_m)
        pairs_per_user = min(settings.capacity, len(lengths_m)) / 2
        density = users_per_m2(lengths_m, settings.range_m)
        senders_per_m2 = density * pairs_per_user / settings.radio.subchannels
        seen_m2 = area_within_m2(settings, lengths_m, settings.range_m or max(lengths_m))
        return [
            math.exp(-noise - senders_per_m2 * area_m2)
            if math.exp(-noise - senders_per_m2 * near_m2) >= LEAST_CHANCE
            else None
            for noise, area_m2, near_m2 in zip(*hazards(settings, lengths_m), seen_m2, strict=True)
        ]

    def _rank(self, other: int, link: Link, note: Note | None) -> tuple[float, ...] | None:
        mine = self._note.links.get(other)
        # A note that leaves this user out may be a stranger's, who answers at once, yes or no.
        unlisted = None if self.settings.reliable else mine
        theirs = mine if note is None else note.links.get(self.id, unlisted)
        if mine is None or theirs is None:
            return None
        rivals = competition(link.weight, self._note.alternatives, note.alternatives if note else 0)
        return link.weight * min(mine[0], theirs[0]), -max(mine[1], theirs[1]), -rivals

    def _note_bytes(self) -> int:
        return list_bytes(len(self._note.links), _ENTRY_BYTES)
