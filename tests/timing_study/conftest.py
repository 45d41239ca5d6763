import pickle
from functools import partial

import cloudpickle
import pytest

import d2dsim
from d2dsim.executors.base import Executor, attempt


class InProcess(Executor):
    """No workers, which are slow to start. Jobs end backwards, as no answer may depend on that."""

    shares_disk = True

    def _finished(self, function, arguments):
        for index in reversed(range(len(arguments))):
            yield index, pickle.loads(attempt(cloudpickle.dumps((function, arguments[index]))))

    def close(self):
        pass


@pytest.fixture(scope="session")
def timing():
    return partial(d2dsim.timing, _executor=InProcess())


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("d2dsim.timing_study.result._draw", lambda timing, folder: None)
