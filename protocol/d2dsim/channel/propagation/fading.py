"""Fading: a gain of mean 1, drawn for each frame or changing at a Doppler frequency.

With a Doppler frequency all links read one long trace of Clarke's process, each from a hashed
place of its own. So a gain costs one look-up, is the same both ways, and needs no state.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.channel.compiled import called, inline
from d2dsim.channel.propagation.draws import mix, normal, pair_state, uniform
from d2dsim.channel.propagation.params import (
    DOPPLER,
    NAKAGAMI,
    NO_FADING,
    RAYLEIGH,
    RICIAN,
    TAG,
    ChannelParams,
)

SAMPLES_PER_CYCLE = 64  # of the Doppler frequency
TRACE_SAMPLES = 2**19


def mean_square(family: int, shape: float) -> float:
    """Of the gain."""
    if family == RICIAN:
        return 1 + (1 + 2 * shape) / (1 + shape) ** 2
    return 1 + 1 / shape if family == NAKAGAMI else 2.0


@lru_cache(maxsize=4)
def fading_trace(family: int, shape: float) -> Floats:
    """A closed loop of gains whose scattered part has the correlation J0(2 pi F t).

    Each sample is then replaced by the family's quantile of the same rank. That makes the
    distribution exact, and turns Rayleigh's process into Nakagami's.
    """
    cycles = TRACE_SAMPLES // SAMPLES_PER_CYCLE
    lines = np.arange(-cycles, cycles + 1)
    edges = np.clip(np.append(lines - 0.5, cycles + 0.5) / cycles, -1, 1)
    phase = np.random.default_rng(0).random(len(lines))
    spectrum = np.zeros(TRACE_SAMPLES, complex)
    spectrum[lines] = np.sqrt(np.diff(np.arcsin(edges)) / np.pi) * np.exp(2j * np.pi * phase)
    amplitude = np.fft.fft(spectrum) + (math.sqrt(shape) if family == RICIAN else 0)
    trace = np.empty(TRACE_SAMPLES, np.float32)
    trace[np.argsort(np.abs(amplitude))] = _quantiles(family, shape)
    return trace


def _quantiles(family: int, shape: float) -> Floats:
    below = (np.arange(TRACE_SAMPLES) + 0.5) / TRACE_SAMPLES
    if family == RAYLEIGH:
        return -np.log1p(-below)
    from scipy import special

    odds = special.logit(below)
    knots = np.linspace(odds[0], odds[-1], 1025)
    if family == NAKAGAMI:
        gain = special.gammaincinv(shape, special.expit(knots)) / shape
    elif shape < 1e4:
        gain = special.chndtrix(special.expit(knots), 2, 2 * shape) / (2 * shape + 2)
    else:  # the scattered rays hardly turn the direct one
        gain = (1 + special.ndtri(special.expit(knots)) / math.sqrt(2 * shape)) ** 2
    return np.exp(np.interp(odds, knots, np.log(gain)))


@inline
def fade(params: ChannelParams, source: int, user: int, key: int, time_s: float) -> float:
    """The gain at a user of the transmission with this key, which began at `time_s`."""
    if params.fading == DOPPLER:
        return link_fade(params, params.nodes[source, TAG], params.nodes[user, TAG], time_s)
    return frame_fade(params, mix(params.frame_key, user), key)


@inline
def frame_fade(params: ChannelParams, receiver_state: Any, key: int) -> float:
    if params.fading == RAYLEIGH:
        return -math.log(uniform(receiver_state, key))
    if params.fading == NO_FADING:
        return 1.0
    if params.fading == RICIAN:
        return _rician(params.fading_shape, mix(receiver_state, key))
    return _gamma(params.fading_shape, mix(receiver_state, key)) / params.fading_shape


@inline
def link_fade(params: ChannelParams, tag: float, other_tag: float, time_s: float) -> float:
    state = pair_state(params.lasting_key, tag, other_tag)
    # Links differ in pace by up to 0.2%, so that they do not all come round the loop together.
    pace = params.doppler_hz * SAMPLES_PER_CYCLE * (0.998 + 0.004 * uniform(state, 3))
    sample = int(TRACE_SAMPLES * uniform(state, 4) + pace * time_s) & (TRACE_SAMPLES - 1)
    return np.float64(params.fading_trace[np.uint64(sample)])


@called
def _rician(k: float, state: Any) -> float:
    """The power of a direct ray plus a Rayleigh ray at a random phase."""
    scattered = -math.log(uniform(state, 0))
    cross = 2 * math.sqrt(k * scattered) * math.cos(2 * math.pi * uniform(state, 1))
    return (k + scattered + cross) / (k + 1)


@called
def _gamma(shape: float, state: Any) -> float:
    """By Marsaglia and Tsang's rejection method."""
    boost = 1.0
    if shape < 1:
        boost = uniform(state, 0) ** (1 / shape)
        shape += 1
    d, index = shape - 1 / 3, 1
    while True:
        x = normal(state, index)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and math.log(uniform(state, index + 2)) < x * x / 2 + d * (1 - v + math.log(v)):
            return boost * d * v
        index += 3
