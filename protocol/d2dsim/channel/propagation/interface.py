"""The narrow interface between the air and any model of propagation. Powers are in milliwatts."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from d2dsim.arrays import Floats, Ints


def linear(decibels: float) -> float:
    """A ratio from dB, or milliwatts from dBm."""
    return float(10 ** (decibels / 10))


class Transmissions(NamedTuple):
    """Parallel arrays, with one entry for a transmission in one group.

    A group is a stretch of time in which the same set is on the air. Groups are numbered from 0,
    and only the transmissions and listeners of one group meet.
    """

    source: Ints  # a user, or an outside source from `add_source`
    group: Ints
    subchannel: Ints  # -1: this power on every subchannel
    gain: Floats  # its power over radio.tx_power_dbm, as a ratio
    key: Ints  # with the receiver, seeds fading: one transmission fades alike in every call
    time_s: Floats  # when it began, since the start of the run


class Listeners(NamedTuple):
    """Parallel arrays, with one entry for a user who listens to one subchannel in one group."""

    user: Ints
    group: Ints
    subchannel: Ints
    wanted: Ints  # indexes `Transmissions`; -1 for one who only senses


class Propagation(ABC):
    """Answers who hears what, in one round."""

    users: int
    has_powers = True  # False for a table of delivery ratios, whose powers are all NaN

    @property
    @abstractmethod
    def noise_mw(self) -> float:
        """The noise in one subchannel."""

    @abstractmethod
    def add_source(self, x_m: float, y_m: float) -> int:
        """The number by which an outside interferer at this place is a `source`."""

    @abstractmethod
    def powers(
        self, sent: Transmissions, listeners: Listeners, *, fading: bool = True
    ) -> tuple[Floats, Floats]:
        """Signal and interference for each listener, the same whenever the arguments are.

        A listener's own transmissions never count. Leakage from other subchannels does.
        """

    @abstractmethod
    def judge(
        self, signal_mw: Floats, interference_mw: Floats, source: Ints, user: Ints, key: Ints
    ) -> Ints:
        """RECEIVED, PATH_LOSS or INTERFERENCE for each reception.

        The cause is PATH_LOSS if it would have failed with no interference.
        """

    @abstractmethod
    def mean_power_mw(self, u: Ints, v: Ints) -> Floats:
        """From u to v at radio.tx_power_dbm, with shadowing and walls, without fading."""

    @abstractmethod
    def warnings(self, shortest_link_m: float) -> list[str]:
        """What a user should know about this model here, worded alike in every round."""
