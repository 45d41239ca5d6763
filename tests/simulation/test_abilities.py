"""What a protocol can know and do, beyond sending and committing."""

import math

import networkx as nx
import numpy as np
import pytest

from building import LOSSLESS, disk, run, weighted
from d2dsim import Protocol, RunError, Scenario, simulate
from d2dsim.protocols import Greedy
from talking import sends, talk

STILL = {"radio.fading": "none"}
NOISE_DBM = -105


def power_dbm(distance_m, sent_dbm=20):
    return sent_dbm - 40.052 - 35 * math.log10(distance_m)


def test_alarms_go_off_by_name_and_can_be_moved_or_cancelled():
    heard = []

    class Sleeper(Protocol):
        def start(self):
            for name, after_s in (("a", 0.3), ("b", 0.1), ("c", 0.2), ("a", 0.15)):
                self.set_alarm(name, after_s)

        def on_alarm(self, name):
            heard.append((name, self.time_s()))
            if name == "a":
                self.cancel_alarm("c")
                self.finish()

    summary = run({"protocol.name": Sleeper}, nx.empty_graph(1)).summary
    assert heard == [("b", 0.1), ("a", 0.15)]
    assert summary["termination_time_s"] == summary["last_event_s"] == 0.15


def test_a_time_given_to_set_timer_warns_and_names_set_alarm():
    class Hasty(Protocol):
        def start(self):
            self.set_timer(0.005)

        def timeout(self):
            self.finish()

    (warning,) = run({"protocol.name": Hasty}, weighted((0, 1, 1))).summary["warnings"]
    assert "set_alarm" in warning


def test_each_receiver_measures_its_own_power_and_sinr():
    found = {}

    def note(rules, message):
        found[rules.id] = rules.rx_power_dbm(message), rules.sinr_db(message)

    talk([(0, 0), (10, 0), (0, 40)], [(0, 0, sends(None, power_dbm=7))], STILL, note)
    for user, distance_m in ((1, 10), (2, 40)):
        expected = power_dbm(distance_m, 7)
        assert found[user] == pytest.approx((expected, expected - NOISE_DBM), abs=0.01)


def test_without_a_radio_nothing_is_measured():
    found = []

    def note(rules, message):
        found.extend([rules.rx_power_dbm(message), rules.sinr_db(message), rules.sense()])

    talk([(0, 0), (10, 0)], [(0, 0, sends(1))], LOSSLESS, note)
    assert found == [None] * 3


def test_sensing_gives_the_power_on_each_subchannel():
    found = []
    jammer = {"x_m": 0, "y_m": 50, "power_dbm": 10, "subchannel": 2}
    plan = [(0, 1, sends(None, subchannel=1, immediate=True))]
    plan += [(at_s, 0, lambda rules: found.append(rules.sense())) for at_s in (0.001, 0.005)]
    keys = STILL | {"radio.subchannels": 3, "radio.interferers": [jammer]}
    talk([(0, 0), (10, 0)], plan, keys)
    jammed = 10 * math.log10(10 ** (power_dbm(50, 10) / 10) + 10 ** (NOISE_DBM / 10))
    assert found[0] == pytest.approx((NOISE_DBM, power_dbm(10), jammed), abs=0.01)
    assert found[1] == pytest.approx((NOISE_DBM, NOISE_DBM, jammed), abs=0.01)


@pytest.mark.parametrize("start", ["together", "when-paired"])
def test_both_ends_agree_on_who_sends_and_hear_how_it_went(start):
    told = {}

    class Shaper(Greedy):
        def commit(self, partner):
            super().commit(partner)
            self.share(partner, subchannel=self.id % 3, power_dbm=-5)

        def on_transfer(self, partner, delivered):
            told[self.id, partner] = self.sends_to(partner), delivered

    pairs = run(disk(300) | {"protocol.name": Shaper, "sharing.start": start}).pairs
    assert 0 < pairs.delivered.mean() < 1
    assert (pairs.subchannel == pairs.u % 3).all()
    for u, v, delivered in zip(pairs.u, pairs.v, pairs.delivered, strict=True):
        assert (told[u, v], told[v, u]) == ((True, delivered), (False, delivered))


def test_the_power_chosen_for_a_transfer_sets_its_sinr():
    class Whisper(Greedy):
        def commit(self, partner):
            super().commit(partner)
            self.share(partner, power_dbm=-3)

    pairs = run(STILL | {"protocol.name": Whisper}, np.array([(0, 0), (15, 0.0)])).pairs
    assert pairs.sinr_db[0] == pytest.approx(power_dbm(15, -3) - NOISE_DBM, abs=0.01)


@pytest.mark.parametrize(
    ("act", "named"),
    [
        (sends(1, subchannel=10), "subchannel = 10"),
        (sends(1, size_bytes=0), "size_bytes = 0"),
        (sends(1, power_dbm="high"), "power_dbm = 'high'"),
        (lambda rules: rules.set_alarm("x", -1), "after_s = -1"),
        (lambda rules: rules.set_alarm("x", math.nan), "after_s = nan"),
        (lambda rules: rules.sends_to(5), "not its neighbour"),
    ],
)
def test_what_no_phone_can_do_is_named(act, named):
    with pytest.raises(RunError, match=named):
        talk([(0, 0), (10, 0)], [(0, 0, act)])


def test_a_protocol_cannot_change_the_scenarios_options():
    class Popper(Protocol):
        def start(self):
            self.set_alarm("done", self.settings.options["waits"]["s"].pop())

        def on_alarm(self, name):
            self.finish()

    scenario = Scenario(protocol={"name": Popper, "options": {"waits": {"s": [1, 2]}}})
    runs = [simulate(scenario, nx.empty_graph(1)).summary for _ in range(2)]
    assert [summary["termination_time_s"] for summary in runs] == [2, 2]
