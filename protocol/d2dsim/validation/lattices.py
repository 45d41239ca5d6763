"""The claims about welfare on lines and grids."""

import itertools
import math

from d2dsim import theory
from d2dsim.plot.claims import Curve, Level, Panel, Points
from d2dsim.stats import Estimate
from d2dsim.validation import measurements
from d2dsim.validation.cases import EVEN, THREE, TIES, Weights, grid, line
from d2dsim.validation.evidence import (
    Finding,
    Measured,
    above,
    agrees,
    below,
    by_cases,
    listed,
    named,
    shown,
)
from d2dsim.validation.runner import Runner

GRID_RATIO = 0.849
_SHORT_LINES = (2, 3, 4, 5)
_MOSTLY_HEAVY = Weights((1, 2), (0.1, 0.9))


def line_welfare(runner: Runner) -> Finding:
    users, count = runner.sample_sizes.welfare
    runs = runner.repeat(
        measurements.protocol, {w: line(users) | w.case for w in (EVEN, THREE)}, count
    )
    passed, sentences = {}, []
    numbers: dict[str, Estimate | float] = {}
    marks: list[Points | Curve] = []
    for series, weights in enumerate(runs):
        exact = {n: _over_all_weightings(runner, n, weights) for n in _SHORT_LINES}
        long, expected = runs[weights].per_user(), theory.line_welfare(users, *weights) / users
        limit = theory.line_limit(*weights)
        gap = max(abs(exact[n] - theory.line_welfare(n, *weights)) for n in exact)
        # The ends of a line cost it less than one link of the heaviest weight.
        ends = max(weights.values) / users
        passed[str(weights)] = gap < 1e-9 and agrees(long, expected) and agrees(long, limit, ends)
        sentences.append(
            f"With {weights}: {', '.join(f'{a:.6g}' for a in exact.values())} for 2 to 5 users, "
            f"and {shown(long)} per user for {users:,}, where the recurrence gives {expected:.4f}."
        )
        numbers |= {f"{weights}, {n} users: welfare": welfare for n, welfare in exact.items()}
        numbers[f"{weights}, {users:,} users: welfare per user"] = long
        numbers[f"{weights}: the formula's limit"] = limit
        sizes = sorted({round(2 * (users / 2) ** (k / 60)) for k in range(61)})
        points = [(a / n, a / n, a / n) for n, a in exact.items()]
        marks += [
            Curve(
                "recurrence", sizes, [theory.line_welfare(n, *weights) / n for n in sizes], series
            ),
            Points(f"protocol, {weights}", [*exact, users], [*points, long], series),
        ]
    chart = Panel("Users on the line", "Welfare per user", marks, log="x")
    reason = (
        "The recurrence equals the protocol's mean over every weighting of a short line, and "
        "agrees with it on a long one, for two weights and for three."
    )
    if wrong := [name for name, right in passed.items() if not right]:
        reason = f"The recurrence and the protocol disagree with: {listed(wrong)}."
    measured = Measured(" ".join(sentences), numbers, [chart])
    return Finding(by_cases(passed.values()), reason, measured)


def _over_all_weightings(runner: Runner, users: int, weights: Weights) -> float:
    """The protocol's expected welfare on a line, exactly."""
    chance = dict(zip(*weights, strict=True))
    lines, scenario = list(itertools.product(chance, repeat=users - 1)), runner.scenario({})
    welfare = runner.each(measurements.on_path, [(scenario, each) for each in lines])[
        "matched_welfare"
    ]
    return float(welfare @ [math.prod(chance[weight] for weight in each) for each in lines])


def grid_ratio(runner: Runner) -> Finding:
    (users, count), (fewer, solved_count) = runner.sample_sizes.welfare, runner.sample_sizes.optimum
    large = runner.repeat(
        measurements.protocol, {n: grid(users) | c for n, c in TIES.items()}, count
    )
    small = {name: grid(fewer) | case for name, case in TIES.items()}
    solved = runner.repeat(measurements.with_optimum, small, solved_count)
    to_bound = {n: runs.ratio("matched_welfare", "upper_bound") for n, runs in large.items()}
    to_best = {n: runs.ratio("matched_welfare", "optimal_welfare") for n, runs in solved.items()}
    proved = theory.grid_strip_bound().ratio

    # The paper adds that its proof extends to any weights. That is no part of the proposition.
    other = grid(users) | TIES["shuffled IDs"] | _MOSTLY_HEAVY.case
    skewed = runner.repeat(measurements.protocol, {0: other}, count)[0].ratio(
        "matched_welfare", "upper_bound"
    )
    strips = theory.grid_strip_bound(*_MOSTLY_HEAVY).ratio

    measured = Measured(
        f"Of Proposition 1's bound, on {users:,} users: "
        + listed(f"{shown(ratio, '.1%')} with {name}" for name, ratio in to_bound.items())
        + f". Of the exact optimum, on {fewer:,}: "
        + listed(shown(ratio, ".1%") for ratio in to_best.values())
        + f". The proof's strips give {proved:.3%} of the bound.",
        {"the strips, over the bound": proved}
        | named("over the bound", to_bound | {f"shuffled IDs, {_MOSTLY_HEAVY}": skewed})
        | named("over the optimum", to_best)
        | named("welfare per user", {name: runs.per_user() for name, runs in large.items()}),
        [
            Panel(
                "Ties between equal weights",
                "Performance ratio",
                [
                    Points("to the exact optimum", list(TIES), list(to_best.values()), 1),
                    Points("to Proposition 1's bound", list(TIES), list(to_bound.values())),
                    Level(f"Proposition 2: {GRID_RATIO:.1%}", GRID_RATIO),
                ],
            )
        ],
    )
    if short := [name for name, ratio in to_best.items() if not above(ratio, GRID_RATIO)]:
        reason = f"The share of the optimum is not clearly above 84.9% with: {listed(short)}."
        return Finding(by_cases(name not in short for name in TIES), reason, measured)
    if proved < GRID_RATIO or any(below(ratio, proved) for ratio in to_bound.values()):
        reason = (
            f"The protocol gets over 84.9% of the optimum, but the proof's {proved:.3%} of the "
            "bound does not show it: that is under 84.9%, or above what was measured."
        )
        return Finding("conditional", reason, measured)
    reason = "Every way of breaking ties gets clearly more than 84.9% of the optimum."
    if below(skewed, strips):
        reason += (
            f" The proof does not extend to all weights: with {_MOSTLY_HEAVY} and shuffled IDs its "
            f"strips give {strips:.1%} of the bound, and the protocol {shown(skewed, '.1%')}."
        )
    return Finding("holds", reason, measured)
