"""The sharing phase: all matched pairs transmit at once, and each succeeds or fails."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import simpy

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.clock import NS_PER_S, ns
from d2dsim.channel.interface import PATH_LOSS as TOO_WEAK
from d2dsim.channel.interface import RECEIVED
from d2dsim.network.graph import Network
from d2dsim.network.linking import floors_apart
from d2dsim.network.streams import Streams, keyed_uniform
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.sharing import SharingSettings
from d2dsim.simulation.presence import Presence

if TYPE_CHECKING:
    from d2dsim.channel.medium import Medium

CAUSES = ("", "path_loss", "interference", "crash", "left", "out_of_time")
DELIVERED, PATH_LOSS, INTERFERENCE, CRASH, LEFT, OUT_OF_TIME = range(len(CAUSES))

_WAVES = 32  # pairs that pick a quiet subchannel in the same wave do not hear each other
_QUIET_SHARE = 0.2  # NR sidelink's mode 2 picks at random among at least this share


@dataclass
class Transfers:
    """One entry for each matched pair."""

    sender: Ints
    receiver: Ints
    cause: Ints  # a place in CAUSES
    end_ns: Ints
    packets: Ints  # sent, with repeats
    subchannel: Ints | None = None
    sinr: Floats | None = None  # the mean in dB over its packets, as a ratio


def share(
    scenario: Scenario,
    network: Network,
    pairs: Ints,
    start_ns: int,
    presence: Presence,
    medium: Medium | None,
    streams: Streams,
) -> Transfers:
    """Run the transfers of these links, from the end of the handshake."""
    u, v, people = network.u[pairs], network.v[pairs], network.people
    ids = (people.ids[u], people.ids[v])

    def draw(part: int) -> Floats:
        # By link, so that a pair that forms at two ranges has the same luck at both.
        return keyed_uniform(streams.key("sharing", part), *ids)

    u_sends = draw(1) < 0.5 if people.seller is None else people.seller[u]
    transfers = Transfers(
        sender=np.where(u_sends, u, v),
        receiver=np.where(u_sends, v, u),
        cause=np.full(len(u), DELIVERED),
        end_ns=np.full(len(u), start_ns),
        packets=np.zeros(len(u), int),
    )
    if scenario.channel.sharing == "simple":
        transfers.cause = _simple(scenario.sharing, network, pairs, draw(2), draw(3))
    elif scenario.channel.sharing == "radio":
        assert medium is not None
        transfers.subchannel = (draw(2) * scenario.radio.subchannels).astype(int)
        if scenario.sharing.subchannel == "quiet":
            there = presence.gone_s[transfers.sender] * NS_PER_S > start_ns
            wave = np.where(there, (draw(3) * _WAVES).astype(int), _WAVES)
            _listen_first(transfers, wave, medium, streams.generator("sharing"))
        env = simpy.Environment(start_ns)
        env.process(_send_packets(env, scenario, transfers, presence, medium, streams))
        env.run()

    length_s = scenario.rounds and scenario.rounds.length_s
    if length_s and start_ns >= round(length_s * NS_PER_S):
        transfers.cause[:] = OUT_OF_TIME
    first_gone = np.where(presence.gone_s[u] <= presence.gone_s[v], u, v)
    broken = presence.gone_s[first_gone] * NS_PER_S < transfers.end_ns
    transfers.cause[broken] = np.where(presence.crashes[first_gone], CRASH, LEFT)[broken]
    return transfers


def _send_packets(
    env: simpy.Environment,
    scenario: Scenario,
    transfers: Transfers,
    presence: Presence,
    medium: Medium,
    streams: Streams,
) -> Generator[simpy.Event, None, None]:
    """Every pair that still has a packet to send sends one, over and over."""
    settings, count = scenario.sharing, len(transfers.sender)
    assert transfers.subchannel is not None
    needed, packet_ns = settings.packets_needed or settings.packets, ns(settings.packet_ms)
    length_s = scenario.rounds and scenario.rounds.length_s
    limit_ns = round(length_s * NS_PER_S) if length_s else np.inf
    keys = streams.scalar("sharing", 4)
    arrived, dropped, dropped_as_weak, tries, weak_tries = np.zeros((5, count), int)
    log_sinr = np.zeros(count)
    active = np.arange(count)
    while True:
        silent = presence.gone_s[transfers.sender[active]] * NS_PER_S <= env.now
        transfers.end_ns[active[silent]] = env.now + 1  # so that it counts as broken off
        active = active[~silent]
        if not len(active) or env.now + packet_ns > limit_ns:
            break
        yield env.timeout(packet_ns)
        outcome, sinr = medium.receive(
            transfers.sender[active],
            transfers.subchannel[active],
            transfers.receiver[active],
            np.arange(len(active)),
            keys.getrandbits(63),
        )
        transfers.packets[active] += 1
        transfers.end_ns[active] = env.now
        log_sinr[active] += np.log(np.maximum(sinr, 1e-300))
        tries[active] += 1
        weak_tries[active] += outcome == TOO_WEAK
        good = outcome == RECEIVED
        lost = active[~good & (tries[active] > settings.retries)]
        arrived[active[good]] += 1
        dropped[lost] += 1
        dropped_as_weak[lost] += weak_tries[lost] == tries[lost]
        for done in (active[good], lost):
            tries[done] = weak_tries[done] = 0
        active = active[
            (arrived[active] < needed) & ((arrived + dropped)[active] < settings.packets)
        ]

    spare = settings.packets - needed
    transfers.cause = np.select(
        [arrived >= needed, dropped_as_weak > spare, dropped > spare],
        [DELIVERED, PATH_LOSS, INTERFERENCE],
        OUT_OF_TIME,
    )
    mean_log = log_sinr / np.maximum(transfers.packets, 1)
    transfers.sinr = np.where(transfers.packets > 0, np.exp(mean_log), np.nan)


def _listen_first(
    transfers: Transfers, wave: Ints, medium: Medium, rng: np.random.Generator
) -> None:
    """Each sender hears the pairs of earlier waves, and takes one of the quietest subchannels."""
    sender, chosen, count = transfers.sender, transfers.subchannel, medium.radio.subchannels
    assert chosen is not None
    shortlist = max(round(_QUIET_SHARE * count), 1)
    for turn in range(1, _WAVES):
        earlier, now = wave < turn, np.flatnonzero(wave == turn)
        listeners, tuned_to = np.repeat(sender[now], count), np.tile(np.arange(count), len(now))
        key = int(rng.integers(2**63))
        power = medium.sense(sender[earlier], chosen[earlier], listeners, tuned_to, key)
        quietest = np.lexsort((rng.random((len(now), count)), power.reshape(len(now), count)))
        chosen[now] = quietest[np.arange(len(now)), rng.integers(shortlist, size=len(now))]


def _simple(
    settings: SharingSettings, network: Network, pairs: Ints, alone: Floats, crowded: Floats
) -> Ints:
    """Fail by distance, and then by each other pair nearby, with no radio behind it."""
    from scipy.spatial import KDTree

    assert network.distance_m is not None
    points = floors_apart(network.people, settings.nearby_m)
    middle = (points[network.u[pairs]] + points[network.v[pairs]]) / 2
    nearby = KDTree(middle).query_ball_point(middle, settings.nearby_m, return_length=True) - 1
    too_far = alone > np.exp(-((network.distance_m[pairs] / settings.distance_scale_m) ** 2))
    disturbed = crowded > (1 - settings.failure_per_pair) ** nearby
    return np.select([too_far, disturbed], [PATH_LOSS, INTERFERENCE], DELIVERED)
