"""802.11 DCF: each station's queue, acknowledgements and retries, as SimPy events."""

import random
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
import simpy

from d2dsim.channel import dcf
from d2dsim.channel.clock import ARRIVE, TRANSMIT, Moment, ns
from d2dsim.channel.interface import RECEIVED, Users
from d2dsim.channel.medium import Medium, linear
from d2dsim.matching.port import Message


@dataclass(slots=True)
class _Frame:
    message: Message
    answers: "_Frame | None" = None  # for an acknowledgement
    key: int = 0  # seeds the fading of the current attempt
    retries: int = 0
    delivered: bool = False


class CsmaChannel:
    """One channel for everyone. Interference is always exact, so time grows as users squared."""

    timeout_ns = ns(20)
    tick_ns = 1000
    # Stations that all got a frame at the same instant would all send DIFS later.
    start_window_ns = ns(10)

    def __init__(
        self, env: simpy.Environment, users: Users, medium: Medium, rng: random.Random
    ) -> None:
        self._env, self._users, self._rng = env, users, rng
        self._radio = radio = medium.radio
        self._frame_ns = dcf.airtime_ns(radio.frame_bytes, radio.rate_bit_per_s)
        self._ack_ns = dcf.ack_ns(radio.rate_bit_per_s)
        self._queues: dict[int, deque[_Frame]] = {}  # the first frame is the one being tried
        self._stations = np.zeros(len(medium.places), dcf.STATION)
        self._stations["sends_at_ns"], self._stations["locked"] = dcf.NEVER, -1
        self._peak_mw = np.zeros(len(users.neighbourhood.other))
        receiver = dcf.Receiver(
            medium.noise_mw,
            medium.threshold,
            linear(radio.carrier_sense_dbm),
            radio.capture,
            radio.cw_min,
            dcf.SIFS_NS + self._ack_ns + dcf.DIFS_NS,
        )
        self._air = (self._stations, receiver, medium.law, medium.table, medium.places)
        self._next = (dcf.NEVER, -1)  # when the next frame starts, and whose it is
        self._awaited: set[int] = set()

    def send(self, messages: list[Message]) -> None:
        now_ns = self._env.now
        for message in messages:
            user = message.sender
            if user not in self._queues:
                self._queues[user] = deque()
                self._expect(dcf.request(self._stations, user, now_ns, self._slots(0)), user)
            self._queues[user].append(_Frame(message))

    def _slots(self, retries: int) -> int:
        window = min((self._radio.cw_min + 1) << retries, self._radio.cw_max + 1)
        return int(self._rng.random() * window)

    def _expect(self, time_ns: int, user: int, anew: bool = False) -> None:
        if anew or time_ns < self._next[0]:
            self._next = (time_ns, user)
            if time_ns != dcf.NEVER and time_ns not in self._awaited:
                self._awaited.add(time_ns)
                Moment(self._env, time_ns - int(self._env.now), TRANSMIT, [self._access], time_ns)

    def _access(self, moment: Moment) -> None:
        """Start every frame whose backoff ends now. The event may be outdated, and start none."""
        while self._next[0] == moment.cargo:
            user = self._next[1]
            if self._users.present(user):
                self._begin(self._queues[user][0])
            else:
                del self._queues[user]
                dcf.back_off(self._stations, user, 0, False)
                user = int(self._stations["sends_at_ns"].argmin())
                self._expect(int(self._stations["sends_at_ns"][user]), user, anew=True)
        self._awaited.discard(moment.cargo)

    def _begin(self, frame: _Frame) -> None:
        near, is_ack = self._users.neighbourhood, frame.answers is not None
        airtime_ns = self._ack_ns if is_ack else self._frame_ns
        frame.key = self._rng.getrandbits(62)
        self._users.transmitted((frame.message,), airtime_ns)
        adjacency = (near.first, near.degree, self._peak_mw, near.other)
        time_ns, user = dcf.begin(
            *self._air, *adjacency, frame.message.sender, frame.key, self._env.now, is_ack
        )
        self._expect(time_ns, user, anew=True)
        Moment(self._env, airtime_ns, ARRIVE, [self._end], frame)

    def _end(self, moment: Moment) -> None:
        frame: _Frame = moment.cargo
        message, near = frame.message, self._users.neighbourhood
        hearers, start = near.of[message.sender], int(near.first[message.sender])
        if message.to is not None:
            hearers, start = (message.to,), start + hearers.index(message.to)
        entries = slice(start, start + len(hearers))
        wants_ack = bool(self._radio.mac_retries and message.to is not None and not frame.answers)
        reserve_ns = dcf.SIFS_NS + self._ack_ns if wants_ack else 0
        time_ns, user, outcome, sinr = dcf.end(
            *self._air,
            near.other[entries],
            self._peak_mw[entries],
            message.sender,
            frame.key,
            self._env.now,
            reserve_ns,
        )
        self._expect(time_ns, user, anew=True)
        outcomes: list[int] = outcome.tolist()

        if frame.answers:
            self._conclude(frame.answers, outcomes[0] == RECEIVED)
            return
        if not frame.delivered:  # the MAC drops a second copy
            self._report(message, hearers, outcomes, sinr.tolist())
        if not wants_ack:
            self._conclude(frame, True)
        elif outcomes[0] == RECEIVED and self._users.present(hearers[0]):
            frame.delivered = True
            ack = _Frame(Message(hearers[0], message.sender, "ack"), answers=frame)
            Moment(self._env, dcf.SIFS_NS, TRANSMIT, [lambda _: self._begin(ack)])
        else:
            Moment(self._env, reserve_ns, ARRIVE, [lambda _: self._conclude(frame, False)])

    def _report(
        self, message: Message, hearers: tuple[int, ...], outcomes: list[int], sinr: list[float]
    ) -> None:
        if any(outcomes):
            lost = [k for k, outcome in enumerate(outcomes) if outcome != RECEIVED]
            who, why, how = ([column[k] for k in lost] for column in (hearers, outcomes, sinr))
            self._users.lose([message] * len(lost), who, why, how)  # type: ignore[arg-type]
            heard = [k for k, outcome in enumerate(outcomes) if outcome == RECEIVED]
            hearers, sinr = tuple(hearers[k] for k in heard), [sinr[k] for k in heard]
        if hearers:
            self._users.deliver([message] * len(hearers), list(hearers), sinr)

    def _conclude(self, frame: _Frame, succeeded: bool) -> None:
        """An attempt is over: try the frame again with a doubled window, or take the next."""
        user = frame.message.sender
        queue = self._queues[user]
        if succeeded or frame.retries >= self._radio.mac_retries:
            queue.popleft()
        else:
            frame.retries += 1
            frame.message = replace(frame.message, repeat=True)
        if not queue:
            del self._queues[user]
        slots = self._slots(queue[0].retries if queue else 0)
        self._expect(dcf.back_off(self._stations, user, slots, bool(queue)), user)
