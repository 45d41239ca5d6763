"""What both executors share: how a job travels, and how its error comes back."""

import pickle
import threading
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import cloudpickle

from d2dsim.errors import InputError, RunError

Arguments = Sequence[tuple[Any, ...]]
Finished = Generator[tuple[int, Any], None, None]

# A Dask worker may have several threads, but a run changes sys.modules and the garbage collector.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """Stands for the value of a job that raised, or that kept killing its worker."""

    message: str
    details: str = ""  # the traceback
    bad_input: bool = False


@dataclass(frozen=True)
class InputFile:
    """A large argument of many jobs. A cluster receives it once."""

    digest: str
    data: bytes


class Executor(ABC):
    """Runs jobs in other processes. It serves one `run` at a time."""

    shares_disk: bool

    def run(
        self, function: Callable[..., Any], arguments: Arguments, *, keep_going: bool = False
    ) -> Finished:
        """Call `function(*arguments[index])` for every index. Yield `(index, value)` as jobs end.

        A job whose worker dies is tried again. The first job to fail raises its InputError here,
        or a RunError for any other error, and the rest are dropped. With `keep_going` its value
        is a `Failure` instead, and the others go on.
        """
        with closing(self._finished(function, arguments)) as finished:
            for index, value in finished:
                if isinstance(value, Failure) and not keep_going:
                    error = (InputError if value.bad_input else RunError)(value.message)
                    error.add_note(value.details)
                    raise error
                yield index, value

    @abstractmethod
    def close(self) -> None:
        """Drop the jobs that are left, and release the workers."""

    @abstractmethod
    def _finished(self, function: Callable[..., Any], arguments: Arguments) -> Finished: ...


def attempt(job: bytes, *input_files: InputFile) -> bytes:
    """On a worker: run a pickled job, and pickle its value or Failure.

    `input_files` take the places of the empty ones among its arguments.
    """
    with _ONE_AT_A_TIME:
        try:
            function, arguments = pickle.loads(job)
            full = {input_file.digest: input_file for input_file in input_files}
            filled = [full.get(a.digest, a) if isinstance(a, InputFile) else a for a in arguments]
            return cloudpickle.dumps(function(*filled))
        except (Exception, SystemExit) as error:
            ours = isinstance(error, InputError | RunError)
            message = str(error) if ours else f"{type(error).__name__}: {error}"
            failure = Failure(message, traceback.format_exc(), isinstance(error, InputError))
            return cloudpickle.dumps(failure)
