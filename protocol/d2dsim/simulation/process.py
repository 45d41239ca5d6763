"""A user's SimPy process: it sleeps until something happens, and passes that to its rules."""

import traceback
from collections import deque
from collections.abc import Generator

import simpy

from d2dsim.matching.port import Message, RuleError
from d2dsim.matching.protocol import Protocol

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


def user_process(
    rules: Protocol, inbox: list[Message], sleep: Sleep, reason: str | None
) -> Generator[simpy.Event, str, None]:
    """Run one user, from the start if `reason` is START, else from when it is first woken."""
    try:
        if reason is None:
            yield sleep
        rules.start()
        reason = MAIL if inbox else (yield sleep)
        while True:
            if reason is MAIL:
                rules.receive(inbox)
                inbox.clear()
            else:
                rules.timeout()
            reason = yield sleep
    except RuleError as error:
        raise UserFault(rules.id, str(error)) from error
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        what = f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
        raise UserFault(rules.id, what) from error
