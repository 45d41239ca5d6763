"""The stations of one round, and their place on its air. This owns what the kernels work on."""

from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

from d2dsim.arrays import Array
from d2dsim.channel import packets
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.access.csma import bursts, events
from d2dsim.channel.access.csma.field import Field, measured_field, modelled_field
from d2dsim.channel.access.csma.rules import Rules, read_rules
from d2dsim.channel.access.csma.state import (
    FIRST_SPARE,
    LOGGED,
    NONE,
    RECEPTION,
    SENT,
    SOURCE,
    SPARES,
    STATION,
    TRIED,
    VERDICT,
    State,
)
from d2dsim.channel.access.csma.timers import STEP, new_timers
from d2dsim.channel.air import Burst
from d2dsim.channel.clock import NEVER, NS_PER_S
from d2dsim.channel.propagation.interface import linear
from d2dsim.channel.propagation.interference import share_heard
from d2dsim.channel.propagation.measured import MeasuredDelivery
from d2dsim.channel.propagation.params import ChannelParams, ReceiverParams
from d2dsim.channel.propagation.powered import Powered, ints

_BATCH = 4096  # packets
_FAINT = linear(-18)  # of the least power that can matter to sensing or to a reception
_NO_QUOTA = packets.Quota(0, 0, 0, 0, False)

Offer = tuple[int, int, float, int, int]  # see `events.offer`


