"""Propagation from a table of measured links: received powers, or delivery ratios."""

import math

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.compiled import compiled
from d2dsim.channel.interface import PATH_LOSS, RECEIVED
from d2dsim.channel.propagation.fading import fade
from d2dsim.channel.propagation.gain import first_not_below
from d2dsim.channel.propagation.interface import Listeners, Propagation, Transmissions
from d2dsim.channel.propagation.interference import share_heard
from d2dsim.channel.propagation.params import TAG, ChannelParams
from d2dsim.channel.propagation.powered import Powered, ints, typed
from d2dsim.errors import InputError
from d2dsim.network.streams import keyed_uniform
from d2dsim.readers.recording import Snapshot
from d2dsim.scenario.radio import RadioSettings

_NO_SOURCES = (
    "an outside interferer (radio.interferers, or emit) needs a model of path loss, as measured "
    'links do not say who hears it; remove it, or use "radio" in [channel]'
)


def measured(radio: RadioSettings, people: Snapshot, key: int, lasting_key: int) -> Propagation:
    """See `open_measured`."""
    if people.rx_power_dbm is not None:
        return MeasuredPowers(radio, people, key, lasting_key)
    if people.delivery is not None:
        return MeasuredDelivery(people, key)
    raise InputError(
        'a "measured" channel needs a links file with a received power or a delivery ratio for '
        "each link; map network.columns.rssi or network.columns.delivery"
    )


def _directions(people: Snapshot, values: Floats) -> tuple[Ints, Floats]:
    """Each direction as receiver * users + source, in ascending order, and its value."""
    assert people.u is not None and people.v is not None
    u, v, users = ints(people.u), ints(people.v), len(people.ids)
    codes, values = np.concatenate([v * users + u, u * users + v]), values.T.ravel()
    order = np.flatnonzero(~np.isnan(values))
    order = order[np.argsort(codes[order])]
    return codes[order], values[order].astype(float)


class MeasuredPowers(Powered):
    """The table gives the mean power of signals and of interference alike."""

    def __init__(self, radio: RadioSettings, people: Snapshot, key: int, lasting_key: int) -> None:
        assert people.rx_power_dbm is not None
        users = len(people.ids)
        codes, power_dbm = _directions(people, people.rx_power_dbm)
        nodes = np.zeros((users, 4))
        nodes[:, TAG] = people.ids
        paths = ChannelParams(nodes, key, lasting_key)._replace(
            first_heard=ints(np.searchsorted(codes, np.arange(users + 1) * users)),
            heard=codes % max(users, 1),
            heard_mw=10 ** (power_dbm / 10),
        )
        super().__init__(radio, users, paths)
        self._has_delivery = people.delivery is not None

    def add_source(self, x_m: float, y_m: float) -> int:
        raise InputError(_NO_SOURCES)

    def powers(
        self, sent: Transmissions, listeners: Listeners, *, fading: bool = True
    ) -> tuple[Floats, Floats]:
        params, count = self.params if fading else self.steady_params, len(listeners.user)
        signal_mw, interference_mw = np.zeros(count), np.zeros(count)
        sent, listeners = typed(sent, listeners)
        codes = sent.group * self.users + sent.source
        order = ints(np.argsort(codes, kind="stable"))
        _listen(params, sent, codes[order], order, listeners, signal_mw, interference_mw)
        return signal_mw, interference_mw

    def warnings(self, shortest_link_m: float) -> list[str]:
        if not self._has_delivery:
            return []
        return [
            "The links have both received powers and delivery ratios, and the powers drive the "
            "channel. To use the ratios, map only network.columns.delivery."
        ]


@compiled
def _listen(
    params: ChannelParams,
    sent: Transmissions,
    codes: Ints,
    order: Ints,
    listeners: Listeners,
    signal_mw: Floats,
    interference_mw: Floats,
) -> None:
    """The exact sum. `codes` is group * users + source, ascending, for the transmissions `order`.

    The sources that send and those that a listener hears are both in order, so each list skips
    ahead to the other's next, and the work follows the shorter.
    """
    users, heard = len(params.nodes), params.heard
    for n in range(len(listeners.user)):
        user, base = listeners.user[n], listeners.group[n] * users
        j = first_not_below(codes, 0, len(codes), base)
        end = first_not_below(codes, j, len(codes), base + users)
        entry, last = params.first_heard[user], params.first_heard[user + 1]
        while j < end and entry < last:
            source = codes[j] - base
            if source < heard[entry]:
                j = first_not_below(codes, j, end, base + heard[entry])
            elif source > heard[entry]:
                entry = first_not_below(heard, entry, last, source)
            else:
                k, j = order[j], j + 1
                share = share_heard(params, sent.subchannel[k], listeners.subchannel[n])
                if share > 0:
                    power = share * sent.gain[k] * params.heard_mw[entry]
                    power *= fade(params, source, user, sent.key[k], sent.time_s[k])
                    if k == listeners.wanted[n]:
                        signal_mw[n] = power
                    else:
                        interference_mw[n] += power


class MeasuredDelivery(Propagation):
    """Each frame arrives with its direction's chance, whoever else is sending."""

    has_powers = False

    def __init__(self, people: Snapshot, key: int) -> None:
        assert people.delivery is not None
        self.users, self._key = len(people.ids), key
        codes, chance = _directions(people, people.delivery)
        # A last entry beyond all others gives every search somewhere to land.
        self._codes, self._chance = np.append(codes, self.users**2), np.append(chance, 0.0)

    @property
    def noise_mw(self) -> float:
        return math.nan

    def add_source(self, x_m: float, y_m: float) -> int:
        raise InputError(_NO_SOURCES)

    def powers(
        self, sent: Transmissions, listeners: Listeners, *, fading: bool = True
    ) -> tuple[Floats, Floats]:
        return np.full(len(listeners.user), np.nan), np.full(len(listeners.user), np.nan)

    def delivery(self, source: Ints, user: Ints) -> Floats:
        """The chance that a frame arrives; 0 where the table has no row."""
        codes = ints(user) * self.users + ints(source)
        at = np.searchsorted(self._codes, codes)
        return np.where(self._codes[at] == codes, self._chance[at], 0.0)

    def judge(
        self, signal_mw: Floats, interference_mw: Floats, source: Ints, user: Ints, key: Ints
    ) -> Ints:
        arrives = keyed_uniform(self._key, ints(user), ints(key)) < self.delivery(source, user)
        return np.where(arrives, RECEIVED, PATH_LOSS)

    def mean_power_mw(self, u: Ints, v: Ints) -> Floats:
        return np.full(len(u), np.nan)

    def warnings(self, shortest_link_m: float) -> list[str]:
        return []
