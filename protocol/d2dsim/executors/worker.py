"""The main loop of a local worker process."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO

from d2dsim.executors.base import attempt

_PR_SET_PDEATHSIG = 1


def serve() -> None:
    """Answer jobs from standard input on standard output, for as long as the parent lives."""
    if sys.platform == "linux":
        # `_listen` needs the interpreter's lock, which compiled code can hold for minutes.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Users' code may print or read. It must not do so on the parent's pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    while True:
        answer = attempt(jobs.get())
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            os._exit(0)


def _listen(requests: BinaryIO, jobs: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the parent ends, even by SIGKILL. The worker then ends, mid-job."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)
