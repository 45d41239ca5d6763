"""Users at chosen places who send chosen frames over CSMA, through the public interface."""

import networkx as nx
import numpy as np

import d2dsim
from building import run

# Without fading, the preset senses and decodes up to 38 m.
WIFI = {"radio.preset": "wifi", "radio.fading": "none"}
FRAME, DIFS, SLOT, SIFS, ACK = 112, 34, 9, 16, 44  # 802.11a at 6 Mbit/s, in microseconds


def ring(count, radius_m):
    """A user at the origin, and `count` more on a circle about it."""
    angle = 2 * np.pi * np.arange(count) / count
    return [(0, 0), *zip(radius_m * np.cos(angle), radius_m * np.sin(angle), strict=True)]


def placed(xy_m, links=None):
    """A graph of users at these places. Unless `links` says, all are linked."""
    graph = nx.empty_graph(len(xy_m)) if links else nx.complete_graph(len(xy_m))
    graph.add_edges_from(links or ())
    nx.set_node_attributes(graph, {k: tuple(map(float, xy)) for k, xy in enumerate(xy_m)}, "pos")
    nx.set_edge_attributes(graph, 1, "weight")
    return graph


def radio(**keys):
    return {f"radio.{name}": value for name, value in keys.items()}


def play(xy_m, frames, keys=None):
    """Each frame is microseconds, sender, addressee or None, and maybe options of `send`."""
    inbox = []

    class Scripted(d2dsim.Protocol):
        def start(self):
            for k, (time_us, sender, *_) in enumerate(frames):
                if sender == self.id:
                    self.set_alarm(k, time_us / 1e6)
            self.finish()

        def on_alarm(self, k):
            _, _, to, *options = frames[k]
            if to is None:
                self.broadcast("frame", k, **dict(*options))
            else:
                self.send(to, "frame", k, **dict(*options))

        def receive(self, messages):
            inbox.extend((self.id, each.data, self.rx_power_dbm(each)) for each in messages)

    own = {"protocol.name": Scripted, "protocol.start_window_ms": 0, "channel.sharing": "perfect"}
    return Played(run(WIFI | own | (keys or {}), placed(xy_m), trace=True), inbox)


class Played:
    def __init__(self, result, inbox):
        trace = result.trace
        self.trace = trace = trace.assign(us=(trace.time_s * 1e6).round(3))
        self.summary, self.inbox = result.summary, inbox
        self.sent = trace[trace.event == "send"]
        ends = trace[trace.event.isin(["receive", "loss"])]
        self.ends = ends.assign(outcome=np.where(ends.event == "loss", ends.cause, "received"))

    @property
    def outcomes(self):
        """By sender and receiver."""
        return {(int(e.peer), int(e.user)): e.outcome for e in self.ends.itertuples()}

    def starts_us(self, user):
        return self.sent.us[self.sent.user.astype(int) == user].to_numpy()
