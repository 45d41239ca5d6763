"""What the parts of one round have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.channel.clock import Clock
from d2dsim.network.graph import Network
from d2dsim.network.neighbourhood import Neighbourhood
from d2dsim.network.streams import Streams
from d2dsim.scenario.model import Scenario
from d2dsim.simulation.trace import Trace


@dataclass
class RoundContext:
    scenario: Scenario  # a view that notes which keys are read
    streams: Streams
    network: Network  # with the latecomers, who may never join
    rank: Ints  # of each link, in Algorithm 1's order
    neighbourhood: Neighbourhood
    trace: Trace | None
    clock: Clock = field(default_factory=Clock)
    warnings: set[str] = field(default_factory=set)
    awake: Sequence[int] = ()  # the users last woken, who may all be about to ask the same thing

    def happened(self, user: int, what: str, peer: int | None = None, data: object = None) -> None:
        """Note an event of one user."""
        self.clock.last_ns = now_ns = self.clock.now_ns
        if self.trace:
            self.trace.event(now_ns, user, what, peer, data)

    def user_labelled(self, label: object) -> int | None:
        """The user of this round who has a label, if any."""
        return self._by_label.get(str(label))

    def link_between(self, user: int, other: int) -> int:
        near = self.neighbourhood
        return int(near.links_of(user)[near.of[user].index(other)])

    @cached_property
    def _by_label(self) -> dict[str, int]:
        return {self.network.label(user): user for user in np.arange(self.network.users).tolist()}
