"""Users who follow a timetable, so that a test can send what it likes and see what arrives."""

import numpy as np

from building import run
from d2dsim import Protocol


def around(count, radius_m):
    """A user at the origin, and `count` more on a circle about it."""
    angle = 2 * np.pi * np.arange(count) / count
    return [(0, 0), *zip(radius_m * np.cos(angle), radius_m * np.sin(angle), strict=True)]


def talk(xy_m, timetable, keys=None, on_message=None):
    """Run rows of (time in s, user, function of its rules). Everyone is everyone's neighbour."""

    class Talker(Protocol):
        def start(self):
            for number, (time_s, user, _) in enumerate(timetable):
                if user == self.id:
                    self.set_alarm(number, time_s)
            self.finish()

        def on_alarm(self, name):
            timetable[name][2](self)

        def receive(self, messages):
            for message in messages if on_message else ():
                on_message(self, message)

    keys = {"protocol.name": Talker, "network.range_m": 1e6} | (keys or {})
    return run(keys, np.array(xy_m, float), trace=True)


def sends(to, **shape):
    if to is None:
        return lambda rules: rules.broadcast("data", **shape)
    return lambda rules: rules.send(to, "data", **shape)


def receptions(result):
    """Time in ms, sender, receiver and outcome of each."""
    rows = result.trace[result.trace.event.isin(["receive", "loss"])]
    columns = (round(rows.time_s * 1000, 6), rows.peer, rows.user, rows.cause.fillna("received"))
    return sorted(zip(*columns, strict=True))
