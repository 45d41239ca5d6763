"""An existing Dask cluster. The client only connects: it opens no port."""

import pickle
import sys
import warnings
from collections.abc import Callable
from itertools import islice
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, as_completed

from d2dsim.errors import InputError, RunError
from d2dsim.executors.base import Arguments, Executor, Failure, Finished, InputFile, attempt

_CONNECT_S = 10
_IN_FLIGHT = 2000  # jobs that the scheduler holds at once


class DaskExecutor(Executor):
    """Leaves the cluster as it found it."""

    shares_disk = False

    def __init__(self, address: str) -> None:
        self._address = address
        self._sent: dict[str, Any] = {}
        try:
            if not address.strip():
                raise ValueError("it is empty")  # Dask would start a cluster of its own
            self._client: Any = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f'cannot reach a Dask scheduler at "{address}" ({error}); '
                "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None
        if not self._client.nthreads():
            print(f"Waiting for workers to join {address}", file=sys.stderr)

    def close(self) -> None:
        self._sent.clear()
        self._client.close()

    def _finished(self, function: Callable[..., Any], arguments: Arguments) -> Finished:
        waiting = enumerate(arguments)
        running: dict[Any, int] = {}
        finished = as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for index, values in islice(waiting, count):
                running[future := self._submit(function, values)] = index
                finished.add(future)

        try:
            submit(_IN_FLIGHT)
            for future in finished:
                try:
                    value = pickle.loads(future.result())
                except KilledWorker:
                    value = Failure("its workers kept dying; see their logs and memory limits")
                index = running.pop(future)
                future.release()
                submit(1)
                yield index, value
        except Exception as error:  # a job's own errors are values, so this one is the cluster's
            raise RunError(
                f"the cluster at {self._address} failed ({type(error).__name__}: {error}); check "
                "that it is up, and that its scheduler and workers have this d2dsim installed"
            ) from error
        finally:
            for future in running:
                future.release()

    def _submit(self, function: Callable[..., Any], values: tuple[Any, ...]) -> Any:
        input_files = [self._send(value) for value in values if isinstance(value, InputFile)]
        light = [InputFile(v.digest, b"") if isinstance(v, InputFile) else v for v in values]
        job = cloudpickle.dumps((function, light))
        return self._client.submit(attempt, job, *input_files, pure=False)

    def _send(self, input_file: InputFile) -> Any:
        # As a task, which the scheduler can repeat. Scattered data would die with its worker.
        if input_file.digest not in self._sent:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                sent = self._client.submit(
                    InputFile, input_file.digest, input_file.data, pure=False
                )
            self._sent[input_file.digest] = sent
        return self._sent[input_file.digest]
