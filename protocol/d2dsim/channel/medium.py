"""The air of one round: a radio's settings and the users' places, ready for the kernels."""

import math

import numpy as np
from scipy.special import ndtr

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.channel import gain, interference
from d2dsim.channel.interface import INTERFERENCE, PATH_LOSS, RECEIVED
from d2dsim.channel.path_loss import PathLoss
from d2dsim.readers.recording import Snapshot
from d2dsim.scenario.radio import RadioSettings

_NEPERS_PER_DB = math.log(10) / 10
_FADINGS = {
    "none": gain.NO_FADING,
    "rayleigh": gain.RAYLEIGH,
    "rician": gain.RICIAN,
    "nakagami": gain.NAKAGAMI,
}
_OPENING = 0.35
_MISSED_LINK = 1e-5  # links by signal are not looked for where they are less likely than this


def linear(decibels: float) -> float:
    return 10 ** (decibels / 10)


class Medium:
    """Answers who hears what. Powers are in milliwatts."""

    def __init__(self, radio: RadioSettings, model: PathLoss, people: Snapshot, key: int) -> None:
        assert people.xy_m is not None
        self.radio, self.model = radio, model
        self.noise_mw = linear(-174 + radio.noise_figure_db) * radio.bandwidth_hz
        self.threshold = linear(radio.sinr_threshold_db)
        floor = np.zeros(len(people.ids)) if people.floor is None else people.floor
        self.places = np.ascontiguousarray(np.column_stack([people.xy_m, floor]), float)
        spans = np.ptp(self.places, axis=0) if len(floor) else np.zeros(3)

        longest_m = float(np.linalg.norm(spans * (1, 1, radio.floor_height_m)))
        self._distance_m = distance_m = np.sqrt(gain.table_squared_m(longest_m))
        clear, blocked = (
            10 ** ((radio.tx_power_dbm - loss_db(distance_m)) / 10)
            for loss_db in (model.clear_db, model.blocked_db)
        )
        chance = model.chance_clear(distance_m)
        self._sigmas = sigmas = [_NEPERS_PER_DB * sigma_db for sigma_db in model.shadowing_db]
        moments = [
            chance * clear**k * math.exp((k * sigmas[0]) ** 2 / 2)
            + (1 - chance) * blocked**k * math.exp((k * sigmas[1]) ** 2 / 2)
            for k in (1, 2)
        ]
        self.table = np.column_stack([clear, blocked, chance, *moments])
        self.law = gain.Law(
            pair_key=key | 1 if any(sigmas) or chance.min() < 1 else 0,
            clear_sigma=sigmas[0],
            blocked_sigma=sigmas[1],
            fading=_FADINGS[radio.fading],
            fading_shape=linear(radio.rician_k_db)
            if radio.fading == "rician"
            else radio.nakagami_m,
            floor_gain=linear(-radio.floor_loss_db),
            floor_height_m=radio.floor_height_m,
        )
        # Under shadowing a few lucky far transmitters can dominate, so more are taken singly.
        # Past 9 dB no two moments describe the far field, and all of them are.
        spread_db = max(model.shadowing_db)
        self._leaf_size = 4 if not self.law.pair_key else round(8 * 2 ** (spread_db / 4))
        self._opening = _OPENING if radio.interference == "fast" and spread_db <= 9 else 0.0

    def receive(
        self, senders: Ints, subchannel: Ints, receivers: Ints, wanted: Ints, key: int
    ) -> tuple[Ints, Floats]:
        """Outcome and SINR where each receiver wants senders[wanted], and all senders send."""
        signal, others = self._powers(
            self.law, senders, subchannel, receivers, subchannel[wanted], wanted, key
        )
        sinr = signal / (self.noise_mw + others)
        cause = np.where(signal < self.threshold * self.noise_mw, PATH_LOSS, INTERFERENCE)
        return np.where(sinr >= self.threshold, RECEIVED, cause), sinr

    def sense(
        self, senders: Ints, subchannel: Ints, listeners: Ints, tuned_to: Ints, key: int
    ) -> Floats:
        """The power on a subchannel at each listener, averaged over fading."""
        steady = self.law._replace(fading=gain.NO_FADING)
        nobody = np.full(len(listeners), -1)
        return self._powers(steady, senders, subchannel, listeners, tuned_to, nobody, key)[1]

    def mean_power_mw(self, u: Ints, v: Ints) -> Floats:
        """Between these pairs, with their line of sight and shadowing, averaged over fading."""
        return interference.mean_powers(self.law, self.table, self.places, _wide(u), _wide(v))

    def farthest_m(self) -> float:
        """The largest distance between two users on the map, to within 2%."""
        if not len(self.places):
            return 0.0
        x, y, _ = self.places.T
        angles = np.arange(8) * np.pi / 8
        return max(float(np.ptp(x * math.cos(angle) + y * math.sin(angle))) for angle in angles)

    def reaches(self, power_dbm: float, u: Ints, v: Ints) -> Flags:
        return self.mean_power_mw(u, v) >= linear(power_dbm)

    def reach_m(self, power_dbm: float) -> float:
        """The distance beyond which a pair is all but certain to get less than this power."""
        clear, blocked = (
            ndtr(np.log(self.table[:, column] / linear(power_dbm)) / (sigma or 1e-12))
            for column, sigma in zip((gain.CLEAR, gain.BLOCKED), self._sigmas, strict=True)
        )
        chance = self.table[:, gain.CHANCE_CLEAR]
        likely = np.flatnonzero(chance * clear + (1 - chance) * blocked >= _MISSED_LINK)
        return float(self._distance_m[min(likely.max(initial=0) + 1, len(chance) - 1)])

    def _powers(
        self,
        law: gain.Law,
        senders: Ints,
        sent_on: Ints,
        receivers: Ints,
        tuned_to: Ints,
        wanted: Ints,
        key: int,
    ) -> tuple[Floats, Floats]:
        if not len(senders) or not len(receivers):
            return np.zeros(len(receivers)), np.zeros(len(receivers))
        arrays = map(_wide, (senders, sent_on, receivers, tuned_to, wanted))
        return interference.powers(
            law, self.table, self.places, *arrays, key, self._leaf_size, self._opening
        )


def _wide(numbers: Ints) -> Ints:
    """One type for every call, so that each kernel is compiled once."""
    return np.ascontiguousarray(numbers, np.int64)
