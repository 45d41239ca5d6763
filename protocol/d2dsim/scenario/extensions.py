"""The `[extensions]` table."""

from collections.abc import Callable
from typing import Any

from d2dsim.scenario.base import Table, key


class ExtensionSettings(Table):
    """Code of your own that joins the run."""

    processes: tuple[str | Callable[..., Any], ...] = key(
        (), 'Each "my_module:f", where `f(world)` is a SimPy generator in every round.'
    )
    metrics: dict[str, str | Callable[..., Any]] = key(
        {}, 'Names, each with "my_module:f", where `f(result)` returns a number for the summary.'
    )
    crashes: bool | None = key(
        None,
        "Whether a process may crash users, so that protocols use timers even on lossless links. "
        "Unset: whether its code names `crash`.",
    )
