"""One round: its parts put together, and the loop that runs them on one clock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from d2dsim.channel.abstract import AbstractChannel
from d2dsim.channel.clock import CUTOFF, NEVER, NS_PER_S, Moment, ns, seconds_to_ns
from d2dsim.channel.interface import Channel
from d2dsim.channel.transfers import Transfers
from d2dsim.errors import InputError, RunError, described
from d2dsim.matching.beacons import Beacon, Beacons
from d2dsim.matching.port import Message, Port
from d2dsim.matching.protocol import Protocol
from d2dsim.network.neighbourhood import Neighbourhood
from d2dsim.network.population import Population
from d2dsim.network.streams import Streams
from d2dsim.scenario.channel import OVER_THE_AIR
from d2dsim.scenario.model import deadline_s
from d2dsim.scenario.usage import unrecorded
from d2dsim.simulation.carriers import Carrier, SimpleCarrier
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.delivery import Delivery
from d2dsim.simulation.discovery import Discovery
from d2dsim.simulation.faults import Script
from d2dsim.simulation.phone import Phone
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.process import UserFault
from d2dsim.simulation.scheduler import Scheduler
from d2dsim.simulation.setup import Setup
from d2dsim.simulation.sharing import Sharing
from d2dsim.simulation.timers import Backoff, timeout_ns
from d2dsim.simulation.trace import Trace
from d2dsim.simulation.watchdog import watched
from d2dsim.simulation.world import World, own_process

if TYPE_CHECKING:
    from d2dsim.simulation.radio import Radio


class Round:
    """Users discover, court, commit and share. It ends when nothing is under way any more."""

    def __init__(
        self, setup: Setup, number: int, population: Population, trace: Trace | None
    ) -> None:
        scenario, streams = setup.view, Streams(setup.scenario.seed, number)
        network, propagation = setup.lay_out(population.people, streams, population)
        # No phone knows the order by degree at the start: a protocol must work it out by messages.
        tie_break = setup.scenario.protocol.tie_break
        rank = network.rank(tie_break, streams)
        near = Neighbourhood(
            network, network.rank("id", streams) if tie_break == "degree" else rank
        )
        self.context = context = RoundContext(scenario, streams, network, rank, near, trace)
        if trace:
            trace.begin_round(number, network)
        if propagation:
            lengths_m = np.array([]) if network.distance_m is None else network.distance_m
            context.warnings.update(propagation.warnings(lengths_m.min(initial=np.inf)))

        self.presence = presence = Presence(context, population)
        self._script = (
            Script(context, presence, setup.recording) if scenario.faults.script else None
        )
        self.delivery = Delivery(context, presence, self._script)
        self.transfers = Transfers()
        self.transfers.limit_ns = seconds_to_ns(scenario.rounds and scenario.rounds.length_s)
        self.radio: Radio | None = None
        if propagation and OVER_THE_AIR & {scenario.channel.handshake, scenario.channel.sharing}:
            from d2dsim.simulation import radio  # Numba is imported only where a radio is used

            epoch_s = setup.epoch_s(number, population)
            self.radio = radio.Radio(context, propagation, self.delivery, self.transfers, epoch_s)
        self._sharing = Sharing(context, self.transfers, presence, self._script)
        self._sharing.carrier = self._carrier()

        self._setup, self._deadline_ns = setup, seconds_to_ns(deadline_s(scenario))
        self.discovery = Discovery(context, presence, self._deadline_ns)
        self._channel = self._open_channel("handshake")
        self._beacon_channel = self._open_channel("discovery")
        window_ms = scenario.protocol.start_window_ms
        self._window_ns = self._channel.start_window_ns if window_ms is None else ns(window_ms)
        self._port = self._open_port()
        self.scheduler = Scheduler(context, presence, self.delivery, self._port, self._deadline_ns)
        self.scheduler.on_shares, self._sharing.rules = self._sharing.shape, self.scheduler.rules
        if setup.protocol.on_transfer is not Protocol.on_transfer:
            self._sharing.tell = self.scheduler.call

        self.undecided = np.zeros(network.users, bool)  # at the deadline
        self.cut_off = False  # the deadline stopped something
        self._over_ns: int | None = None
        self._released = scenario.sharing.start == "when-paired"
        if self._released:
            self.scheduler.on_changes.append(self._sharing.follow)

    @property
    def handshake_end_ns(self) -> int:
        """When the last user decided, or the deadline if it cut the matching short."""
        if self._over_ns is not None:
            return self._over_ns
        decided_ns = self.scheduler.commitments.matching().decided_ns
        return int(decided_ns.max(initial=self.discovery.end_ns))

    def play(self, progress: Callable[[float], None] | None = None) -> None:
        """Run to the end. `progress` hears the share of the work that is done."""
        if progress:
            self._report_to(progress)
        try:
            with watched():
                self._start()
                self._loop()
        except UserFault as fault:
            user, what = fault.args
            cause = fault.__cause__ and fault.__cause__.__cause__  # SimPy raises a copy
            raise RunError(f"{self.scheduler.where(user)} failed: {what}") from cause
        except Exception as error:
            # SimPy raises a copy of what ended a process, here one that a user's process started.
            if isinstance(error, InputError | RunError) or type(error.__cause__) is not type(error):
                raise
            what = described(error.__cause__)  # type: ignore[arg-type]
            raise RunError(f"extensions.processes: one that it started failed: {what}") from error
        self.cut_off |= self.scheduler.ignored
        self.context.warnings.update(self._port.warnings)
        self.context.warnings.update(self._script.warnings() if self._script else ())

    def close(self) -> None:
        """Break the reference cycles, so that the users are freed now and not by the collector."""
        scheduler, parts = self.scheduler, [self.scheduler.timers, self._sharing, self.delivery]
        parts += [self.presence, self.transfers, self._sharing.carrier, self.context.clock]
        parts += [self.radio, *vars(self.radio).values()] if self.radio else []
        self._port.timers.clear()
        self.context.clock._queue.clear()
        for part in (*parts, self._channel, self._beacon_channel, self):
            if type(part).__module__.startswith(("d2dsim.simulation", "d2dsim.channel")):
                vars(part).clear()
        scheduler.close()

    def _start(self) -> None:
        context, clock, setup = self.context, self.context.clock, self._setup
        for place, function in enumerate(setup.processes):
            world = World(context, self.presence, self.radio, place, setup.crashes)
            clock.process(own_process(function, world))
        while clock.peek() == 0:  # whoever crashes at 0 never starts
            clock.step()
        if context.scenario.discovery:
            pace, channel = self.discovery.pace(), self._beacon_channel
            Moment(clock, self.discovery.end_ns, CUTOFF, [self._end_discovery])
            self.scheduler.begin(Beacons, self.discovery.known, channel, lambda: pace)
        else:
            self._begin_handshake()
        if self._deadline_ns != NEVER:
            Moment(clock, self._deadline_ns, CUTOFF, [self._cut_off])

    def _loop(self) -> None:
        clock, scheduler = self.context.clock, self.scheduler
        step, peek = clock.step, clock.peek
        while True:
            now_ns = clock.now_ns
            while peek() == now_ns:
                step()
            negotiating = not scheduler.stopped and (
                not scheduler.channel.idle
                or scheduler.starting
                or now_ns < self.discovery.end_ns
                or scheduler.timers.any_running()
            )
            if scheduler.undecided and not scheduler.stopped:
                if not negotiating and not self._sharing.open and self._deadline_ns == NEVER:
                    raise scheduler.never_ends()
            elif not self._released and (not negotiating or self._nothing_can_change()):
                self._release()
                continue
            elif not (negotiating or self._sharing.open or self._on_the_air()):
                return
            step()

    def _on_the_air(self) -> bool:
        channels = (self._channel, self._beacon_channel, self.radio)
        return not all(channel.idle for channel in channels if channel)

    def _nothing_can_change(self) -> bool:
        """Everyone has decided for good, and what is still under way cannot disturb the data."""
        return self._setup.protocol.decides_once and isinstance(self._channel, AbstractChannel)

    def _release(self) -> None:
        """The paper's order: the handshake is over, and all pairs share."""
        self._released, self._over_ns = True, self.handshake_end_ns
        self._sharing.offer(self.scheduler.commitments.matching().pairs, self._over_ns)
        self.scheduler.on_changes.append(self._sharing.follow)

    def _end_discovery(self, _: Moment) -> None:
        self._beacon_channel.withdraw(Beacon)
        self.delivery.divert(Beacon, None)
        everyone = enumerate(self.scheduler.rules)
        self.discovery.end({user: rules.heard for user, rules in everyone if rules is not None})
        self._begin_handshake()

    def _begin_handshake(self) -> None:
        context, delays_ns = self.context, None
        if self._window_ns:
            rng = context.streams.generator("handshake")
            delays_ns = rng.integers(self._window_ns, size=context.network.users).tolist()
        draws = context.streams.scalar("handshake", 3)
        backoff = Backoff(context.scenario.protocol, self._channel, draws)
        self.scheduler.begin(
            self._setup.protocol, self.discovery.known, self._channel, lambda: backoff.due_ns,
            delays_ns,
        )  # fmt: skip

    def _cut_off(self, _: Moment) -> None:
        scheduler, channel, settled = (
            self.scheduler,
            self._channel,
            self._setup.protocol.decides_once,
        )
        self.undecided = self.presence.present & (scheduler.commitments.matching().decided_ns < 0)
        busy = scheduler.timers.any_running() or (not channel.idle and not self._released)
        if self._over_ns is None and (scheduler.undecided or (busy and not settled)):
            self._over_ns = self._deadline_ns
        queued = getattr(channel, "unfinished", 0)
        channel.withdraw(Message)
        self.cut_off = bool(
            scheduler.undecided or busy or getattr(channel, "unfinished", 0) < queued
        )
        harmless = settled and self._setup.settings.reliable
        self.delivery.divert(Message, None if harmless else self._miss)
        scheduler.stop()
        if not self._released:
            self._release()

    def _miss(self, _: Message) -> None:
        self.cut_off = True

    def _open_channel(self, phase: str) -> Channel:
        context = self.context
        if self.radio and context.scenario.channel.handshake in OVER_THE_AIR:
            return self.radio.access
        draws = context.streams.scalar(phase, 2)
        return AbstractChannel(context.clock, self.delivery, context.scenario.channel, draws)

    def _open_port(self) -> Port:
        radio, settings = self.radio, self._setup.settings
        can_sense = radio and radio.air.propagation.has_powers
        air = (
            radio.air
            if radio and can_sense and self._channel is vars(radio).get("access")
            else None
        )
        known, sends_to = self.discovery.known, self._sharing.sends_to
        phone = Phone(self.context, known, sends_to, air, settings.subchannels)
        shortest_ns = timeout_ns(unrecorded(self.context.scenario).protocol, self._channel)
        started_ns = self.discovery.end_ns + self._window_ns
        return Port(
            replace(
                settings, timeout_s=shortest_ns / NS_PER_S, all_started_s=started_ns / NS_PER_S
            ),
            phone,
        )

    def _carrier(self) -> Carrier:
        kind = self.context.scenario.channel.sharing
        parts = (self.context, self.transfers, self._sharing.end)
        if self.radio and kind in OVER_THE_AIR:
            from d2dsim.simulation.radio_carrier import RadioCarrier

            return RadioCarrier(*parts, self.radio)
        return SimpleCarrier(*parts) if kind == "simple" else Carrier(*parts)

    def _report_to(self, progress: Callable[[float], None]) -> None:
        scheduler, carrier, users = (
            self.scheduler,
            self._sharing.carrier,
            self.context.network.users,
        )
        weight = 0.05 if carrier.is_long and self.context.scenario.sharing.bytes else 1.0
        scheduler.on_changes.append(lambda _: progress(weight * (1 - scheduler.undecided / users)))
        if weight < 1:
            carrier.progress = lambda moved: progress(weight + (1 - weight) * moved)
