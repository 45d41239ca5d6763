"""Metrics of the user's own: functions of a Result, whose numbers join its summary."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from d2dsim.errors import InputError, RunError, described
from d2dsim.results.metrics import is_built_in
from d2dsim.results.result import Result
from d2dsim.scenario.model import Scenario, own_code
from d2dsim.scenario.plugins import plugin_name

_COLUMNS_OF_STUDIES = ("replication", "replications", "missing", "error")


def own_metrics(scenario: Scenario) -> dict[str, Callable[[Result], Any]]:
    """The functions of `extensions.metrics`, by name."""
    found = {}
    for name, reference in scenario.extensions.metrics.items() if scenario.extensions else ():
        key = f"extensions.metrics.{name}"
        if is_built_in(name) or name in _COLUMNS_OF_STUDIES:
            raise InputError(f"{key}: that name is built in; choose another")
        if not name.strip():
            raise InputError("extensions.metrics: a metric needs a name")
        found[name] = own_code(scenario, reference, key)
    return found


def add_own_metrics(result: Result) -> None:
    """Measure each in turn, so that a later one can read an earlier one."""
    for name, function in own_metrics(result.scenario).items():
        about = f"extensions.metrics.{name}: {plugin_name(function)}"
        try:
            value = function(result)
        except Exception as error:
            raise RunError(f"{about} failed: {described(error)}") from error
        if isinstance(value, np.ndarray | np.bool_) and not value.shape:
            value = value.item()
        if not isinstance(value, Real) or math.isinf(value):
            what = repr(value) if value is None or isinstance(value, Real) else type(value).__name__
            raise InputError(f"{about} must return a finite number, but returned {what}")
        if is_missing := math.isnan(value):
            result.summary["warnings"].append(f"{about} gave NaN, which is stored as no value.")
        warnings = result.summary.pop("warnings")  # they stay last
        result.summary |= {name: None if is_missing else float(value), "warnings": warnings}
