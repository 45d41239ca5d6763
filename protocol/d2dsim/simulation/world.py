"""Users' own SimPy processes, and the `world` that they act on."""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable, Generator
from functools import partial
from types import CodeType
from typing import TYPE_CHECKING, Any

import numpy as np
import simpy
from pydantic import ValidationError

from d2dsim.channel.clock import NEVER, NS_PER_S, seconds_to_ns
from d2dsim.errors import InputError, RunError, described
from d2dsim.matching.port import RuleError, number
from d2dsim.scenario.access import Interferer
from d2dsim.scenario.plugins import plugin_name
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.presence import Presence

if TYPE_CHECKING:
    from d2dsim.simulation.radio import Radio

MAX_IDLE_STEPS = 500_000  # of one process, between two things that happen to users


class World:
    """What a process of `extensions.processes` is given: one round, from the outside.

    Attributes:
        env: The round's SimPy environment. Its clock counts whole nanoseconds.
        rng: A NumPy generator of the process's own, which follows from the seed and the round.
        round: The round's number, from 0.

    >>> import d2dsim
    >>> def saboteur(world):
    ...     yield world.wait(0.001)
    ...     world.crash(world.users[0])
    >>> line = {"kind": "line", "users": 4}
    >>> scenario = d2dsim.Scenario(network=line, extensions={"processes": [saboteur]})
    >>> d2dsim.simulate(scenario).summary["crashed"]
    1
    """

    def __init__(
        self,
        context: RoundContext,
        presence: Presence,
        radio: Radio | None,
        place: int,
        may_crash: bool,
    ) -> None:
        self.env: simpy.Environment = context.clock
        self.rng = np.random.default_rng(context.streams.key("extensions", place))
        self.round = context.streams.round
        self._context, self._presence, self._radio = context, presence, radio
        self._may_crash = may_crash

    @property
    def time_s(self) -> float:
        """Seconds since the round began."""
        return self._context.clock.now_ns / NS_PER_S

    @property
    def users(self) -> list[str]:
        """The labels of the users who are there now."""
        return list(map(self._context.network.label, self._presence.present.nonzero()[0].tolist()))

    def position_m(self, label: str | int) -> tuple[float, float] | None:
        """Where a user is.

        Args:
            label: The user's, as in `users`.

        Returns:
            Its x and y, or None in a network without positions.

        Example:
            >>> def process(world):
            ...     yield world.wait(0.01)
            ...     world.emit(*world.position_m("7"), power_dbm=20)
        """
        xy_m, user = self._context.network.people.xy_m, self._user(label)
        return None if xy_m is None else (float(xy_m[user, 0]), float(xy_m[user, 1]))

    def wait(self, seconds: float) -> simpy.Event:
        """Go on later, if the round lasts so long.

        Args:
            seconds: How long from now.

        Returns:
            The SimPy event to yield.

        Example:
            >>> def process(world):
            ...     yield world.wait(0.01)
        """
        return self.env.timeout(seconds_to_ns(number("seconds", seconds, 0, float("inf"))))

    def crash(self, label: str | int) -> None:
        """Silence a user for the rest of the round, if it is there.

        Args:
            label: The user's, as in `users`.

        Example:
            >>> def process(world):
            ...     yield world.wait(0.01)
            ...     world.crash(world.rng.choice(world.users))
        """
        if not self._may_crash:
            raise RuleError(
                "it crashes a user, which the run was not set up for; set extensions.crashes = true"
            )
        self._presence.crash(self._user(label))

    def emit(
        self,
        x_m: float,
        y_m: float,
        power_dbm: float,
        subchannel: int | None = None,
        duration_s: float | None = None,
        *,
        start_s: float | None = None,
        end_s: float | None = None,
    ) -> None:
        """Transmit from a place, as one of `radio.interferers` does. It returns at once.

        Args:
            x_m, y_m: The place.
            power_dbm: What it sends.
            subchannel: From 0. Unset: this power on each.
            duration_s, end_s: For how long, or until when. With neither, to the round's end.
            start_s: When it switches on. Unset: now.

        Example:
            >>> def process(world):
            ...     yield world.wait(0.01)
            ...     world.emit(0, 0, power_dbm=30, duration_s=0.05)
        """
        if self._radio is None:
            raise RuleError(
                "it emits, but neither channel.handshake nor channel.sharing is a radio"
            )
        try:
            source = Interferer(x_m=x_m, y_m=y_m, power_dbm=power_dbm, subchannel=subchannel)
        except ValidationError as error:
            first = error.errors()[0]
            raise RuleError(f"it gave emit {first['loc'][0]} = {first['input']!r}") from None
        if (source.subchannel or 0) >= (count := self._context.scenario.radio.subchannels):
            raise RuleError(f"it emits on subchannel {subchannel}, but they are 0 to {count - 1}")
        start_ns, end_ns, longest_s = self._context.clock.now_ns, NEVER, float("inf")
        if start_s is not None:
            start_ns = max(seconds_to_ns(number("start_s", start_s, 0, longest_s)), start_ns)
        if duration_s is not None:
            lasts_ns = seconds_to_ns(number("duration_s", duration_s, 0, longest_s))
            end_ns = min(start_ns + lasts_ns, NEVER)
        if end_s is not None:
            end_ns = min(seconds_to_ns(number("end_s", end_s, 0, longest_s)), end_ns)
        if start_ns < end_ns:
            self._radio.emit([source], start_ns or -1, end_ns)
            if trace := self._context.trace:
                end_s = None if end_ns == NEVER else end_ns / NS_PER_S
                keys = source.model_dump() | {"start_s": start_ns / NS_PER_S, "end_s": end_s}
                trace.event(self._context.clock.now_ns, None, "emit", data=json.dumps(keys))

    def _user(self, label: str | int) -> int:
        if (user := self._context.user_labelled(label)) is None:
            raise RuleError(f'no user of this round has the label "{label}"')
        return user


