import pytest

from d2dsim.validation.runner import Runner
from d2dsim.validation.sample_sizes import Ladder, Sample, SampleSizes

SMALL = SampleSizes(
    "small",
    welfare=Sample(900, 10),
    tree=Sample(1000, 10),
    optimum=Sample(400, 12),
    small_graphs=40,
    iterations=Ladder((100, 900, 8100), 10),
    protocol=Ladder((36, 100, 256), 2),
    dense=Ladder((25, 100, 600), 10),
    disk=Sample(400, 5),
    data_runs=6,
    harsh=Ladder((50, 100, 200), 4),
)


class InProcess:
    """An executor without workers, which are slow to start and would not see a patched formula."""

    def run(self, function, arguments):
        return ((index, function(*each)) for index, each in enumerate(arguments))


@pytest.fixture(scope="session")
def new_runner():
    return lambda **settings: Runner(InProcess(), SMALL, **settings)


@pytest.fixture(scope="session")
def runner(new_runner):
    """The honest protocol. A runner keeps its runs, so a second test of a claim costs little."""
    return new_runner()
