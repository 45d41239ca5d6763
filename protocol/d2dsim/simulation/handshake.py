"""The handshake of one round: discovery if asked for, then the protocol."""

from __future__ import annotations

import random
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np
import simpy

from d2dsim.arrays import Flags, Ints
from d2dsim.channel.abstract import AbstractChannel
from d2dsim.channel.clock import NS_PER_S, ns
from d2dsim.channel.interface import Channel, Users
from d2dsim.matching.beacons import Beacons
from d2dsim.matching.port import Link, Port, Settings
from d2dsim.matching.protocol import Protocol
from d2dsim.network.graph import Network
from d2dsim.network.neighbourhood import Neighbourhood
from d2dsim.network.streams import Streams
from d2dsim.scenario.model import Scenario, deadline_s
from d2dsim.simulation.post import Traffic
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.stage import Pace, Setting, Stage
from d2dsim.simulation.trace import Trace

if TYPE_CHECKING:
    from d2dsim.channel.medium import Medium

NOBODY: Container[int] = frozenset()


@dataclass(frozen=True)
class Handshake:
    """How it ended. Arrays have an entry for each user, but for `pairs`."""

    pairs: Ints  # the links whose ends committed to each other
    half_open: Flags
    decided_ns: Ints  # -1 for a user who did not decide
    end_ns: int  # when the last user decided, or the deadline if some had not by then
    traffic: Traffic
    joined: Flags  # False for those who arrived too late
    gone: Flags  # crashed or left before the last event
    discovery: dict[str, float] | None


def shake_hands(
    scenario: Scenario,
    protocol: type[Protocol],
    settings: Settings,
    network: Network,
    rank: Ints,
    presence: Presence,
    medium: Medium | None,
    streams: Streams,
    trace: Trace | None = None,
    progress: Callable[[int], None] | None = None,
) -> Handshake:
    """Run the users' processes. `rank` orders the neighbours that each user is given."""
    near = Neighbourhood(network, rank)
    late, comings = presence.timetable()
    setting = Setting(
        network, near, Traffic(network.users), trace, comings, late, set(late), set(late)
    )
    limit_s = deadline_s(scenario)
    deadline_ns = None if limit_s is None else round(limit_s * NS_PER_S)

    def open_stage(stream: str, known: Sequence[tuple[int, ...]], start_ns: int) -> Stage:
        port = _port(settings, network, near, known, streams.scalar(stream, 1))
        rng = streams.scalar(stream, 2)
        return Stage(
            setting, port, lambda env, users: _channel(scenario, env, users, medium, rng), start_ns
        )

    known, start_ns, discovery = _known_at_first(near, presence), 0, None
    if scenario.discovery:
        period_ns, beacons = ns(scenario.discovery.period_ms), scenario.discovery.beacons
        start_ns = period_ns * beacons
        start_ns = start_ns if deadline_ns is None else min(start_ns, deadline_ns)
        stage, draw = open_stage("discovery", known, 0), streams.scalar("discovery", 3).random
        stage.run(
            Beacons,
            known,
            lambda now_ns, step: max((step * period_ns + int(draw() * period_ns)), now_ns) + 1,
            start_ns,
        )
        heard = [getattr(stage.rules[place], "heard", NOBODY) for place in near.place.tolist()]
        stage.close()
        known = [
            of if user in setting.absent else tuple(filter(hears.__contains__, of))
            for user, (of, hears) in enumerate(zip(known, heard, strict=True))
        ]
        discovery = _discovered(network, heard, start_ns)

    stage = open_stage("handshake", known, start_ns)
    window_ms = scenario.protocol.start_window_ms
    window_ns = stage.channel.start_window_ns if window_ms is None else ns(window_ms)
    delays_ns = None
    if window_ns:
        delays_ns = streams.generator("handshake").integers(window_ns, size=network.users).tolist()
    pace = _pace(scenario, stage.channel, streams.scalar("handshake", 3))
    stage.run(protocol, known, pace, deadline_ns, delays_ns, progress)

    joined, gone = np.ones(network.users, bool), np.zeros(network.users, bool)
    gone[list(setting.absent)] = True
    joined[list(setting.awaited)] = False
    pairs, half_open, decided_ns = _commitments(network, near.order, stage)
    stage.close()
    end_ns = int(decided_ns.max(initial=start_ns))
    if deadline_ns is not None and ((decided_ns < 0) & ~gone).any():
        end_ns = deadline_ns
    return Handshake(
        pairs, half_open, decided_ns, end_ns, setting.traffic, joined, gone & joined, discovery
    )


