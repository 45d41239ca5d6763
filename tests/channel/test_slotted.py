from collections import Counter

import numpy as np
import pytest

from building import assert_mean
from talking import around, receptions, sends, talk

ONE_SLOT = {"radio.fading": "none", "radio.subchannels": 1, "radio.window_slots": 1}


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_two_equally_strong_frames_are_both_lost_whichever_came_first(order):
    plan = [(0.00025, order[0], sends(0)), (0.0005, order[1], sends(0))]
    heard = receptions(talk(around(2, 10), plan, ONE_SLOT))
    assert heard == [(2, 1, 0, "interference"), (2, 2, 0, "interference")]


def test_a_much_stronger_frame_is_captured():
    result = talk([(0, 0), (5, 0), (0, 20)], [(0, 1, sends(0)), (0, 2, sends(0))], ONE_SLOT)
    assert receptions(result) == [(1, 1, 0, "received"), (1, 2, 0, "interference")]


@pytest.mark.parametrize(("duplex", "outcome"), [("half", "half_duplex"), ("full", "received")])
def test_a_sender_hears_nothing_in_its_slot_and_sends_once_a_slot(duplex, outcome):
    plan = [(0, 0, sends(1)), (0, 0, sends(1)), (0, 1, sends(None))]
    keys = ONE_SLOT | {"radio.subchannels": 1000, "radio.duplex": duplex}
    heard = receptions(talk([(0, 0), (5, 0)], plan, keys))
    assert heard == [(1, 0, 1, outcome), (1, 1, 0, outcome), (2, 0, 1, "received")]


def test_a_frame_too_weak_on_its_own_is_lost_to_path_loss():
    result = talk([(0, 0), (500, 0), (0, 5)], [(0, 1, sends(0)), (0, 2, sends(0))], ONE_SLOT)
    assert (1, 1, 0, "path_loss") in receptions(result)


def test_a_long_frame_takes_whole_slots_and_is_spoilt_by_any_one_of_them():
    long = (0, 1, sends(0, size_bytes=501))
    assert receptions(talk(around(2, 10), [long], ONE_SLOT)) == [(3, 1, 0, "received")]
    for at_s, outcome in ((0.002, "interference"), (0.003, "received")):
        result = talk(around(2, 10), [long, (at_s, 2, sends(0))], ONE_SLOT)
        assert (3, 1, 0, outcome) in receptions(result)


def test_frames_on_chosen_subchannels_do_not_meet():
    plan = [(0, user, sends(0, subchannel=user, immediate=True)) for user in range(1, 10)]
    heard = receptions(talk(around(9, 10), plan, {"radio.fading": "none"}))
    assert heard == [(1, user, 0, "received") for user in range(1, 10)]


@pytest.mark.parametrize("subchannels", [1, 3])
def test_throughput_is_slotted_alohas(subchannels):
    users, window, windows = 12, 8, 150
    plan = [
        (turn * window / 1000, user, sends(0))
        for turn in range(windows)
        for user in range(1, users + 1)
    ]
    keys = ONE_SLOT | {"radio.subchannels": subchannels, "radio.window_slots": window}
    heard = receptions(talk(around(users, 10), plan, keys))
    per_window = Counter((ms - 1) // window for ms, *_, what in heard if what == "received")
    p = 1 / window
    expected = users * p * (1 - p / subchannels) ** (users - 1)
    assert_mean(np.array([per_window[turn] for turn in range(windows)]) / window, expected)
