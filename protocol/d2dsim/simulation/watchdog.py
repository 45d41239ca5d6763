"""Stops users' own code when one call to it never returns. No event count can see that."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from d2dsim.matching.port import RuleError
from d2dsim.simulation.process import user_process
from d2dsim.simulation.world import own_process

PATIENCE_S = 60.0
_DEBUGGERS = ("bdb", "pdb")


class _Stuck(RuleError):
    def __str__(self) -> str:
        return f"one call to it never ends; it was stopped after {PATIENCE_S:g} s or more"


@contextmanager
def watched() -> Iterator[None]:
    """Raise inside the rules if this thread is found in the same call twice in a row."""
    thread, done = threading.get_ident(), threading.Event()

    def watch() -> None:
        before = None
        while not done.wait(PATIENCE_S):
            call = _call_to_own_code(sys._current_frames()[thread])
            if call is not None and call == before:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread), ctypes.py_object(_Stuck)
                )
            before = call

    if sys.gettrace() is None:  # under a debugger, a long call is a breakpoint
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _call_to_own_code(frame: FrameType) -> tuple[FrameType, object] | None:
    """The call that a process is in, and what tells it from the next. None at a breakpoint."""
    while frame.f_back is not None:
        if frame.f_trace or frame.f_globals.get("__name__") in _DEBUGGERS:
            return None
        if frame.f_back.f_code is user_process.__code__:
            return frame, None
        if frame.f_back.f_code is own_process.__code__:
            return frame, frame.f_back.f_locals.get("event")
        frame = frame.f_back
    return None
