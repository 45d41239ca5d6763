"""The claims that bound any graph: half the optimum from below, and Proposition 1 from above."""

import math

import numpy as np

from d2dsim import theory
from d2dsim.plot.claims import Curve, Level, Panel, Points
from d2dsim.stats import mean_interval
from d2dsim.validation import measurements
from d2dsim.validation.cases import EVEN, THREE, gnp, grid
from d2dsim.validation.evidence import Finding, Measured, agrees, listed, named, shown
from d2dsim.validation.runner import Runner

_MARGINS = (1, 0.1, 0.01, 0.001)  # by which the middle of three links is the heaviest


def half_optimum(runner: Runner) -> Finding:
    # Small graphs stray furthest from the average. Close weights tempt greedy matching most, and
    # very unequal ones expose a protocol that is not greedy.
    families = {
        "weights from 1 to 1.1": {"distribution": "uniform", "low": 1, "high": 1.1},
        "Pareto weights": {"distribution": "pareto", "shape": 0.5},
    }
    cases = {name: gnp(6, 2.5) | {"weights": weights} for name, weights in families.items()}
    ratios = {}
    for name, runs in runner.repeat(
        measurements.with_optimum, cases, runner.sample_sizes.small_graphs // 2
    ).items():
        linked = runs["links"] > 0
        ratios[name] = np.sort(runs["matched_welfare"][linked] / runs["optimal_welfare"][linked])
    every = np.concatenate(list(ratios.values()))
    paths = runner.each(
        measurements.on_path, [(runner.scenario({}), (1, 1 + m, 1)) for m in _MARGINS]
    )
    on_path = (paths["matched_welfare"] / paths["optimal_welfare"]).tolist()

    worst, closest, mean = min(float(every.min()), *on_path), on_path[-1], mean_interval(every)
    middle = 1 + _MARGINS[-1]
    measured = Measured(
        f"On {len(every):,} random graphs of 6 users the protocol got {shown(mean, '.1%')} of the "
        f"optimum on average, and {every.min():.2%} at worst. On three links of weights 1, "
        f"{middle} and 1 it got {closest:.2%}.",
        {"mean share of the optimum": mean, "least share": worst, "three links": closest},
        [
            Panel(
                "Share of the graphs, worst first",
                "Welfare over the optimum",
                [
                    *(
                        Curve(name, np.linspace(0, 1, len(each)).tolist(), each.tolist(), i, i > 0)
                        for i, (name, each) in enumerate(ratios.items())
                    ),
                    Level("half", 0.5),
                ],
            ),
            Panel(
                "Excess weight of the middle link",
                "Welfare over the optimum",
                [Points("three links", _MARGINS, [(r, r, r) for r in on_path]), Level("half", 0.5)],
                log="x",
            ),
        ],
    )
    if worst < 0.5:
        return Finding("fails", f"One graph gave only {worst:.2%} of its optimum.", measured)
    if closest > 0.501:
        return Finding("conditional", "No graph fell below half, nor reached it.", measured)
    return Finding("holds", "No graph fell below half, and three links reach it.", measured)


def upper_bound(runner: Runner) -> Finding:
    users, count = runner.sample_sizes.optimum
    side = math.isqrt(users)
    along = np.r_[1, np.full(side - 2, 2), 1]
    degrees = np.add.outer(along, along).ravel()
    cases, formula = {}, {}
    for weights, mean_degrees, suffix in ((EVEN, (1, 2, 5, 10), ""), (THREE, (2,), ", 3 weights")):
        # The paper's weights are left unsaid, so that other claims share these runs.
        chosen = weights.case if suffix else {}
        for d in mean_degrees:
            cases[name := f"G(n, {d}/n){suffix}"] = gnp(users, d) | chosen
            formula[name] = theory.gnp_upper_bound(d, *weights)
        cases[name := f"grid{suffix}"] = grid(users) | chosen
        formula[name] = theory.graph_upper_bound(degrees, *weights) / side**2
    runs = runner.repeat(measurements.with_optimum, cases, count)

    bound = {name: each.per_user("upper_bound") for name, each in runs.items()}
    best = {name: each.per_user("optimal_welfare") for name, each in runs.items()}
    tight = {name: each.ratio("optimal_welfare", "upper_bound") for name, each in runs.items()}
    loosest, tightest = min(tight, key=tight.__getitem__), max(tight, key=tight.__getitem__)
    names = list(cases)
    measured = Measured(
        f"On {count * len(cases)} networks of {users:,} users the exact optimum ran from "
        f"{shown(tight[loosest], '.1%')} of the bound on {loosest} to "
        f"{shown(tight[tightest], '.1%')} on {tightest}.",
        named("Proposition 1, per user", formula)
        | named("half of each user's heaviest link", bound)
        | named("optimum per user", best),
        [
            Panel(
                "Network",
                "Welfare per user",
                [
                    Curve("Proposition 1", names, list(formula.values())),
                    Points("half of each user's heaviest link", names, list(bound.values())),
                    Points("exact optimum", names, list(best.values()), 1),
                ],
            )
        ],
    )
    if over := [n for n, r in runs.items() if (r["optimal_welfare"] > r["upper_bound"]).any()]:
        return Finding("fails", f"An optimum exceeded its bound on: {listed(over)}.", measured)
    if wrong := [name for name in cases if not agrees(bound[name], formula[name])]:
        reason = f"The formula is not the mean of the networks' own bounds on: {listed(wrong)}."
        return Finding("fails", reason, measured)
    reason = "No optimum exceeded its network's bound, and the formula gives the bounds' mean."
    return Finding("holds", reason, measured)
