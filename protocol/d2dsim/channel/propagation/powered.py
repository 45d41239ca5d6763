"""What modelled and measured powers share: fading, leakage and the receiver.

Each group of keys is read when it is first needed, so that a run which only chooses its links by
power does not count the receiver's keys as used.
"""

import math
from functools import cached_property

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.propagation.fading import fading_trace, mean_square
from d2dsim.channel.propagation.gain import mean_powers
from d2dsim.channel.propagation.interface import Listeners, Propagation, Transmissions, linear
from d2dsim.channel.propagation.params import (
    DOPPLER,
    NAKAGAMI,
    RAYLEIGH,
    RICIAN,
    ChannelParams,
    ReceiverParams,
)
from d2dsim.channel.propagation.reception import outcomes
from d2dsim.channel.propagation.threads import in_blocks
from d2dsim.scenario.radio import RadioSettings
from d2dsim.scenario.usage import unrecorded

_PAIRS_IN_A_BLOCK = 200_000


class Powered(Propagation):
    """A propagation that knows powers. Other kernels take its `params` and its `receiver`."""

    def __init__(self, radio: RadioSettings, users: int, paths: ChannelParams) -> None:
        self.radio, self.users = radio, users
        self._paths = paths  # without fading and leakage

    @cached_property
    def steady_params(self) -> ChannelParams:
        """`params` without fading."""
        if unrecorded(self.radio).subchannels == 1 or not self.radio.leakage_db:
            return self._paths
        return self._paths._replace(leakage=10 ** (-np.array(self.radio.leakage_db, float) / 10))

    @cached_property
    def params(self) -> ChannelParams:
        """For `gain.mean_power` and `fading.fade`. `add_source` may replace it."""
        radio = self.radio
        if radio.fading == "none":
            return self.steady_params
        family, shape = RAYLEIGH, 1.0
        if radio.fading == "rician":
            family, shape = RICIAN, linear(radio.rician_k_db)
        elif radio.fading == "nakagami":
            family, shape = NAKAGAMI, radio.nakagami_m
        params = self.steady_params._replace(
            fading=family, fading_shape=shape, fading_mean_square=mean_square(family, shape)
        )
        if radio.doppler_hz is None:
            return params
        trace = fading_trace(family, shape)
        return params._replace(fading=DOPPLER, doppler_hz=radio.doppler_hz, fading_trace=trace)

    @cached_property
    def noise_mw(self) -> float:
        return linear(-174 + self.radio.noise_figure_db) * self.radio.bandwidth_hz

    @cached_property
    def receiver(self) -> ReceiverParams:
        """For `reception.outcome`."""
        radio = self.radio
        curve_db, curve_error = np.array(radio.error_curve or [], float).reshape(-1, 2).T.copy()
        return ReceiverParams(
            noise_mw=self.noise_mw,
            threshold=math.nan if len(curve_db) else linear(radio.sinr_threshold_db),
            sensitivity_mw=0.0 if radio.sensitivity_dbm is None else linear(radio.sensitivity_dbm),
            curve_db=curve_db,
            curve_error=curve_error,
            frame_key=self._paths.frame_key,
        )

    def judge(
        self, signal_mw: Floats, interference_mw: Floats, source: Ints, user: Ints, key: Ints
    ) -> Ints:
        found = np.empty(len(user), np.int64)
        powers = floats(signal_mw), floats(interference_mw)
        outcomes(self.receiver, *powers, ints(user), ints(key), found)
        return found

    def mean_power_mw(self, u: Ints, v: Ints) -> Floats:
        u, v, power_mw = ints(u), ints(v), np.empty(len(u))

        def fill(first: int, end: int) -> None:
            mean_powers(self._paths, u[first:end], v[first:end], power_mw[first:end])

        in_blocks(fill, len(u), _PAIRS_IN_A_BLOCK)
        return power_mw

    def _change_paths(self, paths: ChannelParams) -> None:
        self._paths = paths
        for derived in ("steady_params", "params"):
            vars(self).pop(derived, None)


def ints(numbers: Ints) -> Ints:
    """One type for every call, so that each kernel is compiled once."""
    numbers = np.ascontiguousarray(numbers, np.int64)
    return numbers if numbers.flags.writeable else numbers.copy()


def floats(numbers: Floats) -> Floats:
    """The same for real numbers."""
    numbers = np.ascontiguousarray(numbers, np.float64)
    return numbers if numbers.flags.writeable else numbers.copy()


def typed(sent: Transmissions, listeners: Listeners) -> tuple[Transmissions, Listeners]:
    """The same for the arguments of `powers`."""
    source, group, subchannel, gain, key, time_s = sent
    sent = Transmissions(
        ints(source), ints(group), ints(subchannel), floats(gain), ints(key), floats(time_s)
    )
    return sent, Listeners(*map(ints, listeners))
