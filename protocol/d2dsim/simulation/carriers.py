"""What moves a transfer's data, and decides whether it got through. These two need no radio."""

from collections.abc import Callable

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.clock import ARRIVE, Moment, ns
from d2dsim.channel.interface import SCRIPTED
from d2dsim.channel.transfers import Transfers
from d2dsim.matching.port import Shape
from d2dsim.network.linking import pairs_nearby
from d2dsim.network.streams import keyed_uniform
from d2dsim.results.record import Cause
from d2dsim.simulation.context import RoundContext

Ending = Callable[[Ints, int | None], None]  # transfers end now, by themselves or for a cause


class Carrier:
    """`channel.sharing = "perfect"`: every packet arrives. Only `sharing.bytes` takes time."""

    full_duplex = False
    progress: Callable[[float], None] | None = None  # hears the share of the data that is moved

    def __init__(self, context: RoundContext, transfers: Transfers, end: Ending) -> None:
        self.context, self.transfers, self.end = context, transfers, end
        self.settings = context.scenario.sharing
        self.takes_time = self.is_long = self.settings.bytes is not None

    def prepare(self, numbers: Ints) -> None:
        """Fill in the rows of new transfers."""

    def shape(self, number: int, shape: Shape) -> None:
        """Send as the protocol says."""

    def begin(self, numbers: Ints) -> None:
        """It is these transfers' turn."""
        if not self.takes_time:
            self.end(numbers, None)
            return
        clock, settings = self.context.clock, self.settings
        due_ns = clock.now_ns + settings.packets_for_bytes * ns(settings.packet_ms)
        Moment(clock, due_ns, ARRIVE, [lambda _: self.end(numbers, None)])

    def verdict(self, numbers: Ints, cut: Ints | None) -> Ints:
        """The causes of transfers that end now, by themselves or cut short for these causes."""
        if cut is not None:
            return cut.copy()
        blocked = self.transfers.rows["blocked"][numbers]
        causes = (Cause.SCRIPTED, Cause.HALF_OPEN)
        return np.select([blocked == SCRIPTED, blocked > 0], causes, self.failures(numbers))

    def failures(self, numbers: Ints) -> Ints:
        return np.zeros(len(numbers), int)

    def draw(self, numbers: Ints, part: int) -> Floats:
        """By link, so that a pair that forms at two ranges has the same luck at both."""
        network, links = self.context.network, self.transfers.rows["link"][numbers]
        ids = network.people.ids
        key = self.context.streams.key("sharing", part)
        return keyed_uniform(key, ids[network.u[links]], ids[network.v[links]])


class SimpleCarrier(Carrier):
    """Fails by distance, and then by each pair nearby that has formed by then."""

    def failures(self, numbers: Ints) -> Ints:
        network, settings = self.context.network, self.settings
        assert network.distance_m is not None
        every = self.transfers.rows["link"][: self.transfers.count]
        links, place = np.unique(every, return_inverse=True)
        nearby = pairs_nearby(network, links, settings.nearby_m)[place[numbers]]
        reach = np.exp(-((network.distance_m[every[numbers]] / settings.distance_scale_m) ** 2))
        too_far = self.draw(numbers, 2) > reach
        disturbed = self.draw(numbers, 3) > (1 - settings.failure_per_pair) ** nearby
        return np.select([too_far, disturbed], [Cause.PATH_LOSS, Cause.INTERFERENCE], Cause.NONE)
