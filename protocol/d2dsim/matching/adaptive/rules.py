"""Measure, pair up by what was measured, and rehearse the transfer before making it.

1. Survey. In two slots, each user sends once and listens once, to learn how loud a crowd is.
   Then it broadcasts a few probes, and scores each link by those that it heard.
2. Pairing. Greedy, as in `Ranked`. Each HELLO lists its sender's scores, and a link's rank is the
   lower of its two, so the ends agree whatever they measured.
3. Power. A pair gives up half of the margin, in dB, that it does not need.
4. Rehearsal. In each turn, senders send a pilot in one slot and receivers an echo in the next. A
   sender moves to the subchannel on which the two ends hear least. Weak links enter first.

    CROWD                      Noise for others to measure. Nobody reads it.
    PROBE(outlook)             Broadcast: hear how strong I am, and what else I could have.
    PILOT(subchannel)          This is where, and how loudly, I mean to send.
    ECHO(subchannel, report)   This is what I hear.

Only step 2 commits, so the safety of the pairs is greedy's. The others wait for no message and
end by the clock. Without slots there is no crowd and no rehearsal, and without a radio only step 2.
"""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

from d2dsim.matching.adaptive.rehearsal import ECHO, PILOT, TURN, Rehearsal
from d2dsim.matching.adaptive.schedule import CROWD_TICK, Schedule
from d2dsim.matching.adaptive.survey import Entry, Survey
from d2dsim.matching.adaptive.tuning import Tuning
from d2dsim.matching.any_free import lot
from d2dsim.matching.port import Link, Message
from d2dsim.matching.ranked import Ranked, list_bytes

CROWD, PROBE = "crowd", "probe"

_ENTRY_BYTES = 5  # a neighbour's ID, two bytes for the score and one for the signal


