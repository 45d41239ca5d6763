"""What a phone can find out, and its rules cannot work out by themselves."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from d2dsim.channel.clock import NS_PER_S
from d2dsim.matching.port import Link, Message
from d2dsim.simulation.context import RoundContext

if TYPE_CHECKING:
    from d2dsim.channel.air import Air


class Phone:
    """Implements `matching.port.Driver`, for all the users of a round."""

    def __init__(
        self,
        context: RoundContext,
        known: Callable[[int], tuple[int, ...]],
        sends_to: Callable[[int, int], bool],
        air: Air | None,
        subchannels: int | None,
    ) -> None:
        """`air` is None unless the messages go over one on which powers can be measured."""
        self.sends_to, self.pick = sends_to, context.streams.scalar("handshake", 1).randrange
        self._context, self._known, self._air, self._subchannels = context, known, air, subchannels
        self._readings: dict[int, tuple[int, tuple[float, ...]]] = {}  # the last, with its time

    def links(self, user: int) -> dict[int, Link]:
        network, near = self._context.network, self._context.neighbourhood
        own, distance_m = near.links_of(user), network.distance_m
        lengths = [None] * len(own) if distance_m is None else distance_m[own].tolist()
        links = map(Link, network.weight[own].tolist(), lengths)
        real = dict(zip(near.of[user], links, strict=True))
        return {neighbour: real[neighbour] for neighbour in self._known(user)}

    def in_range(self, user: int, other: int) -> bool:
        return other in self._context.neighbourhood.of[user]

    def time_s(self) -> float:
        return self._context.clock.now_ns / NS_PER_S

    def measured(self, user: int, message: Message) -> tuple[float, float] | None:
        return message._measured and message._measured.at(message.sender, user)  # type: ignore[return-value]

    def subchannels(self) -> int | None:
        return self._subchannels and self._context.scenario.radio.subchannels

    def sense(self, user: int) -> tuple[float, ...] | None:
        if self._air is None:
            return None
        context, readings = self._context, self._readings
        now_ns = context.clock.now_ns
        if user not in readings or readings[user][0] != now_ns:
            # Those who were woken with it will likely ask too, and one call serves them all.
            users, context.awake = np.unique([user, *context.awake]), ()
            power_dbm = 10 * np.log10(self._air.sense(users, self._subchannels or 1))
            for other, row in zip(users.tolist(), power_dbm.tolist(), strict=True):
                readings[other] = (now_ns, tuple(row))
        return readings[user][1]
