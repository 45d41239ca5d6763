from functools import partial

import pytest

import d2dsim
from d2dsim import Scenario
from d2dsim.executors.choice import open_executor


@pytest.fixture(scope="session")
def two_workers():
    """One executor for many tests, as starting workers takes longer than their runs."""
    with open_executor(2) as executor:
        yield executor


@pytest.fixture
def sweep(two_workers):
    return partial(d2dsim.sweep, _executor=two_workers)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("d2dsim.study.sweep._draw", lambda result, stem: None)


@pytest.fixture
def small_disk():
    return Scenario(
        network={"users": 60, "radius_m": 80},
        channel={"handshake": "abstract", "sharing": "simple", "loss": 0.1},
    )
