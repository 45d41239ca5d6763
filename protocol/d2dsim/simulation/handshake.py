"""The messages of a round: discovery, then the protocol, until all is quiet or the deadline."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from d2dsim.channel.abstract import AbstractChannel
from d2dsim.channel.clock import CUTOFF, NEVER, NS_PER_S, Moment, ns, seconds_to_ns
from d2dsim.channel.interface import Channel
from d2dsim.matching.beacons import Beacon, Beacons
from d2dsim.matching.port import Message, Port
from d2dsim.scenario.channel import OVER_THE_AIR
from d2dsim.scenario.model import deadline_s
from d2dsim.scenario.usage import unrecorded
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.delivery import Delivery
from d2dsim.simulation.discovery import Discovery
from d2dsim.simulation.phone import Phone
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.scheduler import Scheduler
from d2dsim.simulation.setup import Setup
from d2dsim.simulation.timers import Backoff, timeout_ns

if TYPE_CHECKING:
    from collections.abc import Callable

    from d2dsim.simulation.radio import Radio

_LAST_FRAMES = (
    "Every user had decided by the deadline, but the last frames were dropped or went unread. "
    "Without it, the counts of messages and the start of sharing may differ."
)


class Handshake:
    def __init__(
        self,
        setup: Setup,
        context: RoundContext,
        presence: Presence,
        delivery: Delivery,
        radio: Radio | None,
        sends_to: Callable[[int, int], bool],
    ) -> None:
        scenario = context.scenario
        self._context, self._presence, self._delivery = context, presence, delivery
        self._protocol, self.deadline_ns = setup.protocol, seconds_to_ns(deadline_s(scenario))
        self.discovery = Discovery(context, presence, self.deadline_ns)
        self.undecided = np.zeros(context.network.users, bool)  # at the deadline
        self.cut_off = False  # the deadline stopped the matching
        self._end_ns: int | None = None

        air = None
        if scenario.channel.handshake in OVER_THE_AIR and radio:
            self._channel: Channel = radio.access
            self._beacon_channel: Channel = radio.access
            air = radio.air if radio.air.propagation.has_powers else None
        else:
            self._channel, self._beacon_channel = map(self._abstract, ("handshake", "discovery"))
        window_ms = scenario.protocol.start_window_ms
        self._window_ns = self._channel.start_window_ns if window_ms is None else ns(window_ms)
        settings = replace(
            setup.settings,
            timeout_s=timeout_ns(unrecorded(scenario).protocol, self._channel) / NS_PER_S,
            all_started_s=(self.discovery.end_ns + self._window_ns) / NS_PER_S,
        )
        phone = Phone(context, self.discovery.known, sends_to, air, settings.subchannels)
        self._port = Port(settings, phone)
        self.scheduler = Scheduler(context, presence, delivery, self._port, self.deadline_ns)

    @property
    def end_ns(self) -> int:
        """When the last user decided, or the deadline if it cut the matching short."""
        if self._end_ns is not None:
            return self._end_ns
        decided_ns = self.scheduler.commitments.matching().decided_ns
        return int(decided_ns.max(initial=self.discovery.end_ns))

    @property
    def is_active(self) -> bool:
        """Some message, timer or start is still to wake a user."""
        scheduler = self.scheduler
        return not scheduler.stopped and bool(
            scheduler.channel.unfinished
            or scheduler.starting
            or self._context.clock.now_ns < self.discovery.end_ns
            or scheduler.timers.any_running()
        )

    @property
    def is_on_the_air(self) -> bool:
        return bool(self._channel.unfinished or self._beacon_channel.unfinished)

    @property
    def is_settled(self) -> bool:
        """Once all have decided, what is still under way can disturb neither pairs nor data."""
        return self._protocol.decides_once and isinstance(self._channel, AbstractChannel)

    def start(self) -> None:
        clock = self._context.clock
        if self._context.scenario.discovery:
            pace = self.discovery.pace()
            Moment(clock, self.discovery.end_ns, CUTOFF, [self._end_discovery])
            self.scheduler.begin(Beacons, self.discovery.known, self._beacon_channel, lambda: pace)
        else:
            self._begin_protocol()
        if self.deadline_ns != NEVER:
            Moment(clock, self.deadline_ns, CUTOFF, [self._stop])

    def conclude(self) -> int:
        """Fix its end, whatever users do afterwards, and give it."""
        self._end_ns = self.end_ns
        return self._end_ns

    def finish(self) -> None:
        """The round is over."""
        self.cut_off |= self.scheduler.ignored
        self._context.warnings.update(self._port.warnings)
        self._port.timers.clear()
        if self.cut_off:
            self._context.warnings.discard(_LAST_FRAMES)

    def _abstract(self, phase: str) -> Channel:
        context = self._context
        draws = context.streams.scalar(phase, 2)
        return AbstractChannel(context.clock, self._delivery, context.scenario.channel, draws)

    def _end_discovery(self, _: Moment) -> None:
        self._beacon_channel.withdraw(Beacon)
        self._delivery.divert(Beacon, None)
        everyone = enumerate(self.scheduler.rules)
        self.discovery.end({user: rules.heard for user, rules in everyone if rules is not None})
        self._begin_protocol()

    def _begin_protocol(self) -> None:
        context, delays_ns = self._context, None
        if self._window_ns:
            rng = context.streams.generator("handshake")
            delays_ns = rng.integers(self._window_ns, size=context.network.users).tolist()
        draws = context.streams.scalar("handshake", 3)
        backoff = Backoff(context.scenario.protocol, self._channel, draws)
        self.scheduler.begin(
            self._protocol, self.discovery.known, self._channel, lambda: backoff.due_ns, delays_ns
        )

    def _stop(self, _: Moment) -> None:
        scheduler, channel = self.scheduler, self._channel
        self.undecided = self._presence.present & (scheduler.commitments.matching().decided_ns < 0)
        self.cut_off = bool(scheduler.undecided or scheduler.timers.any_running())
        may_change = scheduler.undecided or (self.is_active and not self._protocol.decides_once)
        if self._end_ns is None and may_change:
            self._end_ns = self.deadline_ns
        queued = channel.unfinished
        channel.withdraw(Message)
        if channel.unfinished < queued:
            self._miss()
        is_harmless = self._protocol.decides_once and self._port.settings.reliable
        self._delivery.divert(Message, None if is_harmless else self._miss)
        scheduler.stop()

    def _miss(self, _: Message | None = None) -> None:
        """The deadline kept a message from the rules."""
        if self._protocol.decides_once:
            self._context.warnings.add(_LAST_FRAMES)
        else:
            self.cut_off = True
