"""Finds resources for the grants that need them in one slot: first sensing, then the choice."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from d2dsim.arrays import Array
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.access.sidelink.candidates import MOST_TRIES, Rule, choose
from d2dsim.channel.access.sidelink.grants import FrameGrant, Grant, StreamGrant
from d2dsim.channel.access.sidelink.history import History
from d2dsim.channel.access.sidelink.nearby import Area
from d2dsim.channel.access.sidelink.sensing import Listening, Sensed, sense
from d2dsim.channel.access.sidelink.window import REQUEST
from d2dsim.channel.clock import NEVER, NS_PER_S, ns
from d2dsim.channel.propagation.interface import linear
from d2dsim.channel.propagation.powered import Powered
from d2dsim.channel.propagation.threads import in_blocks
from d2dsim.errors import InputError

MAX_RESOURCES = 2_000_000  # slots times subchannels, in a selection window or the sensing window
_SENSING_MS = {"nr": 1100, "lte": 1000}
_REPEAT_SPAN = {"nr": 31, "lte": 15}  # slots
_FEEDBACK_SLOTS = 2  # between two tries: the shortest sl-MinTimeGapPSFCH
_POWER_CYCLE_MS = 100
_NEAR_FOR_EACH_RESOURCE, _FEWEST_NEAR = 6, 256  # senders: see nearby.py
_BATCH = 100_000  # resources
_REQUESTS_IN_A_BLOCK = 64


class Selector:
    """Owns the history, which is None where users do not sense."""

    def __init__(self, context: AccessContext, slot_ns: int) -> None:
        self._context, self._radio, self._slot_ns = context, context.radio, slot_ns
        self._subchannels = self._radio.subchannels
        self.history: History | None = None
        # With delivery ratios in place of powers nobody disturbs anyone, so nothing is avoided.
        if context.air.propagation.has_powers and self._radio.sensing:
            self._mode = self._radio.selection
            self._sensing_slots = max(ns(_SENSING_MS[self._mode]) // slot_ns, 1)
            self.history = History(context.air, slot_ns, self._sensing_slots)

    def select(
        self, now: int, grants: Sequence[Grant], held_by: Callable[[int], Iterable[Grant]]
    ) -> None:
        """Give the grants resources from this slot on, where their users have any time free.

        A user's grants follow each other. `held_by` gives all that a user has.
        """
        requests = np.array([_request(grant) for grant in grants], REQUEST)
        arrives_s = self._context.users.arrives_s[requests["user"]]
        requests["arrived"] = np.ceil(arrives_s * NS_PER_S / self._slot_ns)
        own: list[tuple[int, int, int, bool]] = []
        first_own = [0]
        for grant in grants:
            for held in held_by(grant.user):
                if held.resources:
                    own += _held_resources(held, now)
            first_own.append(len(own))
        holdings = np.array(own, np.int64).reshape(-1, 4), np.array(first_own)

        span = int((requests["window"] + requests["slots"] - requests["step"]).max())
        self._require_room(span, "selection")
        listen = self._prepare(now, requests)
        has_repeats = requests["tries"].max() > 1
        rule = Rule(1.0, 1.0, False, _REPEAT_SPAN[self._radio.selection] if has_repeats else 0)
        if listen:
            threshold_mw = linear(self._radio.reservation_threshold_dbm)
            is_lte = self._mode == "lte"
            rule = Rule(self._radio.candidate_share, threshold_mw, is_lte, rule.repeat_span)
        key = int(self._context.rng.integers(2**63))
        chosen = np.full((len(grants), MOST_TRIES, 2), -1)
        batch = max(_BATCH // (span * self._subchannels), 1)
        for first in range(0, len(grants), batch):
            some = requests[first : first + batch]
            shape = (len(some), self._subchannels, span)
            sensed = Sensed(np.zeros(shape[::2]), np.zeros(shape), np.empty(shape))
            if listen:
                listen(some, sensed)
            choose(rule, requests, first, *holdings, *sensed, key, chosen)
        for grant, tries in zip(grants, chosen.tolist(), strict=True):
            grant.resources = tuple([(now + start, on) for start, on in tries if start >= 0])
            grant.attempt = 0

    def _prepare(self, now: int, requests: Array) -> Callable[[Array, Sensed], None] | None:
        """What senses for some of these requests. None if nothing can have been heard."""
        if (history := self.history) is None:
            return None
        # A period that has just been released could still have been announced by someone unheard.
        periods = [p for p, until in history.reserved_until.items() if until + 2 * p >= now]
        if not periods and self._mode == "nr":
            return None
        looks_back = min(max(periods, default=0) + _REPEAT_SPAN["nr"] + 1, self._sensing_slots)
        start = now - (self._sensing_slots if self._mode == "lte" else looks_back)
        self._require_room(now - start, "sensing")

        enough = NEVER
        if not len(self._powered.params.first_heard) and self._radio.interference == "fast":
            starts = np.maximum(requests["window"], requests["period"]) // requests["step"]
            resources = int(starts.max()) * self._subchannels
            enough = max(_NEAR_FOR_EACH_RESOURCE * resources, _FEWEST_NEAR)
        how = Listening(
            control_from=now - looks_back,
            periods=np.array([period for period in periods if period], np.int64),
            half_duplex=self._context.air.half_duplex,
            threshold_mw=linear(self._radio.reservation_threshold_dbm),
            control_gain=linear(self._radio.control_margin_db),
            power_cycle=max(ns(_POWER_CYCLE_MS) // self._slot_ns, 1) * (self._mode == "lte"),
            enough=enough,
        )
        params, receiver = self._powered.params, self._powered.receiver
        receiver = receiver._replace(noise_mw=receiver.noise_mw / how.control_gain)
        past = history.past(start, now, self._subchannels)
        grid = self._area.grid(history.senders_since(start), enough)

        def listen(some: Array, sensed: Sensed) -> None:
            def fill(first: int, end: int) -> None:
                part = Sensed(*(marks[first:end] for marks in sensed))
                sense(params, receiver, past, grid, how, some[first:end], part)

            in_blocks(fill, len(some), _REQUESTS_IN_A_BLOCK)

        return listen

    def _require_room(self, slots: int, window: str) -> None:
        if slots * self._subchannels > MAX_RESOURCES:
            raise InputError(
                f"the sidelink's {window} window has {slots:,} slots of {self._subchannels:,} "
                f"subchannels, over the limit of {MAX_RESOURCES:,} resources; raise radio.slot_ms, "
                "or lower radio.subchannels, radio.window_slots or sharing.packet_ms"
            )

    @cached_property
    def _powered(self) -> Powered:
        propagation = self._context.air.propagation
        assert isinstance(propagation, Powered)
        return propagation

    @cached_property
    def _area(self) -> Area:
        return Area(self._powered.params, self._powered.users)


def _request(grant: Grant) -> tuple[int, ...]:
    step = grant.slots if type(grant) is StreamGrant else 1
    spacing = grant.slots + _FEEDBACK_SLOTS * grant.has_feedback
    needs = grant.user, grant.slots, grant.window, grant.period, grant.pinned, grant.tries
    return *needs, step, spacing, 0


def _held_resources(grant: Grant, now: int) -> list[tuple[int, int, int, bool]]:
    """As `choose` takes them. A transfer gives way to a frame, unless it is already on the air."""
    period, is_frame = grant.period if grant.counter else 0, type(grant) is FrameGrant
    return [
        (slot - now, grant.slots, period, not is_frame and slot >= now)
        for slot, _ in grant.resources
    ]
