"""The air of one round: all that is being sent, whoever sends it and why.

Two rules hold for beacons, control frames and data alike, and stand here. A transmission is
disturbed by every other that overlaps it, and is judged at its worst moment. A half-duplex phone
receives nothing of a transmission during any part of which it was sending.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from d2dsim.arrays import Array, Flags, Floats, Ints
from d2dsim.channel.clock import NEVER, NS_PER_S, Clock
from d2dsim.channel.interface import HALF_DUPLEX, Receptions
from d2dsim.channel.propagation.interface import Listeners, Propagation, Transmissions
from d2dsim.scenario.radio import RadioSettings

_REMEMBERED = 4  # airtimes, so that a phone that was sending can tell what it heard before
_STRIDE = np.int64(0x1E3779B97F4A7C15)


@dataclass(slots=True, eq=False)
class Burst:
    """Transmissions that start and end together."""

    start_ns: int
    end_ns: int
    source: Ints
    subchannel: Ints  # -1 for all of them
    gain: Floats  # power over radio.tx_power_dbm
    key: Ints  # seeds the fading
    outside: bool = False  # not from users. It fades anew for each transmission that it meets.


class Air:
    """Holds the bursts that can still matter, and says who hears what."""

    def __init__(
        self,
        clock: Clock,
        propagation: Propagation,
        radio: RadioSettings,
        tx_power_dbm: Floats | None = None,
        epoch_s: float = 0.0,
    ) -> None:
        """`tx_power_dbm` is each user's own, or NaN. The round starts `epoch_s` into the run."""
        self.propagation, self.radio, self.epoch_s = propagation, radio, epoch_s
        self.half_duplex = radio.duplex == "half"
        self.sends_until_ns = np.zeros(propagation.users, np.int64)
        self.users_until_ns = -1  # when the last burst that a user has added ends
        #: An access that keeps its own log of frames adds a function: those between two times.
        self.logs: list[Callable[[int, int], Iterable[Burst]]] = []
        #: Each is told of a burst as it starts.
        self.watchers: list[Callable[[Burst], None]] = []
        self._clock = clock
        self._own_gain = None if tx_power_dbm is None else self.gain_at(tx_power_dbm)
        self._bursts: list[Burst] = []
        self._longest_ns = 0
        self._known_from_ns = -1  # nothing that was on the air after this has been forgotten
        self._marks = np.zeros(propagation.users, bool)

    def gain_at(self, power_dbm: Floats) -> Floats:
        """Powers as ratios to the radio's own. NaN stays."""
        return 10 ** ((power_dbm - self.radio.tx_power_dbm) / 10)

    def gains(self, users: Ints, chosen_dbm: Floats | None = None) -> Floats:
        """The same for these users: what each chose, else its own power, else the radio's."""
        gain = np.full(len(users), np.nan) if self._own_gain is None else self._own_gain[users]
        if chosen_dbm is not None:
            gain = np.where(np.isnan(chosen_dbm), gain, self.gain_at(chosen_dbm))
        return np.where(np.isnan(gain), 1.0, gain)

    def add(self, burst: Burst) -> Burst:
        """A burst starts now. An outside one may have started before the round."""
        if not burst.outside:
            self._longest_ns = max(self._longest_ns, burst.end_ns - burst.start_ns)
            self.sends_until_ns[burst.source] = burst.end_ns
            self.users_until_ns = max(self.users_until_ns, burst.end_ns)
        self._forget(self._clock.now_ns - _REMEMBERED * self._longest_ns - 1)
        self._bursts.append(burst)
        for watcher in self.watchers:
            watcher(burst)
        return burst

    def during(self, start_ns: int, end_ns: int) -> list[Burst]:
        """The bursts that were added, and are on the air at some time between these."""
        return [b for b in self._bursts if b.start_ns < end_ns and b.end_ns > start_ns]

    def unchanged_until_ns(self) -> int:
        """Until when the air holds only the outside sources that it holds now."""
        now_ns = self._clock.now_ns
        bursts = self._all_during(now_ns, NEVER)
        return min((b.end_ns if b.outside else now_ns for b in bursts), default=NEVER)

    def receive(self, burst: Burst, wanted: Ints, receivers: Ints) -> Receptions:
        """Judge a burst that ends now. Each receiver wants the transmission `wanted` of it."""
        others = [b for b in self._all_during(burst.start_ns, burst.end_ns) if b is not burst]
        crowds = _most_crowded(burst, others)
        size, count, at_ns = len(burst.source), len(crowds), np.array([burst.start_ns])
        parts = [self._placed(burst, np.arange(count), at_ns)]
        parts += [self._placed(b, np.array([k]), at_ns) for k, c in enumerate(crowds) for b in c]
        subchannel = burst.subchannel[wanted]
        listeners = Listeners(receivers, np.zeros(len(wanted), np.int64), subchannel, wanted)
        if count > 1:
            group = np.repeat(np.arange(count), len(wanted))
            user, subchannel, same = (np.tile(a, count) for a in (receivers, subchannel, wanted))
            listeners = Listeners(user, group, subchannel, same + group * size)
        signal, interference = self.propagation.powers(_joined(parts), listeners)
        if count > 1:
            signal, interference = signal[: len(wanted)], interference.reshape(count, -1).max(0)
        sending = self._among(receivers, [burst, *others])
        source, key = burst.source[wanted], burst.key[wanted]
        return self.judge(signal, interference, source, receivers, key, sending)

    def play(self, packets: Burst, start_ns: Ints, receivers: Ints) -> Receptions:
        """Send and judge packets ahead of the clock, all before `unchanged_until_ns`.

        Each has its own start and the airtime of `packets`. They coincide or do not overlap.
        """
        airtime_ns, source = packets.end_ns - packets.start_ns, packets.source
        starts_ns, group = np.unique(start_ns, return_inverse=True)
        time_s = self.epoch_s + start_ns / NS_PER_S
        own = Transmissions(source, group, packets.subchannel, packets.gain, packets.key, time_s)
        outside = self.during(packets.start_ns, packets.end_ns)
        parts = [own, *(self._placed(b, np.arange(len(starts_ns)), starts_ns) for b in outside)]
        listeners = Listeners(receivers, group, packets.subchannel, np.arange(len(source)))
        signal, interference = self.propagation.powers(_joined(parts), listeners)
        if (sending := self._among(receivers, [packets])).any():
            users = self.propagation.users
            sending = np.isin(group * users + receivers, group * users + source)

        np.maximum.at(self.sends_until_ns, source, start_ns + airtime_ns)
        self._longest_ns = max(self._longest_ns, airtime_ns)
        if len(starts_ns) > _REMEMBERED:
            self._forget(int(starts_ns[-_REMEMBERED]) - 1)
            self._known_from_ns = int(starts_ns[-_REMEMBERED - 1]) + airtime_ns - 1
        columns = (source, packets.subchannel, packets.gain, packets.key)
        for at_ns in starts_ns[-_REMEMBERED:].tolist():
            then = start_ns == at_ns
            self._bursts.append(Burst(at_ns, at_ns + airtime_ns, *(c[then] for c in columns)))
        self._forget(int(starts_ns[-1]) - _REMEMBERED * self._longest_ns - 1)
        return self.judge(signal, interference, source, receivers, packets.key, sending)

    def judge(
        self,
        signal_mw: Floats,
        interference_mw: Floats,
        source: Ints,
        receivers: Ints,
        key: Ints,
        sending: Flags,
    ) -> Receptions:
        """Outcomes from the powers at the worst moment, and whether the receiver sent meanwhile."""
        outcome = self.propagation.judge(signal_mw, interference_mw, source, receivers, key)
        sinr = signal_mw / (self.propagation.noise_mw + interference_mw)
        if self.half_duplex:
            outcome[sending], sinr[sending] = HALF_DUPLEX, np.nan
        return Receptions(outcome, sinr, signal_mw)

    def sense(self, users: Ints, subchannels: int) -> Floats:
        """Milliwatts on each subchannel, with noise, when each user last could listen.

        That is the moment just past, or the last one before its own sending. A user who has been
        sending for more than a few airtimes without a break knows only the noise.
        """
        power = np.zeros((len(users), subchannels))
        moments = {self._clock.now_ns - 1: np.arange(len(users))}
        while moments and (at_ns := max(moments)) >= self._known_from_ns:
            rows, bursts = moments.pop(at_ns), self._all_during(at_ns, at_ns + 1)
            for burst in bursts if self.half_duplex else ():
                if (sending := self._among(users[rows], [burst])).any():
                    before_ns = burst.start_ns - 1
                    moments[before_ns] = np.append(moments.get(before_ns, rows[:0]), rows[sending])
                    rows = rows[~sending]
            power[rows] = self.power_mw(bursts, users[rows], subchannels, at_ns)
        return power + self.propagation.noise_mw

    def power_mw(
        self,
        bursts: Sequence[Burst],
        users: Ints,
        subchannels: int,
        at_ns: int,
        fading: bool = True,
    ) -> Floats:
        """What these bursts bring to each user on each subchannel."""
        if not bursts or not len(users):
            return np.zeros((len(users), subchannels))
        first, count = np.zeros(1, np.int64), len(users) * subchannels
        sent = _joined([self._placed(burst, first, np.array([at_ns])) for burst in bursts])
        listeners = Listeners(
            np.repeat(users, subchannels),
            np.zeros(count, np.int64),
            np.tile(np.arange(subchannels), len(users)),
            np.full(count, -1),
        )
        return self.propagation.powers(sent, listeners, fading=fading)[1].reshape(-1, subchannels)

    def _all_during(self, start_ns: int, end_ns: int) -> list[Burst]:
        logged = (burst for log in self.logs for burst in log(start_ns, end_ns))
        return [*self.during(start_ns, end_ns), *logged]

    def _forget(self, before_ns: int) -> None:
        if ended := [burst.end_ns for burst in self._bursts if burst.end_ns <= before_ns]:
            self._known_from_ns = max(self._known_from_ns, *ended)
            self._bursts = [burst for burst in self._bursts if burst.end_ns > before_ns]

    def _placed(self, burst: Burst, groups: Ints, at_ns: Ints) -> Transmissions:
        """A burst, once in each of these groups. `at_ns` is when an outside one is met."""
        size = len(burst.source)
        columns: tuple[Array, ...] = (burst.source, burst.subchannel, burst.gain, burst.key)
        source, subchannel, gain, key = (
            columns if len(groups) == 1 else (np.tile(column, len(groups)) for column in columns)
        )
        when_ns = np.full(len(source), burst.start_ns)
        if burst.outside:
            when_ns = np.repeat(np.broadcast_to(at_ns, groups.shape), size)
            key = (key + when_ns * _STRIDE) & NEVER
        time_s = self.epoch_s + when_ns / NS_PER_S
        return Transmissions(source, np.repeat(groups, size), subchannel, gain, key, time_s)

    def _among(self, users: Ints, bursts: Sequence[Burst]) -> Flags:
        """Which of the users send in any of the bursts."""
        senders = [burst.source for burst in bursts if not burst.outside]
        for some in senders:
            self._marks[some] = True
        found = self._marks[users]
        for some in senders:
            self._marks[some] = False
        return found


def _most_crowded(burst: Burst, others: list[Burst]) -> list[list[Burst]]:
    """The sets of others that are on the air together during a burst, but for subsets."""
    starts = {burst.start_ns, *(max(other.start_ns, burst.start_ns) for other in others)}
    ends = {burst.end_ns, *(min(other.end_ns, burst.end_ns) for other in others)}
    return [
        [other for other in others if other.start_ns <= first < other.end_ns]
        for first, last in pairwise(sorted(starts | ends))
        if first in starts and last in ends
    ]


def _joined(parts: list[Transmissions]) -> Transmissions:
    if len(parts) == 1:
        return parts[0]
    return Transmissions(*map(np.concatenate, zip(*parts, strict=True)))
