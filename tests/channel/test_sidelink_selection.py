"""What a sidelink user hears and then chooses, from transmissions that the test lays down."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binomtest, chisquare

from d2dsim import Scenario
from d2dsim.channel.access.sidelink.grants import Grant
from d2dsim.channel.access.sidelink.selection import Selector
from d2dsim.channel.air import Air, Burst
from d2dsim.channel.clock import NEVER, Clock
from d2dsim.channel.interface import RECEIVED
from d2dsim.channel.path_loss import path_loss
from d2dsim.channel.propagation import open_measured, open_propagation
from d2dsim.readers.recording import Snapshot

SLOT_NS, PERIOD, SUBCHANNELS = 1_000_000, 10, 2
ALL = {(slot, subchannel) for slot in range(PERIOD) for subchannel in range(SUBCHANNELS)}
UNLIKELY = 1e-4


def at_power(dbm):
    """The distance from which the default radio arrives with this power."""
    return 10 ** ((20 - 40.052 - dbm) / 35)


class Pool:
    """User 0 stands at the origin and selects. The others stand at these distances."""

    def __init__(self, *distances_m, people=None, wrap_m=None, **radio):
        keys = {"access": "sidelink", "subchannels": SUBCHANNELS, "fading": "none"} | radio
        scenario = Scenario(radio=keys)
        if people is None:
            xy_m = np.array([(x, 0.0) for x in (0, *distances_m)])
            people = Snapshot(np.arange(len(xy_m)), xy_m=xy_m)
        if people.xy_m is None:
            propagation = open_measured(scenario.radio, people, 1)
        else:
            propagation = open_propagation(
                scenario.radio, path_loss(scenario), people, 1, 2, wrap_m
            )
        self.air, self.rng = Air(Clock(), propagation, scenario.radio), np.random.default_rng(1)
        self.users = SimpleNamespace(arrives_s=np.zeros(len(people.ids)))
        context = SimpleNamespace(
            air=self.air, radio=scenario.radio, rng=self.rng, users=self.users
        )
        self.selector = Selector(context, SLOT_NS)

    def send(self, slot, *sent, slots=1):
        """Each is a user, a subchannel, the period that it announces, and any repeats."""
        grants = [
            Grant(user, slots, 1, 1, False, -1, period, 0, ((slot, on), *repeats), 0, 1)
            for user, on, period, *repeats in sent
        ]
        users, on = np.array([each[:2] for each in sent]).T.copy()
        keys = self.rng.integers(2**63, size=len(sent))
        burst = Burst(slot * SLOT_NS, (slot + slots) * SLOT_NS, users, on, np.ones(len(on)), keys)
        self.selector.history.add(slot, grants, burst)
        return burst

    def jam(self, distance_m, subchannel, end_ns=NEVER):
        source = np.array([self.air.propagation.add_source(distance_m, 0)])
        one = np.array([subchannel]), np.ones(1), np.ones(1, int)
        self.air.add(Burst(-1, end_ns, source, *one, outside=True))

    def select(self, now, user=0, slots=1, window=PERIOD, tries=1, period=0, pinned=-1, harq=False):
        grant = Grant(user, slots, window, tries, harq, pinned, period)
        self.selector.select(now, [grant], lambda user: [])
        return [(slot - now, subchannel) for slot, subchannel in grant.resources]

    def choices(self, now=PERIOD, **needs):
        """Where the first try may fall, by slot of the window. It falls evenly."""
        firsts = [self.select(now, **needs)[0] for _ in range(300)]
        counts = [firsts.count(resource) for resource in set(firsts)]
        assert len(counts) == 1 or chisquare(counts).pvalue > UNLIKELY
        return set(firsts)


@pytest.mark.parametrize(("dbm", "avoided"), [(-89, {(3, 1)}), (-91, set())])
def test_a_reservation_is_avoided_if_it_is_above_the_threshold(dbm, avoided):
    pool = Pool(at_power(dbm))
    pool.send(3, (1, 1, PERIOD))
    assert pool.choices() == ALL - avoided


def test_a_released_or_lapsed_reservation_is_not_avoided():
    pool = Pool(10, 10)
    pool.send(3, (1, 1, PERIOD))
    pool.send(PERIOD + 4, (2, 0, 0))
    assert pool.choices(2 * PERIOD) == ALL


def test_repeats_are_avoided_and_so_are_their_recurrences():
    pool = Pool(10, 10)
    pool.send(2, (1, 0, PERIOD, (5, 1)))
    pool.send(8, (2, 0, 0, (11, 1), (17, 0)))
    assert pool.choices() == ALL - {(2, 0), (5, 1), (1, 1), (7, 0)}


def test_a_periodic_selection_avoids_what_it_would_meet_in_a_later_period():
    pool = Pool(10)
    pool.send(6, (1, 0, 5 * PERIOD))
    assert pool.choices() == ALL
    assert pool.choices(period=PERIOD) == ALL - {(6, 0)}


def test_a_long_transmission_avoids_every_overlap_and_keeps_to_a_pinned_subchannel():
    pool = Pool(10)
    pool.send(4, (1, 1, 2 * PERIOD), slots=2)
    found = pool.choices(2 * PERIOD, slots=3, pinned=1)
    assert found == {(slot, 1) for slot in (0, 1, 6, 7, 8, 9)}


@pytest.mark.parametrize(("louder_db", "avoided"), [(5, {(3, 1)}), (7, set())])
def test_a_control_message_decodes_down_to_its_margin_below_the_data(louder_db, avoided):
    pool = Pool(at_power(-70), at_power(-70 + louder_db))
    pool.send(3, (1, 1, PERIOD), (2, 1, 0))
    assert pool.choices() == ALL - avoided


@pytest.mark.parametrize(("leakage_db", "avoided"), [(30, {(3, 1)}), (20, set())])
def test_leakage_from_the_next_subchannel_can_drown_a_control_message(leakage_db, avoided):
    pool = Pool(at_power(-80), at_power(-50), leakage_db=leakage_db)
    pool.send(3, (1, 1, PERIOD), (2, 0, 0))
    assert pool.choices() == ALL - avoided


@pytest.mark.parametrize(("duplex", "avoided"), [("half", {(3, 0), (3, 1)}), ("full", {(3, 1)})])
def test_a_user_who_was_sending_avoids_the_whole_slot_that_it_missed(duplex, avoided):
    pool = Pool(10, duplex=duplex)
    pool.send(3, (0, 0, 0), (1, 1, PERIOD))
    assert pool.choices() == ALL - avoided


def test_missed_slots_come_back_if_too_few_others_remain_and_nothing_in_them_was_heard():
    pool = Pool(10)
    for slot in range(PERIOD - 1):
        pool.send(slot, (0, 0, 0), (1, 1, PERIOD))
    assert pool.choices() == ALL


def full_pool(**radio):
    """Resource k of the 20 is reserved at -80.5 + k dBm."""
    pool = Pool(*(at_power(-80.5 + k) for k in range(len(ALL))), **radio)
    for slot in range(PERIOD):
        pool.send(slot, *((1 + 2 * slot + on, on, PERIOD) for on in range(SUBCHANNELS)))
    return pool


@pytest.mark.parametrize(("share", "left"), [(0.15, 3), (0.2, 6), (0.5, 12)])
def test_the_threshold_rises_in_steps_of_3_db_until_enough_is_left(share, left):
    assert full_pool(candidate_share=share).choices() == set(sorted(ALL)[:left])


def test_lte_keeps_only_the_quietest_fifth():
    assert full_pool(selection="lte").choices(period=PERIOD) == set(sorted(ALL)[:4])


def test_lte_does_not_take_a_slot_for_quiet_because_the_user_was_sending_in_it():
    pool = Pool(*map(at_power, (-80, -80, -78, -78)), selection="lte")
    for slot in range(1000):
        phase = slot % PERIOD
        if phase >= 2 and slot < 500:
            pool.send(slot, (0, 0, 0))
        else:
            sender = 1 if phase < 2 else 3
            pool.send(slot, (sender, 0, 0), (sender + 1, 1, 0))
    assert pool.choices(1000, period=PERIOD) == set(sorted(ALL)[:4])


def test_lte_keeps_off_a_jammed_subchannel_for_as_long_as_it_remembers():
    pool = Pool(10, selection="lte")
    pool.jam(50, 0, end_ns=200 * SLOT_NS)
    assert pool.choices(500) == {(slot, 1) for slot in range(PERIOD)}
    assert pool.choices(1200) == ALL


def test_a_jammer_hides_reservations_from_nr():
    pool = Pool(at_power(-80))
    pool.jam(at_power(-70), -1)
    pool.send(3, (1, 1, PERIOD))
    assert pool.choices() == ALL


@pytest.mark.parametrize(("selection", "span"), [("nr", 31), ("lte", 15)])
def test_repeats_follow_in_other_slots_within_the_span_of_a_control_message(selection, span):
    pool = Pool(10, selection=selection, sensing=False)
    starts = np.array([pool.select(0, slots=2, window=100, tries=3) for _ in range(400)])[:, :, 0]
    assert np.diff(starts).min() == 2
    assert (starts[:, 2] - starts[:, 0]).max() == span


def test_a_repeat_waits_for_the_feedback_that_may_cancel_it():
    pool = Pool(10, sensing=False)
    starts = np.array([pool.select(0, window=20, tries=3, harq=True) for _ in range(100)])[:, :, 0]
    assert np.diff(starts).min() == 3


@pytest.mark.parametrize("selection", ["nr", "lte"])
def test_a_user_knows_nothing_of_what_was_sent_before_it_arrived(selection):
    pool = Pool(10, 10, selection=selection)
    pool.users.arrives_s[0] = 0.0045
    pool.send(3, (1, 1, PERIOD))
    pool.send(6, (2, 0, PERIOD))
    assert pool.choices(period=PERIOD) == ALL - {(6, 0)}


def test_measured_powers_decide_whose_reservations_are_heard():
    u, v, dbm = np.array([0, 0]), np.array([1, 2]), np.array([[-95.0, -80], [-80, -95]])
    pool = Pool(people=Snapshot(np.arange(4), u=u, v=v, rx_power_dbm=dbm))
    for user in (1, 2, 3):
        pool.send(user, (user, 0, PERIOD))
    assert pool.choices() == ALL - {(1, 0)}


def is_avoided(pool, now):
    """Whether user 0 keeps off subchannel 0 in this slot, where it has no other."""
    return all(pool.select(now, window=1) == [(0, 1)] for _ in range(16))


@pytest.mark.parametrize("memory", [{}, {"doppler_hz": 30}])
def test_a_control_message_meets_the_same_draws_as_its_data(memory):
    radio = {"fading": "rayleigh", "control_margin_db": 0, "error_curve": [[0, 1], [10, 0]]}
    pool = Pool(at_power(-70), at_power(-75), **radio, **memory)
    decoded, avoided = [], []
    for slot in range(0, 60 * 50, 50):
        burst = pool.air.add(pool.send(slot, (1, 0, PERIOD), (2, 0, 0)))
        decoded.append(pool.air.receive(burst, np.array([0]), np.array([0])).outcome[0] == RECEIVED)
        avoided.append(is_avoided(pool, slot + PERIOD))
    assert avoided == decoded
    assert 10 < sum(decoded) < 50


def test_under_rayleigh_fading_a_reservation_is_heard_with_the_chance_of_the_closed_form():
    pool, heard = Pool(at_power(-87), fading="rayleigh"), 0
    for slot in range(0, 150 * 50, 50):
        pool.send(slot, (1, 0, PERIOD))
        heard += is_avoided(pool, slot + PERIOD)
    assert binomtest(heard, 150, np.exp(-(10**-0.3))).pvalue > UNLIKELY


@pytest.mark.parametrize("wrap_m", [None, (2000.0, 2000.0)])
@pytest.mark.parametrize("selection", ["nr", "lte"])
def test_taking_far_senders_in_aggregate_seldom_changes_a_choice(selection, wrap_m):
    rng, users, found = np.random.default_rng(2), 2000, []
    people = Snapshot(np.arange(users), xy_m=rng.random((users, 2)) * 2000)
    slot, on = rng.integers(PERIOD, size=users), rng.integers(SUBCHANNELS, size=users)
    for interference in ("fast", "exact"):
        radio = {"selection": selection, "interference": interference, "exponent": 3}
        pool = Pool(people=people, wrap_m=wrap_m, **radio)
        for now in range(PERIOD):
            pool.send(now, *((user, on[user], PERIOD) for user in np.flatnonzero(slot == now)))
        found.append([pool.select(PERIOD, user, period=PERIOD) for user in range(200)])
    assert np.mean([fast == exact for fast, exact in zip(*found, strict=True)]) > 0.85
