"""The Runner brings a store up to the runs that a study wants."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from pathlib import Path

from d2dsim.errors import InputError
from d2dsim.executors.choice import Executor, Failure, InputFile, check_executor, open_executor
from d2dsim.results.folder import Layout
from d2dsim.scenario.model import Scenario
from d2dsim.study.job import File, changed_meanwhile, run_once
from d2dsim.study.points import Point, replication_seed
from d2dsim.study.result import STUDY
from d2dsim.study.store import Run, Store, open_store
from d2dsim.study.tables import Sample

MAX_RUNS = 5_000_000


class Runner:
    def __init__(self, store: Store, connect: Callable[[], Executor]) -> None:
        self.store = store
        self.computed = 0  # runs that the store did not have
        self._connect = connect
        self._executor: Executor | None = None
        self._tried: set[tuple[str, int]] = set()
        self._copies: dict[str, InputFile] = {}

    def sample(self, point: Point, wanted: int) -> Sample:
        return Sample(point, wanted, self.store.runs(point, wanted))

    def complete(
        self,
        wanted: Sequence[tuple[Point, int]],
        progress: Callable[[float], None] | None = None,
    ) -> None:
        """Run what is missing, or failed in an earlier study. `progress` hears the share done."""
        check_runs(sum(count for _, count in wanted))
        jobs = []
        # Values usually rise, and with them the length of a run. The slowest should not be last.
        for point, count in reversed(wanted):
            done = {run.replication for run in self.store.runs(point, count) if run.summary}
            for k in range(count):
                if k not in done and (point.key, k) not in self._tried:
                    self._tried.add((point.key, k))
                    jobs.append((point, k, replication_seed(point.scenario.seed, k)))
        if not jobs:
            return
        # Across the points first: the pace is then even, and a broken study has a whole curve.
        jobs.sort(key=lambda job: job[1])
        executor = self._executor = self._executor or self._connect()
        arguments = [
            (
                point.job,
                seed,
                point.stand_in and point.stand_in.sent,
                self._copy(point.job.file) if point.job.file and not executor.shares_disk else None,
            )
            for point, _, seed in jobs
        ]
        for ended, (index, value) in enumerate(
            executor.run(run_once, arguments, keep_going=True), 1
        ):
            point, k, seed = jobs[index]
            if isinstance(value, Failure):
                self.store.add(point, Run(k, seed, error=value.message), value.details)
            else:
                self.store.add(point, Run(k, seed, *value))
            self.computed += 1
            if progress:
                progress(ended / len(jobs))

    def _copy(self, file: File) -> InputFile:
        if file.digest not in self._copies:
            if sha256(data := Path(file.path).read_bytes()).hexdigest() != file.digest:
                raise changed_meanwhile(file.path)
            self._copies[file.digest] = InputFile(file.digest, data)
        return self._copies[file.digest]


@contextmanager
def open_runner(
    folder: Path | None,
    workers: int | None,
    scheduler: str | None,
    executor: Executor | None = None,
    layout: Layout = STUDY,
) -> Iterator[Runner]:
    """Open the folder's store. An executor is started only if some run is missing."""
    check_executor(workers, scheduler)
    with open_store(folder, layout) as store, ExitStack() as stack:
        yield Runner(
            store, lambda: executor or stack.enter_context(open_executor(workers, scheduler))
        )


def check_runs(total: int) -> None:
    if total > MAX_RUNS:
        raise InputError(f"the study has {total:,} runs, over the limit of {MAX_RUNS:,}")


def check_scenario(scenario: object, function: str) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"{function} takes a Scenario, such as Scenario.load(path), "
            f"not {type(scenario).__name__}"
        )
