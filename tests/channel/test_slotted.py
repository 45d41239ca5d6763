from collections import Counter

import numpy as np
import pytest

from airwaves import Air, around
from building import assert_mean

ONE_SLOT = {"fading": "none", "subchannels": 1, "window_slots": 1}
MS = 1_000_000


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_two_equally_strong_frames_are_both_lost_whichever_came_first(order):
    air = Air(around(2, 10), **ONE_SLOT)
    air.send(MS // 4, order[0], 0)
    air.send(MS // 2, order[1], 0)
    assert air.outcomes() == {(1, 0): "interference", (2, 0): "interference"}


def test_a_much_stronger_frame_is_captured():
    air = Air([(0, 0), (5, 0), (0, 20)], **ONE_SLOT)
    air.send(0, 1, 0)
    air.send(0, 2, 0)
    assert air.outcomes() == {(1, 0): "received", (2, 0): "interference"}


def test_a_sender_hears_nothing_in_its_slot_and_sends_once_a_slot():
    air = Air([(0, 0), (5, 0)], **ONE_SLOT | {"subchannels": 1000})
    air.send(0, 0, 1, count=2)
    air.send(0, 1, None)
    air.env.run()
    assert sorted(air.heard) == [
        (MS, 0, 1, "half_duplex"),
        (MS, 1, 0, "half_duplex"),
        (2 * MS, 0, 1, "received"),
    ]


def test_a_frame_too_weak_on_its_own_is_lost_to_path_loss():
    air = Air([(0, 0), (500, 0), (0, 5)], **ONE_SLOT)
    air.send(0, 1, 0)
    air.send(0, 2, 0)
    assert air.outcomes()[1, 0] == "path_loss"


@pytest.mark.parametrize("subchannels", [1, 3])
def test_throughput_is_slotted_alohas(subchannels):
    users, window, windows = 12, 8, 250
    air = Air(around(users, 10), fading="none", subchannels=subchannels, window_slots=window)
    for turn in range(windows):
        for user in range(1, users + 1):
            air.send(turn * window * MS, user, 0)
    air.env.run()
    per_window = Counter(
        (t - 1) // (window * MS) for t, *_, what in air.heard if what == "received"
    )
    p = 1 / window
    expected = users * p * (1 - p / subchannels) ** (users - 1)
    assert_mean(np.array([per_window[turn] for turn in range(windows)]) / window, expected)
