"""All that compiled code knows about a round's channel, in two tuples."""

from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Floats, Ints

X, Y, FLOOR, TAG = range(4)  # the columns of `nodes`
CLEAR, BLOCKED, CHANCE_CLEAR, MEAN, MEAN_SQUARE = range(5)  # the columns of `table`
NO_FADING, RAYLEIGH, RICIAN, NAKAGAMI, DOPPLER = range(5)


class ChannelParams(NamedTuple):
    """What decides the power between two nodes. A feature that is off has its default here."""

    # A row for each user, then for each outside source. The tag is a whole number that seeds the
    # node's lasting draws. It is negative for a source beyond the edge of a torus.
    nodes: Floats
    frame_key: int  # seeds what is drawn for each frame
    lasting_key: int  # seeds what a pair keeps from round to round

    table: Floats = np.empty((0, 5))  # over squared distance: see gain.py
    varies: bool = False  # whether pairs at one distance differ, by line of sight or shadowing
    clear_sigma: float = 0.0  # shadowing, in nepers
    blocked_sigma: float = 0.0
    decorrelation_m: float = 0.0  # 0: independent between pairs
    waves: Floats = np.empty((0, 0, 0))  # see shadowing.py
    floor_gain: float = 1.0
    floor_height_m: float = 0.0
    width_m: float = 0.0  # of a torus
    height_m: float = 0.0
    walls: Floats = np.empty((0, 5))  # x1, y1, x2, y2, gain

    # Measured powers, in place of all since `table`. User v hears the users
    # heard[first_heard[v]:first_heard[v + 1]], in ascending order, with heard_mw.
    first_heard: Ints = np.empty(0, np.int64)
    heard: Ints = np.empty(0, np.int64)
    heard_mw: Floats = np.empty(0)

    fading: int = NO_FADING
    fading_shape: float = 1.0  # Rician K as a ratio, or Nakagami m
    fading_mean_square: float = 1.0
    doppler_hz: float = 0.0
    fading_trace: Floats = np.empty(0, np.float32)  # see fading.py

    leakage: Floats = np.empty(0)  # into the next subchannel and so on; the last holds beyond


class ReceiverParams(NamedTuple):
    """What decides a reception, given its powers."""

    noise_mw: float
    threshold: float  # SINR as a ratio; NaN with an error curve
    sensitivity_mw: float
    curve_db: Floats  # empty with a threshold
    curve_error: Floats
    frame_key: int
