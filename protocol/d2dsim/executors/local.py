"""Worker processes on this machine, fed through pipes.

multiprocessing and Dask's LocalCluster would run the user's script again in every worker, unless
it has a `__main__` guard. These workers import nothing of it, and open no port.
"""

import os
import pickle
import queue
import subprocess
import sys
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import cloudpickle

from d2dsim.executors.base import Arguments, Executor, Failure, Finished

_TRIES = 3
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_START = "import sys; sys.path[:] = sys.argv[1:]; import d2dsim.executors.worker as w; w.serve()"


class LocalExecutor(Executor):
    """Starts workers as jobs need them, and keeps them until it is closed."""

    shares_disk = True

    def __init__(self, workers: int) -> None:
        self._size = workers
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, int] = {}
        self._waiters = ThreadPoolExecutor(workers)

    def close(self) -> None:
        self._drop_busy()
        while self._idle:
            self._idle.pop().stop()
        self._waiters.shutdown()

    def _finished(self, function: Callable[..., Any], arguments: Arguments) -> Finished:
        waiting, deaths = deque(range(len(arguments))), Counter[int]()
        answers: queue.SimpleQueue[tuple[_Worker, bytes | None]] = queue.SimpleQueue()

        def ask(worker: _Worker, job: bytes) -> None:
            answers.put((worker, worker.ask(job)))

        def hand_out() -> None:
            while waiting and len(self._busy) < self._size:
                job = cloudpickle.dumps((function, arguments[waiting[0]]))
                worker = self._free_worker()
                self._busy[worker] = waiting.popleft()
                self._waiters.submit(ask, worker, job)

        self._drop_busy()  # of an earlier `run` that was left unfinished
        hand_out()
        while self._busy:
            try:
                worker, answer = answers.get(timeout=0.5)  # Windows hears no Ctrl-C in a wait
            except queue.Empty:
                continue
            index = self._busy.pop(worker)
            if answer is not None:
                self._idle.append(worker)
                value = pickle.loads(answer)
            else:
                value = Failure(
                    f"its worker died {_TRIES} times, last with exit status {worker.stop()}; "
                    "if memory ran out, use fewer workers"
                )
                deaths[index] += 1
                if deaths[index] < _TRIES:
                    waiting.appendleft(index)
            hand_out()  # before the caller's turn, so that no worker waits for the store
            if answer is not None or deaths[index] == _TRIES:
                yield index, value

    def _free_worker(self) -> "_Worker":
        while self._idle:
            if (worker := self._idle.pop()).is_alive():
                return worker
            worker.stop()
        return _Worker()

    def _drop_busy(self) -> None:
        while self._busy:
            self._busy.popitem()[0].stop()


class _Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for the parent, which then stops its workers
        )

    def ask(self, job: bytes) -> bytes | None:
        """The answer to a job, or None if the worker died."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(job, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> int:
        self._process.kill()
        status = self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            assert pipe
            with suppress(OSError):
                pipe.close()
        return status
