"""The users of a region who move, arrive and leave, from one round to the next."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.errors import InputError
from d2dsim.network.movements import Turns, movement_of
from d2dsim.network.placements import placement_of
from d2dsim.network.region import Wrap, wrapped
from d2dsim.network.streams import Streams
from d2dsim.scenario.limits import MAX_USERS
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.rounds import RoundSettings


@dataclass(frozen=True)
class Moment:
    """The start of a round, with those who arrive during it. IDs rise with the time of arrival."""

    number: int
    ids: Ints
    arrives_s: Floats
    leaves_s: Floats
    state: Array  # the movement's
    xy_m: Floats  # not yet wrapped
    next_id: int
    generators: tuple[Any, ...]  # their states, from which the next moment follows


class Visitors:
    """Makes each moment from the one before, which stays as it is."""

    def __init__(self, scenario: Scenario, rounds: RoundSettings) -> None:
        streams = Streams(scenario.seed)
        self._places, self._times = streams.generator("placement"), streams.generator("movement")
        self.placement = placement_of(scenario, self._places)
        self._movement = movement_of(rounds, self.placement, self._places)
        self.interval_s, self._stay_s = rounds.interval_s, rounds.mean_stay_s
        users, rate_per_s = self.placement.users, rounds.arrival_rate_per_s
        if rate_per_s is None:
            rate_per_s = users / self._stay_s if self._stay_s else 0.0
        self._arrivals = rate_per_s * self.interval_s
        start = np.arange(users), np.zeros(users), self._stays_s(users)
        state = self._movement.first(self._places)
        self.before = Moment(-1, *start, state, np.empty((0, 2)), users, self._generators())

    def after(self, last: Moment, turns: Turns | None = None) -> Moment:
        """The next moment. Rows in `turns` count the users who stay, and then the newcomers."""
        if len(last.ids) + self._arrivals > MAX_USERS:
            raise InputError(
                f"rounds.arrival_rate_per_s and rounds.mean_stay_s would bring more users into one "
                f"round than the limit of {MAX_USERS:,}"
            )
        self._places.bit_generator.state, self._times.bit_generator.state = last.generators
        now_s, count = (last.number + 1) * self.interval_s, self._times.poisson(self._arrivals)
        arrives_s = now_s + self.interval_s * np.sort(self._times.random(count))
        stays = last.leaves_s > now_s

        def joined(old: Array, new: Array) -> Array:
            return np.concatenate([old[stays], new])

        state = joined(last.state, self._movement.join(count, now_s, self._places))
        return Moment(
            number=last.number + 1,
            ids=joined(last.ids, last.next_id + np.arange(count)),
            arrives_s=joined(last.arrives_s, arrives_s),
            leaves_s=joined(last.leaves_s, arrives_s + self._stays_s(count)),
            state=state,
            xy_m=self._movement.advance(state, now_s, self._places, turns),
            next_id=last.next_id + count,
            generators=self._generators(),
        )

    def paths(self, moment: Moment) -> Callable[[int], Floats]:
        """`Snapshot.path` for a round. It is worked out when first called."""
        return _Paths(moment, self.placement.region.wrap_m, self._course)

    def _course(self, moment: Moment) -> tuple[Ints, Floats, Floats]:
        """Every user's turns up to the next round, by playing the step to it once more."""
        start_s, end_s = moment.number * self.interval_s, (moment.number + 1) * self.interval_s
        found: Turns = [(moment.ids, np.zeros(len(moment.ids)), moment.xy_m)]

        def add(ids: Ints, turns: Turns, last_m: Floats) -> None:
            for rows, time_s, xy_m in turns:
                kept = (start_s < time_s) & (time_s < end_s)
                found.append((ids[rows[kept]], time_s[kept] - start_s, xy_m[kept]))
            found.append((ids, np.full(len(ids), self.interval_s), last_m))

        turns: Turns = []
        following = self.after(moment, turns)
        add(following.ids, turns, following.xy_m)
        # Those who leave on the way have no next moment, but they walk until they go.
        leaving, turns = moment.leaves_s <= end_s, []
        last_m = self._movement.advance(moment.state[leaving], end_s, self._places, turns)
        add(moment.ids[leaving], turns, last_m)
        ids, time_s, xy_m = map(np.concatenate, zip(*found, strict=True))
        return ids, time_s, xy_m

    def _stays_s(self, count: int) -> Floats:
        if self._stay_s is None:
            return np.full(count, np.inf)
        return self._times.exponential(self._stay_s, count)

    def _generators(self) -> tuple[Any, ...]:
        return self._places.bit_generator.state, self._times.bit_generator.state


@dataclass(frozen=True)
class _Paths:
    moment: Moment
    torus_m: Wrap
    course: Callable[[Moment], tuple[Ints, Floats, Floats]]

    def __call__(self, identity: int) -> Floats:
        rows, bounds = self._table
        start, end = bounds[identity]
        return rows[start:end]

    @cached_property
    def _table(self) -> tuple[Floats, dict[int, tuple[int, int]]]:
        moment = self.moment
        ids, time_s, xy_m = self.course(moment)
        order = np.lexsort((time_s, ids))
        order = order[ids[order] < moment.next_id]
        order = order[
            (np.diff(ids[order], prepend=-1) > 0) | (np.diff(time_s[order], prepend=-1) > 0)
        ]
        user = np.searchsorted(moment.ids, ids[order])
        # On a torus a path starts at the user's position, and may run on past an edge.
        shift_m = wrapped(moment.xy_m, self.torus_m) - moment.xy_m
        rows = np.column_stack([time_s[order], xy_m[order] + shift_m[user]])
        edges = np.searchsorted(user, np.arange(len(moment.ids) + 1)).tolist()
        return rows, dict(zip(moment.ids.tolist(), pairwise(edges), strict=True))
