"""The radio of one round: its air, its medium access, and the outside interferers."""

from pkgutil import resolve_name

import numpy as np

from d2dsim.channel.access.base import Access
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.air import Air, Burst
from d2dsim.channel.clock import CHANGE, Moment, seconds_to_ns
from d2dsim.channel.interface import Users
from d2dsim.channel.propagation.interface import Propagation
from d2dsim.channel.transfers import Transfers
from d2dsim.scenario.access import ACCESS, Interferer
from d2dsim.scenario.usage import unrecorded, use
from d2dsim.simulation.context import RoundContext


class Radio:
    def __init__(
        self,
        context: RoundContext,
        propagation: Propagation,
        users: Users,
        transfers: Transfers,
        epoch_s: float,
    ) -> None:
        scenario, clock = context.scenario, context.clock
        self._clock, self._settings = clock, scenario.radio
        self._keys = context.streams.generator("interferers")
        self._sources: dict[tuple[float, float], int] = {}
        tx_power_dbm = context.network.people.tx_power_dbm
        self.air = Air(clock, propagation, scenario.radio, tx_power_dbm, epoch_s)
        rng = np.random.default_rng(context.streams.key("handshake", 4))
        self.context = AccessContext(
            clock, self.air, users, transfers, scenario.radio, scenario.sharing, rng,
            context.warnings,
        )  # fmt: skip
        self._access_class: type[Access] = resolve_name(ACCESS[unrecorded(scenario).radio.access])
        self._access: Access | None = None
        self.carries_all_data = self._access_class.carries_all_data

        together: dict[tuple[float, float | None], list[Interferer]] = {}
        for interferer in scenario.radio.interferers:
            together.setdefault((interferer.start_s, interferer.end_s), []).append(interferer)
        for (start_s, end_s), some in together.items():
            # One that is on from the start was on just before it too, for those who listen first.
            self.emit(some, seconds_to_ns(start_s) or -1, seconds_to_ns(end_s))

    @property
    def access(self) -> Access:
        """Opened on first use: data that starts together after an abstract handshake needs none."""
        if self._access is None:
            use(self._settings, "access")
            self._access = self._access_class(self.context)
        return self._access

    @property
    def is_busy(self) -> bool:
        """Frames are queued, or something is on the air, be it a packet of a broken transfer."""
        if self._access and self._access.unfinished:
            return True
        return self._clock.peek() <= self.air.users_until_ns

    def emit(self, interferers: list[Interferer], start_ns: int, end_ns: int) -> Burst:
        """Put outside transmitters on the air, from a time that may be still to come."""
        places = [(interferer.x_m, interferer.y_m) for interferer in interferers]
        for place in places:
            if place not in self._sources:
                self._sources[place] = self.air.propagation.add_source(*place)
        burst = Burst(
            start_ns,
            end_ns,
            np.array([self._sources[place] for place in places]),
            np.array([-1 if each.subchannel is None else each.subchannel for each in interferers]),
            self.air.gain_at(np.array([each.power_dbm for each in interferers])),
            self._keys.integers(2**63, size=len(places)),
            outside=True,
        )
        if start_ns <= self._clock.now_ns:
            self.air.add(burst)
        else:
            Moment(self._clock, start_ns, CHANGE, [lambda _: self.air.add(burst)])  # type: ignore[list-item]
        return burst
