"""A radio with no protocol on it: tests send what they like and see what arrives."""

import random

import numpy as np
import simpy

from d2dsim import Scenario
from d2dsim.channel.csma import CsmaChannel
from d2dsim.channel.interface import OUTCOMES
from d2dsim.channel.medium import Medium
from d2dsim.channel.path_loss import path_loss
from d2dsim.channel.slotted import SlottedChannel
from d2dsim.matching.port import Message
from d2dsim.network.linking import link_up
from d2dsim.network.neighbourhood import Neighbourhood
from d2dsim.network.streams import Streams
from d2dsim.readers.recording import Snapshot


def medium(xy_m, floor=None, key=2, **radio):
    scenario = Scenario(radio=radio)
    people = Snapshot(np.arange(len(xy_m)), xy_m=np.asarray(xy_m, float), floor=floor)
    return Medium(scenario.radio, path_loss(scenario), people, key)


def around(count, radius_m):
    """A user at the origin, and `count` more on a circle about it."""
    angle = 2 * np.pi * np.arange(count) / count
    return [(0, 0), *zip(radius_m * np.cos(angle), radius_m * np.sin(angle), strict=True)]


class Air:
    """Stands in for the users of a channel. Everyone is everyone's neighbour."""

    def __init__(self, xy_m, seed=1, **radio):
        people = Snapshot(np.arange(len(xy_m)), xy_m=np.asarray(xy_m, float))
        network = link_up(people, Scenario(network={"range_m": 1e6}), Streams(1))
        self.neighbourhood = Neighbourhood(network, network.rank("id", Streams(1)))
        self.env, self.sent, self.heard = simpy.Environment(), [], []
        kind = CsmaChannel if radio.get("access") == "csma" else SlottedChannel
        self.channel = kind(self.env, self, medium(xy_m, **radio), random.Random(seed))

    def send(self, time_ns, sender, to, count=1):
        frames = [Message(sender, to, "data") for _ in range(count)]
        self.env.timeout(time_ns).callbacks.append(lambda _: self.channel.send(frames))

    def outcomes(self):
        """Run to the end, and give the outcome of each (sender, receiver)."""
        self.env.run()
        return {(sender, receiver): outcome for _, sender, receiver, outcome in self.heard}

    def present(self, user):
        return True

    def transmitted(self, messages, airtime_ns):
        self.sent += [(self.env.now, message.sender, message.kind) for message in messages]

    def deliver(self, messages, receivers, sinr=None):
        self.lose(messages, receivers, [0] * len(receivers))

    def lose(self, messages, receivers, outcomes, sinr=None):
        for message, receiver, outcome in zip(messages, receivers, outcomes, strict=True):
            self.heard.append((self.env.now, message.sender, receiver, OUTCOMES[outcome]))
