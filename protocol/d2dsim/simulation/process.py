"""A user's SimPy process: it sleeps until something happens, and passes that to its rules."""

from collections import deque
from collections.abc import Callable, Generator
from typing import Any

import simpy

from d2dsim.errors import described
from d2dsim.matching.port import Message, RuleError
from d2dsim.matching.protocol import Protocol

# Why a process is woken. Any other reason is a dict: for each user, a method and its arguments.
START, MAIL, TIMEOUT = "start", "mail", "timeout"


class UserFault(Exception):
    """Carries the user and the reason out of its process."""


class Sleep(simpy.Event):
    """The one event that all users wait on. It never fires and keeps no list of its waiters.

    To wake some users, their processes' callbacks go on one new event. That spares an event and a
    heap operation for each user and each message, which is most of what SimPy would cost.
    """

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        self.callbacks = deque(maxlen=0)  # type: ignore[assignment]
        self._ok, self._value = True, None  # what a process is first resumed with


class UserProcess(simpy.Process):
    """A SimPy process that starts at once, which spares each user an event to initialise it."""

    callbacks = ()  # type: ignore[assignment]  # nobody waits for it

    def __init__(self, sleep: Sleep, generator: Generator[simpy.Event, Any, None]) -> None:
        self.env, self._generator = sleep.env, generator
        self._resume(sleep)


def user_process(
    user: int,
    new_rules: Callable[[int], Protocol],
    inbox: list[Message],
    sleep: Sleep,
    reason: Any,
) -> Generator[simpy.Event, Any, None]:
    """Run one user through the round. A START gives it new rules: discovery's or the protocol's."""
    rules: Any = None
    try:
        if reason is None:
            reason = yield sleep
        while True:
            if reason is MAIL:
                if inbox:  # unless it was read at the start, at this very instant
                    rules.receive(inbox)
                    inbox.clear()
            elif reason is TIMEOUT:
                rules.timeout()
            elif reason is START:
                rules = new_rules(user)
                rules.start()
                if inbox:
                    reason = MAIL
                    continue
            else:
                name, *arguments = reason[user]
                getattr(type(rules), name)(rules, *arguments)
            reason = yield sleep
    except RuleError as error:
        raise UserFault(user, str(error)) from error
    except Exception as error:
        raise UserFault(user, described(error)) from error