def own_process(function: Callable[..., Any], world: World) -> Generator[simpy.Event, Any, None]:
    """Run a user's process. Whatever goes wrong in it is told under its name."""
    name, clock = f"extensions.processes: {plugin_name(function)}", world._context.clock
    try:
        steps = function(world)
        if not isinstance(steps, Generator):
            raise InputError(f"{name} must be a generator, which yields world.wait(seconds)")
        resume, value, idle, seen_ns = steps.send, None, 0, -1
        while True:
            event = resume(value)
            if not isinstance(event, simpy.Event):
                raise RuleError(f"it yielded {event!r}, where it must yield world.wait(seconds)")
            idle, seen_ns = (idle + 1 if clock.last_ns == seen_ns else 0), clock.last_ns
            if idle > MAX_IDLE_STEPS:
                raise RuleError(
                    f"it ran {MAX_IDLE_STEPS:,} times while nothing happened to any user. Let it "
                    "wait longer; world.wait takes seconds, but env.timeout nanoseconds"
                )
            try:
                resume, value = steps.send, (yield event)
            except Exception as error:  # an interrupt, or the failure of what it waited for
                resume, value = steps.throw, error
    except StopIteration:
        return
    except InputError:
        raise
    except Exception as error:
        what = str(error) if isinstance(error, RuleError) else described(error)
        raise RunError(f"{name} failed at {world.time_s:.9g} s: {what}") from error


def names_crash(function: Any, seen: set[int] | None = None) -> bool:
    """Whether a function, or one that it refers to by name, mentions `crash`."""
    seen = set() if seen is None else seen
    if isinstance(function, partial):
        return names_crash(function.func, seen)
    function = inspect.unwrap(getattr(function, "__func__", function))
    if not inspect.isfunction(function):
        function = inspect.getattr_static(function, "__call__", None)
    if not inspect.isfunction(function) or id(function) in seen:
        return False
    seen.add(id(function))
    names, codes = set[str](), [function.__code__]
    while codes:
        names.update((code := codes.pop()).co_names)
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    used = [function.__globals__.get(name) for name in names]
    used += inspect.getclosurevars(function).nonlocals.values()
    own = [f for f in used if inspect.isfunction(f) and f.__module__ == function.__module__]
    return "crash" in names or any(names_crash(other, seen) for other in own)
