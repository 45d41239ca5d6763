"""One round: its parts put together, and the loop that runs them on one clock."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from d2dsim.channel.clock import NEVER, seconds_to_ns
from d2dsim.channel.transfers import Transfers
from d2dsim.errors import InputError, RunError, described
from d2dsim.matching.protocol import Protocol
from d2dsim.network.neighbourhood import Neighbourhood
from d2dsim.network.population import Population
from d2dsim.network.streams import Streams
from d2dsim.scenario.channel import OVER_THE_AIR
from d2dsim.simulation.carriers import Carrier, SimpleCarrier
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.delivery import Delivery
from d2dsim.simulation.faults import Script
from d2dsim.simulation.handshake import Handshake
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.process import UserFault
from d2dsim.simulation.setup import Setup
from d2dsim.simulation.sharing import Sharing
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
        script = Script(context, presence, setup.recording) if scenario.faults.script else None
        self.delivery = Delivery(context, presence, script)
        self.transfers = Transfers()
        if scenario.rounds:
            self.transfers.limit_ns = seconds_to_ns(scenario.rounds.length_s)
        self.radio: Radio | None = None
        if propagation and OVER_THE_AIR & {scenario.channel.handshake, scenario.channel.sharing}:
            from d2dsim.simulation import radio  # Numba is imported only where a radio is used

            epoch_s = setup.epoch_s(number, population)
            self.radio = radio.Radio(context, propagation, self.delivery, self.transfers, epoch_s)
        self._sharing = sharing = Sharing(context, self.transfers, presence, script)
        sharing.carrier = self._carrier()
        self.handshake = Handshake(
            setup, context, presence, self.delivery, self.radio, sharing.sends_to
        )

        self._setup, self._script = setup, script
        self.scheduler = scheduler = self.handshake.scheduler
        scheduler.on_shares, sharing.rules = sharing.shape, scheduler.rules
        if setup.protocol.on_transfer is not Protocol.on_transfer:
            sharing.tell = scheduler.call
        self._released = scenario.sharing.start == "when-paired"
        if self._released:
            scheduler.on_changes.append(sharing.follow)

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
            what = described(error.__cause__)
            raise RunError(f"extensions.processes: one that it started failed: {what}") from error
        self.handshake.finish()
        self.context.warnings.update(self._script.warnings() if self._script else ())

    def close(self) -> None:
        """Break the reference cycles, so that the users are freed now and not by the collector."""
        scheduler = self.scheduler
        parts: list[object] = [scheduler.timers, self._sharing.carrier]
        for owner in filter(None, (self, self.handshake, self.radio)):
            parts += vars(owner).values()
        clock = self.context.clock
        clock._queue.clear()
        for part in (*parts, clock, self):
            is_ours = type(part).__module__.startswith(("d2dsim.simulation", "d2dsim.channel"))
            if is_ours and part is not scheduler and not isinstance(part, Setup):
                vars(part).clear()
        scheduler.close()

    def _start(self) -> None:
        context, clock, setup = self.context, self.context.clock, self._setup
        for place, function in enumerate(setup.processes):
            world = World(context, self.presence, self.radio, place, setup.crashes)
            clock.process(own_process(function, world))
        while clock.peek() == 0:  # whoever crashes at 0 never starts
            clock.step()
        self.handshake.start()

    def _loop(self) -> None:
        clock, scheduler, handshake = self.context.clock, self.scheduler, self.handshake
        step, peek = clock.step, clock.peek
        while True:
            now_ns = clock.now_ns
            while peek() == now_ns:
                step()
            is_active = handshake.is_active
            if scheduler.undecided and not scheduler.stopped:
                if not (is_active or self._sharing.open) and handshake.deadline_ns == NEVER:
                    raise scheduler.never_ends()
            elif not self._released and (not is_active or handshake.is_settled):
                self._release()
                continue
            elif not (is_active or self._sharing.open or self._is_on_the_air()):
                return
            step()

    def _is_on_the_air(self) -> bool:
        return self.handshake.is_on_the_air or bool(self.radio and self.radio.is_busy)

    def _release(self) -> None:
        """The paper's order: the handshake is over, and all pairs share."""
        self._released = True
        self._sharing.offer(self.scheduler.commitments.matching().pairs, self.handshake.conclude())
        self.scheduler.on_changes.append(self._sharing.follow)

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