def _channel(
    scenario: Scenario,
    env: simpy.Environment,
    users: Users,
    medium: Medium | None,
    rng: random.Random,
) -> Channel:
    if medium is None or scenario.channel.handshake == "abstract":
        return AbstractChannel(env, users, scenario.channel, rng)
    # Numba is imported only where a radio is used.
    if scenario.radio.access == "csma":
        from d2dsim.channel.csma import CsmaChannel

        return CsmaChannel(env, users, medium, rng)
    from d2dsim.channel.slotted import SlottedChannel

    return SlottedChannel(env, users, medium, rng)


def _port(
    settings: Settings,
    network: Network,
    near: Neighbourhood,
    known: Sequence[tuple[int, ...]],
    rng: random.Random,
) -> Port:
    def links(user: int) -> dict[int, Link]:
        own, distance_m = near.links_of(user), network.distance_m
        lengths = [None] * len(own) if distance_m is None else distance_m[own].tolist()
        real = dict(
            zip(near.of[user], map(Link, network.weight[own].tolist(), lengths), strict=True)
        )
        return {neighbour: real[neighbour] for neighbour in known[user]}

    return Port(
        settings,
        SimpleNamespace(
            links=links, in_range=lambda user, other: other in near.of[user], pick=rng.randrange
        ),
    )


def _pace(scenario: Scenario, channel: Channel, rng: random.Random) -> Pace:
    given_ms, most = scenario.protocol.timeout_ms, scenario.protocol.backoff_doublings
    timeout_ns = channel.timeout_ns if given_ms is None else ns(given_ms)
    tick_ns, draw = channel.tick_ns, rng.random

    def due_ns(now_ns: int, step: int) -> int:
        wait_ns = int(timeout_ns * (1 + draw() * (1 << min(step, most))))
        return -(-(now_ns + wait_ns) // tick_ns) * tick_ns

    return due_ns


def _known_at_first(near: Neighbourhood, presence: Presence) -> Sequence[tuple[int, ...]]:
    """A user knows the neighbours who are there when it arrives."""
    if not presence.arrives_s.any():
        return near.of
    arrives_s, gone_s = presence.arrives_s.tolist(), presence.gone_s.tolist()
    return [
        tuple(other for other in others if arrives_s[other] <= now_s < gone_s[other])
        for now_s, others in zip(arrives_s, near.of, strict=True)
    ]


def _discovered(
    network: Network, heard: Sequence[Container[int]], time_ns: int
) -> dict[str, float]:
    ends = zip(network.u.tolist(), network.v.tolist(), strict=True)
    sides = np.bincount([(u in heard[v]) + (v in heard[u]) for u, v in ends], minlength=3).tolist()
    return {
        "time_s": time_ns / NS_PER_S,
        "links_known": sides[2],
        "links_one_sided": sides[1],
        "links_missed": sides[0],
    }


def _commitments(network: Network, order: Ints, stage: Stage) -> tuple[Ints, Flags, Ints]:
    """The mutual commitments as links, who has one that is not mutual, and when each decided."""
    partners = [rules.partners for rules in stage.rules]
    user = np.repeat(order, np.fromiter(map(len, partners), int, network.users))
    partner = np.array([partner for some in partners for partner in some], int)
    link = network.find(user, partner)
    ends = np.bincount(link, minlength=len(network.u))
    half_open = np.zeros(network.users, bool)
    half_open[user[ends[link] == 1]] = True
    finished = np.zeros(network.users, bool)
    finished[order] = [rules.finished for rules in stage.rules]
    return (
        np.flatnonzero(ends == 2),
        half_open,
        np.where(finished, np.array(stage.changed_ns, int), -1),
    )
