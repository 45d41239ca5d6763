"""Tables of measured powers and of delivery ratios, in place of a model."""

import numpy as np
import pytest

from building import assert_mean
from channel.paths import hear
from d2dsim import InputError, Scenario
from d2dsim.channel.interface import RECEIVED
from d2dsim.channel.propagation import open_measured
from d2dsim.readers.recording import Snapshot


def table(users, u, v, radio=None, **columns):
    people = Snapshot(np.arange(users), u=np.array(u), v=np.array(v), **columns)
    return open_measured(Scenario(radio=radio or {}).radio, people, 1)


def test_signal_and_interference_come_from_the_table_by_direction():
    rng = np.random.default_rng(1)
    u, v = np.nonzero(np.triu(rng.random((60, 60)) < 0.3, 1))
    dbm, power = rng.uniform(-90, -40, (len(u), 2)), np.zeros((60, 60))
    power[u, v], power[v, u] = 10 ** (dbm.T / 10)
    air = table(60, u, v, {"fading": "none", "leakage_db": 20}, rx_power_dbm=dbm)
    source, user = rng.integers(60, size=(2, 300))
    group, subchannel, gain = rng.integers(4, size=300), rng.integers(3, size=300), rng.random(300)
    keys = {"sent_on": subchannel, "tuned_to": subchannel, "groups": (group, group), "gain": gain}
    signal, others = hear(air, source, user, np.arange(300), **keys)

    heard = power[source, user[:, None]] * gain * (group[:, None] == group)
    heard *= np.where(subchannel[:, None] == subchannel, 1, 0.01)
    np.testing.assert_allclose(signal, heard.diagonal())
    np.testing.assert_allclose(others, (heard * (1 - np.eye(300))).sum(axis=1))
    np.testing.assert_allclose(air.mean_power_mw(source, user), power[source, user])


def test_each_direction_delivers_its_ratio_and_a_pair_with_no_row_nothing():
    air, key = table(3, [0], [1], delivery=np.array([[0.9, 0.3]])), np.arange(5000)
    unknown = np.full(5000, np.nan)
    for source, user, chance in ((0, 1, 0.9), (1, 0, 0.3), (0, 2, 0), (2, 1, 0)):
        found = air.judge(unknown, unknown, 0 * key + source, 0 * key + user, key)
        assert_mean(found == RECEIVED, chance)


def test_what_a_table_cannot_tell_is_refused():
    with pytest.raises(InputError, match=r"network\.columns\.rssi"):
        table(2, [0], [1])
    with pytest.raises(InputError, match=r"radio\.interferers"):
        table(2, [0], [1], rx_power_dbm=np.array([[-50.0, -50]])).add_source(0, 0)
