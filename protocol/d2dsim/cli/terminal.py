"""Tables, warnings and progress in a terminal. Users' text is never read as markup."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_QUIET_S = 0.7  # work that ends sooner shows no bar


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
def progress_bar(caption: str) -> Iterator[Callable[[float], None] | None]:
    """Yield a function that takes the share done, or None if no terminal is watching."""
    if not sys.stderr.isatty():
        yield None
        return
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
