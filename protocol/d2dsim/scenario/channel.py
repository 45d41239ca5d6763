"""The `[channel]` table."""

from typing import Literal

from d2dsim.scenario.base import Milliseconds, Probability, Table, key

OVER_THE_AIR = {"radio", "measured"}  # the channels that go through a medium access and the air


class ChannelSettings(Table):
    """What carries the handshake, and what decides a transfer."""

    handshake: Literal["radio", "abstract", "measured"] = key(
        "radio", "What carries the messages. `abstract` for a network without positions."
    )
    sharing: Literal["radio", "perfect", "simple", "measured"] = key(
        "radio", "What decides a transfer. `perfect` for a network without positions."
    )
    latency_ms: Milliseconds = key(
        1.0, 'With `channel.handshake = "abstract"`: delay of every message.'
    )
    jitter_ms: Milliseconds = key(
        0.0, 'With `channel.handshake = "abstract"`: a uniform extra delay from 0 to this.'
    )
    loss: Probability = key(
        0.0, 'With `channel.handshake = "abstract"`: chance that one receiver misses one message.'
    )
    duplication: Probability = key(
        0.0, 'With `channel.handshake = "abstract"`: chance that a message arrives twice.'
    )
