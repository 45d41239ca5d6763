"""The journal version's two bounds, read as worst cases over the distribution of the weights.

A weight is the sum, over thresholds, of whether it lies above each. Greedy matching takes heavier
links first, so its welfare is the same sum over the links above each threshold, and the optimum is
at most that sum. No distribution therefore does worse than the worst of its thresholds, where some
share of the links is heavy, in random order, and the rest are worth nothing. So one number, that
share, is searched. Links of exactly equal weight are ordered by their IDs instead, which this
argument does not cover: those cases are measured beside it.
"""

from collections.abc import Callable

import numpy as np

from d2dsim import theory
from d2dsim.plot.claims import Level, Panel, Points
from d2dsim.stats import Estimate
from d2dsim.validation import measurements
from d2dsim.validation.cases import TIES, Case, grid, line
from d2dsim.validation.evidence import Finding, Measured, above, below, listed, named, shown
from d2dsim.validation.runner import Runner

LINE_RATIO, GRID_RATIO = 0.865, 0.76

_HEAVY_SHARES = (0.5, 0.6, 0.7, 0.8, 1)
_SLIGHT = 1e-9
_MANY_VALUES = 10_000
_FEW_VALUES = range(1, 101)


def on_line(runner: Runner) -> Finding:
    users, count = runner.sample_sizes.welfare
    ratios, chart = _search(runner, line, users, count, LINE_RATIO)
    # With nearly equal weights the optimum of a long line matches everyone: half a link a user.
    exact = {k: 2 * theory.line_limit(_nearly_equal(k)) for k in (*_FEW_VALUES, _MANY_VALUES)}
    worst = min(exact.values())
    measured = Measured(
        f"{_least(ratios, users)} For nearly equal weights the recurrence gives {exact[2]:.2%} "
        f"with 2 values, {exact[5]:.2%} with 5 and {exact[_MANY_VALUES]:.3%} with "
        f"{_MANY_VALUES:,}.",
        named("over the optimum", ratios)
        | named("by the recurrence", {f"{k} nearly equal values": exact[k] for k in (2, 5)})
        | {"the recurrence's worst case": worst},
        [chart],
    )
    if short := [name for name, ratio in ratios.items() if below(ratio, LINE_RATIO)]:
        reason = f"The protocol gets clearly under 86.5% with: {listed(short)}."
        return Finding("fails", reason, measured)
    if round(worst, 3) < LINE_RATIO:
        return Finding("fails", f"The recurrence falls to {worst:.3%}.", measured)
    if worst > LINE_RATIO:
        return Finding("holds", "No weights bring the ratio down to 86.5%.", measured)
    most = max(k for k, ratio in exact.items() if ratio > LINE_RATIO)
    reason = (
        f"It holds as a rounded figure. With more than {most} nearly equal and equally likely "
        f"values, the recurrence is just under 86.5%, and falls to {worst:.3%}."
    )
    return Finding("conditional", reason, measured)


def on_grid(runner: Runner) -> Finding:
    users, count = runner.sample_sizes.optimum
    ratios, chart = _search(runner, grid, users, count // 2, GRID_RATIO)
    measured = Measured(_least(ratios, users), named("over the optimum", ratios), [chart])
    if short := [name for name, ratio in ratios.items() if not above(ratio, GRID_RATIO)]:
        under = any(below(ratio, GRID_RATIO) for ratio in ratios.values())
        reason = f"The share of the optimum is not clearly over 76% with: {listed(short)}."
        return Finding("fails" if under else "conditional", reason, measured)
    return Finding("holds", "The worst weights leave clearly over 76% of the optimum.", measured)


def _search(
    runner: Runner, shape: Callable[[int], Case], users: int, count: int, claimed: float
) -> tuple[dict[str, Estimate], Panel]:
    # Hash ties put equal links in random order, as slightly different weights would.
    cases = {
        f"{share:.0%} of links heavy": TIES["hash ties"]
        | {"weights.values": [_SLIGHT, 1], "weights.probabilities": [1 - share, share]}
        for share in _HEAVY_SHARES
    }
    for values, ids in ((2, "ordered IDs"), (5, "ordered IDs"), (2, "shuffled IDs")):
        weights = {"weights.values": _nearly_equal(values)}
        cases[f"{values} nearly equal values, {ids}"] = TIES[ids] | weights
    sized = {name: shape(users) | case for name, case in cases.items()}
    runs = runner.repeat(measurements.with_optimum, sized, count)
    ratios = {name: each.ratio("matched_welfare", "optimal_welfare") for name, each in runs.items()}
    marks = (
        Points("protocol", list(ratios), list(ratios.values())),
        Level(f"the journal version's {100 * claimed:g}%", claimed),
    )
    return ratios, Panel("Weights", "Ratio to the exact optimum", marks)


def _nearly_equal(values: int) -> list[float]:
    return (1 + _SLIGHT * np.linspace(0, 1, values)).tolist()


def _least(ratios: dict[str, Estimate], users: int) -> str:
    worst = min(ratios, key=ratios.__getitem__)
    return (
        f"On {users:,} users the protocol's least share of the exact optimum is "
        f"{shown(ratios[worst], '.1%')}, with {worst}."
    )
