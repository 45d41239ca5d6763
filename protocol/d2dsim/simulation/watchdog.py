"""Stops users' own rules when one call to them never returns. No event count can see that."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from d2dsim.matching.port import RuleError
from d2dsim.simulation.process import user_process

PATIENCE_S = 60.0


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
            call = _call_to_rules(sys._current_frames()[thread])
            if call is not None and call is before:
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


def _call_to_rules(frame: FrameType) -> FrameType | None:
    while frame.f_back is not None:
        if frame.f_back.f_code is user_process.__code__:
            return frame
        frame = frame.f_back
    return None
