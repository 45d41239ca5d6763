"""Propagation with no air or users around it: tests say who sends and who listens."""

import numpy as np

from d2dsim import Scenario
from d2dsim.channel.path_loss import path_loss
from d2dsim.channel.propagation import open_propagation
from d2dsim.channel.propagation.interface import Listeners, Transmissions
from d2dsim.readers.recording import Snapshot

AT_1_M_MW, NOISE_MW, THRESHOLD = 10 ** ((20 - 40.052) / 10), 10**-10.5, 10**0.5


def modelled(xy_m, floor=None, key=1, lasting_key=2, wrap_m=None, ids=None, **radio):
    scenario = Scenario(radio=radio)
    ids = np.arange(len(xy_m)) if ids is None else ids
    people = Snapshot(ids, xy_m=np.asarray(xy_m, float), floor=floor)
    return open_propagation(scenario.radio, path_loss(scenario), people, key, lasting_key, wrap_m)


def around(count, radius_m):
    """A user at the origin, and `count` more on a circle about it."""
    angle = 2 * np.pi * np.arange(count) / count
    return np.vstack([(0, 0), radius_m * np.column_stack([np.cos(angle), np.sin(angle)])])


def columns_of(*columns):
    return [np.array(column, ndmin=1) for column in np.broadcast_arrays(*columns)]


def hear(air, source, user, wanted, *, sent_on=0, tuned_to=0, groups=(0, 0), fading=True, **sent):
    """Signal and interference. A single number stands for a whole column."""
    sent = {"gain": 1.0, "key": np.arange(len(source)), "time_s": 0.0} | sent
    columns = source, groups[0], sent_on, sent["gain"], sent["key"], sent["time_s"]
    listeners = Listeners(*columns_of(user, groups[1], tuned_to, wanted))
    return air.powers(Transmissions(*columns_of(*columns)), listeners, fading=fading)


def fades(air, **sent):
    """The gain of one transmission from user 0 at every other user."""
    others = np.arange(1, air.users)
    return hear(air, [0], others, 0, **sent)[0] / air.mean_power_mw(0 * others, others)


def decibels(air, u, v):
    return 10 * np.log10(air.mean_power_mw(*columns_of(u, v)))
