"""Slotted random access: a frame takes one slot on one subchannel, both picked at random."""

import random

import numpy as np
import simpy

from d2dsim.channel.clock import ARRIVE, TRANSMIT, Moment, ns
from d2dsim.channel.interface import HALF_DUPLEX, RECEIVED, Users
from d2dsim.channel.medium import Medium
from d2dsim.matching.port import Message


class SlottedChannel:
    """A user sends at most one frame in a slot and is deaf in it. Otherwise it hears every
    subchannel. All the frames of a slot interfere, whatever their order."""

    start_window_ns = 0

    def __init__(
        self, env: simpy.Environment, users: Users, medium: Medium, rng: random.Random
    ) -> None:
        self._env, self._users, self._medium, self._rng = env, users, medium, rng
        self._subchannels = np.random.default_rng(rng.getrandbits(63))
        self._window = medium.radio.window_slots
        self._slots: dict[int, dict[int, Message]] = {}  # by slot number, then by sender
        self._sending = np.zeros(len(medium.places), bool)
        self.tick_ns = ns(medium.radio.slot_ms)
        self.timeout_ns = (2 * self._window + 1) * self.tick_ns

    def send(self, messages: list[Message]) -> None:
        now_ns, slots, draw, window = (
            int(self._env.now),
            self._slots,
            self._rng.random,
            self._window,
        )
        earliest = -(-now_ns // self.tick_ns)
        for message in messages:
            slot = earliest + int(draw() * window)
            while (frames := slots.get(slot)) is not None and message.sender in frames:
                slot += 1
            if frames is None:
                frames = slots[slot] = {}
                Moment(self._env, slot * self.tick_ns - now_ns, TRANSMIT, [self._begin], slot)
            frames[message.sender] = message

    def _begin(self, moment: Moment) -> None:
        present = self._users.present
        frames = [frame for user, frame in self._slots.pop(moment.cargo).items() if present(user)]
        if frames:
            self._users.transmitted(frames, self.tick_ns)
            Moment(self._env, self.tick_ns, ARRIVE, [self._end], frames)

    def _end(self, moment: Moment) -> None:
        frames: list[Message] = moment.cargo
        near = self._users.neighbourhood
        senders = np.array([frame.sender for frame in frames])
        to = np.array([-1 if frame.to is None else frame.to for frame in frames])

        # One entry for each reception, with users who are near next to each other.
        order = np.argsort(near.place[senders])
        hearers = np.where(to < 0, near.degree[senders], 1)[order]
        frame = np.repeat(order, hearers)
        receivers = to[frame]
        nth = np.arange(len(frame)) - np.repeat(np.cumsum(hearers) - hearers, hearers)
        open_to_all = receivers < 0
        receivers[open_to_all] = near.other[(near.first[senders[frame]] + nth)[open_to_all]]

        subchannel = self._subchannels.integers(self._medium.radio.subchannels, size=len(frames))
        key = self._rng.getrandbits(63)
        outcome, sinr = self._medium.receive(senders, subchannel, receivers, frame, key)
        self._sending[senders] = True
        deaf = self._sending[receivers]
        self._sending[senders] = False
        outcome[deaf], sinr[deaf] = HALF_DUPLEX, np.nan

        messages, heard = np.fromiter(frames, object, len(frames))[frame], outcome == RECEIVED
        lost = ~heard
        self._users.lose(
            messages[lost].tolist(), receivers[lost].tolist(), outcome[lost].tolist(), sinr[lost]
        )
        self._users.deliver(messages[heard].tolist(), receivers[heard].tolist(), sinr[heard])
