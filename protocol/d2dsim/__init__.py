"""Event-driven simulation of greedy matching for device-to-device resource sharing.

The public API is what this module exports, and the modules `plot`, `protocols`, `stats` and
`theory`. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from d2dsim.errors import InputError, RunError
from d2dsim.version import __version__

if TYPE_CHECKING:
    from d2dsim.loading import load
    from d2dsim.matching.protocol import Protocol
    from d2dsim.results.result import Result
    from d2dsim.scenario.model import Scenario
    from d2dsim.simulation.run import simulate
    from d2dsim.study.best_range import best_range
    from d2dsim.study.sweep import sweep
    from d2dsim.timing_study.run import timing

__all__ = [
    "InputError",
    "Protocol",
    "Result",
    "RunError",
    "Scenario",
    "__version__",
    "best_range",
    "load",
    "simulate",
    "sweep",
    "timing",
]

# Loaded on first use, so that `d2dsim --help` imports no NumPy.
_HOMES = {
    "Protocol": "matching.protocol",
    "Result": "results.result",
    "Scenario": "scenario.model",
    "best_range": "study.best_range",
    "load": "loading",
    "simulate": "simulation.run",
    "sweep": "study.sweep",
    "timing": "timing_study.run",
}
_MODULES = ("plot", "protocols", "stats", "theory")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return import_module(f"d2dsim.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'd2dsim' has no attribute {name!r}")
        return getattr(import_module(f"d2dsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
