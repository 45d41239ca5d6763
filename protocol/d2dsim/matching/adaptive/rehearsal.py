"""One end's part in finding its pair a subchannel.

In each turn the sender sends a pilot, and in the next slot the receiver an echo, both on the pair's
subchannel and at its power. Each end listens in the other's slot. The sender alone decides, so no
lost frame can leave the pair without a subchannel: it only leaves the sender with older news.
"""

import math
from typing import Any

from d2dsim.matching.adaptive.schedule import Schedule
from d2dsim.matching.adaptive.spectrum import Spectrum
from d2dsim.matching.adaptive.tuning import Tuning
from d2dsim.matching.port import Message
from d2dsim.matching.protocol import Protocol

PILOT, ECHO = "pilot", "echo"
TURN = "rehearse"  # the alarm


class Rehearsal:
    """`stronger` counts the user's neighbours who are stronger than its partner. The more there
    are, the harder the pair is to place, and the earlier it enters."""

    def __init__(
        self, user: Protocol, power_dbm: float, stronger: int, schedule: Schedule, tuning: Tuning
    ) -> None:
        self._user, self._power_dbm = user, power_dbm
        self._schedule, self._tuning = schedule, tuning
        self._partner = user.partners[0]
        self._sends = user.sends_to(self._partner)
        self._spectrum = Spectrum(tuning.memory)
        self._report: dict[int, float] = {}  # the receiver's last
        self._heard: tuple[int, float] | None = None  # just now: a subchannel, and its interference
        self._subchannel: int | None = None
        turn = tuning.turns  # a receiver sleeps until the end, unless a pilot wakes it
        if self._sends:
            lateness = math.exp(-(stronger + user.toss(range(1, 17)) / 16) / tuning.entry_scale)
            turn = max(int(tuning.entry_turns * lateness), schedule.turn(user))
        schedule.wake(user, schedule.pilot_tick(turn), TURN)

    def hear(self, message: Message) -> None:
        """Take in the partner's pilot or echo."""
        user, (subchannel, report) = self._user, message.data
        power_dbm, sinr_db = user.rx_power_dbm(message), user.sinr_db(message)
        assert power_dbm is not None and sinr_db is not None
        self._heard = (subchannel, power_dbm - sinr_db)
        if self._sends:
            self._report = report
        else:
            self._subchannel = subchannel
            user.set_alarm(TURN, 0)

    def take_turn(self) -> None:
        user, schedule, turns = self._user, self._schedule, self._tuning.turns
        turn = schedule.turn(user)
        if self._sends:
            self._move()
            if turn < turns:
                self._send(PILOT, None)
                schedule.wake(user, schedule.pilot_tick(turn + 1), TURN)
                return
        elif self._subchannel is not None:
            self._listen()
            self._send(ECHO, self._spectrum.report(self._subchannel))
            if turn < turns:
                schedule.wake(user, schedule.pilot_tick(turn) + 1, TURN)
                return
        user.finish()

    def _move(self) -> None:
        user, tuning = self._user, self._tuning
        self._listen()
        if self._subchannel is None:
            anywhere = user.toss(range(user.settings.subchannels or 1))
            self._subchannel = self._spectrum.better(anywhere, {}, tuning.echo_weight, 1.0)
        elif user.toss(range(100)) < 100 * tuning.move_chance:
            self._subchannel = self._spectrum.better(
                self._subchannel, self._report, tuning.echo_weight, tuning.move_factor
            )
        user.share(self._partner, self._subchannel, self._power_dbm)

    def _listen(self) -> None:
        """Read the slot that just ended, less the partner's own frame."""
        reading_dbm = list(self._user.sense() or ())
        if self._heard:
            subchannel, interference_dbm = self._heard
            reading_dbm[subchannel], self._heard = interference_dbm, None
        self._spectrum.add(reading_dbm)

    def _send(self, kind: str, report: Any) -> None:
        self._user.send(
            self._partner,
            kind,
            (self._subchannel, report),
            power_dbm=self._power_dbm,
            subchannel=self._subchannel,
            immediate=True,
        )