class Adaptive(Ranked):
    """Pairs, powers and subchannels chosen from measurements: the protocol named "adaptive".

    It knows its links' weights and its own radio, and no lengths, positions or propagation. It
    reads `protocol.max_retries`, breaks ties by hash and gives a user one partner. Subclass it as
    you would `Greedy`, and pass on to `super().on_alarm` the alarms that are not yours.

    >>> import d2dsim
    >>> def delivered(name):
    ...     disk = {"users": 200, "radius_m": 140, "range_m": 50}
    ...     scenario = d2dsim.Scenario(network=disk, protocol={"name": name})
    ...     return d2dsim.simulate(scenario).summary["delivered_welfare"]
    >>> delivered(d2dsim.protocols.Adaptive) > 2 * delivered("greedy")
    True
    """

    matches_greedy = False
    _tuning: ClassVar[Tuning] = Tuning()

    # 1. The survey.

    def start(self) -> None:
        settings = self.settings
        self._survey: Survey | None = None
        self._mail: list[Message] | None = []  # kept until the pairing begins
        self._signals_mw: dict[int, float] = {}  # as both ends measured them
        self._paired = False
        self._rehearsal: Rehearsal | None = None
        on_time = settings.subchannels and self.time_s() <= settings.all_started_s
        if not (self.neighbours and on_time and self.sense() is not None):
            self._pair_up()
            return
        assert settings.subchannels and settings.sinr_threshold_db is not None
        weights = {other: link.weight for other, link in self.links().items()}
        self._survey = Survey(
            self.id, weights, settings.sinr_threshold_db, settings.subchannels, self._tuning
        )
        self._schedule, self._probes = Schedule.of(settings, self._tuning), 0
        self._schedule.wake(self, CROWD_TICK, "read background")
        self._plan_probe()

    def on_alarm(self, name: Any) -> None:
        survey = self._survey
        if survey and name == "read background":
            survey.background_mw = self._quietest_mw()
            if self.settings.slot_s:
                listens_first = self.toss((0, 1))
                self._schedule.wake(self, CROWD_TICK + listens_first, "join crowd")
                self._schedule.wake(self, CROWD_TICK + 2 - listens_first, "read crowd")
        elif survey and name == "join crowd":
            self.send(self.neighbours[0], CROWD, immediate=True)
        elif survey and name == "read crowd":
            survey.crowd_mw = self._quietest_mw()
        elif survey and name == "probe":
            self.broadcast(PROBE, survey.outlook(), immediate=True)
            self._probes += 1
            self._plan_probe()
        elif survey and name == "pair up":
            self._pair_up()
        elif self._rehearsal and name == TURN:
            self._rehearsal.take_turn()
        else:
            super().on_alarm(name)

    def _plan_probe(self) -> None:
        ticks = self._schedule.probe_ticks(self._probes)
        if self._probes < self._tuning.probes:
            self._schedule.wake(self, self.toss(ticks), "probe")
        else:
            self._schedule.wake(self, ticks.start + 1, "pair up")

    def _quietest_mw(self) -> float:
        return 10 ** (min(self.sense() or ()) / 10)

    def receive(self, messages: Sequence[Message]) -> None:
        pairing = []
        for message in messages:
            kind = message.kind
            if kind == PROBE:
                if self._survey and (power_dbm := self.rx_power_dbm(message)) is not None:
                    self._survey.hear(message.sender, power_dbm, message.data)
            elif kind in (PILOT, ECHO):
                if self._rehearsal and not self.finished and message.sender in self.partners:
                    self._rehearsal.hear(message)
            elif kind != CROWD:
                pairing.append(message)
        if self._mail is not None:
            self._mail += pairing
        elif pairing:
            super().receive(pairing)

    # 2. The pairing.

    def _pair_up(self) -> None:
        mail, self._mail = self._mail, None
        super().start()
        if mail:
            super().receive(mail)

    def _describe(self, links: dict[int, Link]) -> dict[int, Entry]:
        survey, self._survey = self._survey, None
        if survey is None:
            return {other: Entry(link.weight) for other, link in links.items()}
        self._background_mw = survey.background_mw
        return survey.entries()

    def _rank(
        self, other: int, link: Link, note: dict[int, Entry] | None
    ) -> tuple[Any, ...] | None:
        mine = self._note.get(other)
        if mine is None:
            return None
        # A latecomer is in no earlier user's note. It may still ask, and is answered at once.
        unlisted = None if mine.signal_mw or self.settings.reliable else mine
        theirs = mine if note is None else note.get(self.id, unlisted)
        if theirs is None:
            return None
        if mine.signal_mw and theirs.signal_mw:
            self._signals_mw[other] = math.sqrt(mine.signal_mw * theirs.signal_mw)
        return min(mine.score, theirs.score), lot(self.id, other)

    def _note_bytes(self) -> int:
        return list_bytes(len(self._note), _ENTRY_BYTES)

    @property
    def _settled(self) -> bool:
        return self._paired

    # 3 and 4. The power, and the rehearsal.

    def _conclude(self) -> None:
        self._paired = True
        settings, tuning, signals_mw = self.settings, self._tuning, self._signals_mw
        self._signals_mw = {}
        if not self.partners or (partner := self.partners[0]) not in signals_mw:
            self.finish()
            return
        assert settings.sinr_threshold_db is not None and settings.tx_power_dbm is not None
        snr_db = 10 * math.log10(signals_mw[partner] / self._background_mw)
        spare_db = max(snr_db - settings.sinr_threshold_db - tuning.margin_db, 0.0)
        power_dbm = settings.tx_power_dbm - tuning.power_slope * spare_db
        self.share(partner, power_dbm=power_dbm)
        if (
            settings.slot_s
            and settings.subchannels != 1
            and self._schedule.turn(self) < tuning.turns
        ):
            stronger = sum(signal_mw > signals_mw[partner] for signal_mw in signals_mw.values())
            self._rehearsal = Rehearsal(self, power_dbm, stronger, self._schedule, tuning)
        else:
            self.finish()

    def on_transfer(self, partner: int, delivered: bool) -> None:
        """A transfer that did not wait for the rehearsal has left nothing to rehearse."""
        if self._rehearsal:
            self.cancel_alarm(TURN)
            self.finish()
