"""Tables, warnings and progress in a terminal. Users' text is never read as markup."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

_QUIET_S = 0.7  # work that ends sooner shows no bar
_LINE_EVERY_S = 10, 600  # at least and at most; between them, a tenth of the time so far


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(rows: Iterable[Sequence[str]], header: Sequence[str] | None = None) -> None:
    """Print rows under a header or, without one, as captions and values."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD if header else None, show_header=bool(header), pad_edge=False)
    for caption in header or ("", ""):
        table.add_column(Text(caption), overflow="fold")
    if not header:
        table.columns[0].style, table.columns[0].no_wrap = "bold", True
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 120, highlight=False).print(table)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def progress_bar(caption: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. A terminal gets a bar, and a log a few lines."""
    is_watched = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    with (_bar if is_watched else _lines)(caption) as show:
        yield show


class Pace:
    """How far the work has come, and how long the rest will take."""

    def __init__(self) -> None:
        self._started = self._stage_started = self._heard = time.monotonic()
        self._done, self._stage = 0.0, 1

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def note(self, done: float) -> None:
        if done < self._done:  # a further stage began after the last report
            self._stage_started, self._stage = self._heard, self._stage + 1
        self._done, self._heard = done, time.monotonic()

    def __str__(self) -> str:
        done, spent_s = self._done, time.monotonic() - self._stage_started
        if not done:
            return f"at work for {_clock(self.elapsed_s)}, time left not yet known"
        left = "finishing" if done >= 1 else f"about {_clock(spent_s * (1 - done) / done)} left"
        of_stage = f" of stage {self._stage}" * (self._stage > 1)
        return f"{int(100 * done)}%{of_stage} done after {_clock(self.elapsed_s)}, {left}"


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e12))))


@contextmanager
def _lines(caption: str) -> Iterator[Callable[[float], None]]:
    """From a thread, as one step of the work can take hours."""
    pace, ended, (least_s, most_s) = Pace(), threading.Event(), _LINE_EVERY_S

    def log() -> None:
        while not ended.wait(min(max(pace.elapsed_s / 10, least_s), most_s)):
            print(f"{caption}: {pace}", file=sys.stderr, flush=True)

    (thread := threading.Thread(target=log, daemon=True)).start()
    try:
        yield pace.note
    finally:
        ended.set()
        thread.join()


@contextmanager
def _bar(caption: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, due = bar.add_task(caption, total=1), time.monotonic() + _QUIET_S

    def show(done: float) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + 0.1
            bar.start()
            bar.update(task, completed=done)

    try:
        yield show
    finally:
        bar.stop()