class Medium:
    """Stations are known here by their users' numbers."""

    def __init__(self, context: AccessContext) -> None:
        self._context, self._air, self._transfers = context, context.air, context.transfers
        self.rules = rules = read_rules(context)
        self.quota = _NO_QUOTA  # until there are transfers
        propagation, near = self._air.propagation, context.users.neighbourhood
        if isinstance(propagation, Powered):
            self._receiver, self._channel = propagation.receiver, propagation
        else:
            self._channel = _Chances(context)  # type: ignore[assignment]
            self._receiver = ReceiverParams(1.0, 1.0, 0.0, np.empty(0), np.empty(0), 0)
        self._field = field = self._lay_out(rules)
        self._place: list[int] = field.place.tolist()

        stations = np.zeros(propagation.users, STATION)
        stations["place"], stations["user"] = np.arange(len(stations)), field.user
        stations["own_gain"] = 1.0 if rules.by_chance else self._air.gains(field.user)
        stations["sends_at_ns"] = NEVER
        for name in ("first_reception", "locked", "unanswered", "transfer"):
            stations[name] = NONE
        self.own_gain: list[float] = stations["own_gain"][field.place].tolist()
        self.state = State(
            stations=stations,
            timers=new_timers(2 * len(stations)),
            receptions=np.zeros(0, RECEPTION),
            verdicts=np.zeros(near.degree.max(initial=1), VERDICT),
            outside=np.zeros(0, SOURCE),
            log=np.zeros(256, SENT),
            tries=np.zeros(_BATCH, TRIED),
            counts=np.zeros(4, np.int64),
            first_neighbour=ints(near.first),
            degree=ints(near.degree),
            neighbours=np.ascontiguousarray(near.other, np.int32),
            present=context.users.present,
            sends_until_ns=self._air.sends_until_ns,
        )
        self._heard: dict[Burst, Array] = {}
        self._longest_ns = 0
        self._advance: Callable[..., Any] | None = None

    @property
    def next_step(self) -> int:
        """See `timers`. NEVER if no station has anything to do."""
        return self.state.timers.item(STEP, 1)

    def offer(self, user: int, transfer: int, frame: Offer) -> int:
        """See `events.offer`."""
        state, field, now_ns = self.state, self._field, self._context.clock.now_ns
        return events.offer(
            state.stations, state.timers, field.cells, field.far_mw, self.rules, now_ns,
            self._place[user], transfer, frame,
        )  # fmt: skip

    def advance(self, last_step: int) -> tuple[int, int, int, int, int]:
        """See `events.advance`."""
        transfers = self._transfers
        arguments = (
            self._channel.params, self._receiver, self._field, self.state, self.rules,
            transfers.rows, self.quota, transfers.packet_ns, transfers.limit_ns, last_step,
        )  # fmt: skip
        if self._advance is None:
            self._advance = _for_types_of(events.advance, arguments)
        return self._advance(*arguments)

    def make_room(self, now_ns: int) -> None:
        """For the receptions of any one frame, and for its entry in the log."""
        state, counts = self.state, self.state.counts
        if counts[SPARES] <= len(state.verdicts):
            known = len(state.receptions)
            more = np.zeros(known + 2 * len(state.verdicts), RECEPTION)
            more["sibling"] = np.append(known + np.arange(1, len(more)), counts[FIRST_SPARE])
            counts[FIRST_SPARE], counts[SPARES] = known, counts[SPARES] + len(more)
            state = state._replace(receptions=np.concatenate([state.receptions, more]))
        if counts[LOGGED] == len(log := state.log):
            # The air asks about what overlaps a packet, or came just before a user's own sending.
            longest_ns = int((log["end_ns"] - log["start_ns"]).max())
            self._longest_ns = max(self._longest_ns, longest_ns, self._transfers.packet_ns)
            kept = log[log["end_ns"] >= now_ns - 4 * self._longest_ns]
            counts[LOGGED] = len(kept)
            state = state._replace(log=np.concatenate([kept, np.zeros(len(kept) + 256, SENT)]))
        self.state = state

    def frames_during(self, start_ns: int, end_ns: int) -> Iterator[Burst]:
        """Those of the stations that are on the air at some time between these."""
        log = self.state.log[: self.state.counts[LOGGED]]
        log = log[(log["start_ns"] < end_ns) & (log["end_ns"] > start_ns)]
        changes = (np.diff(log["start_ns"]) != 0) | (np.diff(log["end_ns"]) != 0)
        for some in np.split(log, np.flatnonzero(changes) + 1) if len(log) else ():
            span = int(some["start_ns"][0]), int(some["end_ns"][0])
            source, gain, key = (some[name].copy() for name in ("source", "gain", "key"))
            yield Burst(*span, source, np.zeros(len(some), np.int64), gain, key)

    def hear(self, on_air: list[Burst]) -> list[Burst]:
        """These are the air's own bursts now. Gives those that are new to the stations."""
        still = set(on_air)
        for burst in [burst for burst in self._heard if burst not in still]:
            self._change(burst, self._heard.pop(burst), -1)
        new = [burst for burst in on_air if burst not in self._heard]
        for burst in new:
            sources = np.zeros(len(burst.source), SOURCE)
            sources["source"], sources["key"] = burst.source, burst.key
            sent_on, which = np.unique(burst.subchannel, return_inverse=True)
            share = np.array([share_heard(self._channel.params, k, 0) for k in sent_on.tolist()])
            sources["gain"] = share[which] * (1.0 if self.rules.by_chance else burst.gain)
            self._heard[burst] = sources[sources["gain"] > 0] if burst.outside else sources
            self._change(burst, self._heard[burst], 1)
        return new

    def _change(self, burst: Burst, sources: Array, change: int) -> None:
        params, now_ns = self._channel.params, self._context.clock.now_ns
        if burst.outside:
            on = [some for heard, some in self._heard.items() if heard.outside]
            self.state = self.state._replace(outside=np.concatenate([sources[:0], *on]))
            bursts.hear_outside(
                params, self._field, self.state, self.rules, sources, change, now_ns
            )
        else:
            time_s = self.rules.epoch_s + burst.start_ns / NS_PER_S
            parts = params, self._field, self.state, self.rules
            bursts.hear_users(*parts, sources, time_s, change, now_ns)

    def _lay_out(self, rules: Rules) -> Field:
        params, receiver = self._channel.params, self._receiver
        if len(params.first_heard):
            return measured_field(params)
        faint_mw = 0.0
        if self._context.radio.interference == "fast":
            # The weakest frame that is decoded tolerates this much, and noise hides less.
            needed = linear(receiver.curve_db[-1]) if len(receiver.curve_db) else receiver.threshold
            tolerated_mw = max(rules.sense_mw / max(needed, rules.preamble_sinr), receiver.noise_mw)
            faint_mw = _FAINT * min(tolerated_mw, rules.sense_mw)
        return modelled_field(params, self._air.propagation.users, faint_mw)


class _Chances:
    """Delivery ratios in the place of measured powers: a station senses whom it can receive."""

    def __init__(self, context: AccessContext) -> None:
        propagation, near = context.air.propagation, context.users.neighbourhood
        assert isinstance(propagation, MeasuredDelivery)
        users = propagation.users
        user = np.repeat(near.order, near.degree[near.order])
        order = np.lexsort((near.other, user))
        user, source = ints(user[order]), ints(near.other[order])
        self.params = ChannelParams(np.zeros((users, 4)), 0, 0)._replace(
            first_heard=ints(np.searchsorted(user, np.arange(users + 1))),
            heard=source,
            heard_mw=propagation.delivery(source, user),
        )


def _for_types_of(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    """A kernel's own entry. Numba takes as long to type these tuples as a frame takes to play."""
    if not numba.extending.is_jitted(kernel):  # under NUMBA_DISABLE_JIT
        return kernel
    return kernel.compile(tuple(map(numba.typeof, arguments)))
