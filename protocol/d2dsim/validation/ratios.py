"""The claims about the share of the optimum on random graphs and in practice."""

import numpy as np

from d2dsim import theory
from d2dsim.plot.claims import Curve, Level, Panel, Points
from d2dsim.stats import mean_interval
from d2dsim.validation import measurements
from d2dsim.validation.cases import TIES, disk, gnp, grid, line
from d2dsim.validation.evidence import (
    Finding,
    Measured,
    above,
    below,
    by_cases,
    listed,
    named,
    shown,
)
from d2dsim.validation.runner import Runner

GNP_RATIO = 0.79
_DENSE_P = 0.2


def dense_ratio(runner: Runner) -> Finding:
    sizes, count = runner.sample_sizes.dense
    cases = {n: {"network.kind": "gnp", "network.users": n, "network.p": _DENSE_P} for n in sizes}
    runs = runner.repeat(measurements.protocol, cases, count)
    ratio = {n: each.ratio("matched_welfare", "upper_bound") for n, each in runs.items()}
    loss = {n: 1 - each["matched_welfare"] / each["upper_bound"] for n, each in runs.items()}
    first, last = sizes[0], sizes[-1]
    measured = Measured(
        f"At p = {_DENSE_P} the protocol gets {shown(ratio[first], '.1%')} of Proposition 1's "
        f"bound with {first} users, and {shown(ratio[last], '.2%')} with {last:,}.",
        named("over the bound", {f"{n:,} users": each for n, each in ratio.items()}),
        [
            Panel(
                "Users",
                "Ratio to Proposition 1's bound",
                [
                    Points(f"protocol, p = {_DENSE_P}", sizes, list(ratio.values()), joined=True),
                    Level("Proposition 4's limit", 1),
                ],
                log="x",
            )
        ],
    )
    shrinks = above(mean_interval(loss[first] / 2 - loss[last]), 0)
    if shrinks and above(ratio[last], 0.98):
        reason = (
            f"The loss falls from {1 - ratio[first].value:.1%} to {1 - ratio[last].value:.2%} of "
            "the bound, and the optimum lies between the protocol and the bound."
        )
        return Finding("holds", reason, measured)
    if shrinks:
        return Finding("conditional", "The loss falls, but not clearly below 2%.", measured)
    return Finding("fails", "The loss does not clearly halve as the network grows.", measured)


def gnp_ratio(runner: Runner) -> Finding:
    dense = np.geomspace(0.1, 30, 1000).tolist()
    limit = [theory.gnp_limit(d) / theory.gnp_upper_bound(d) for d in dense]
    tree = [theory.gnp_tree(d).welfare / theory.gnp_upper_bound(d) for d in dense]
    hardest = round(dense[int(np.argmin(limit))], 2)

    users, count = runner.sample_sizes.optimum
    degrees = sorted({0.5, 1, hardest, 3.5, 5, 7, 10, 20})
    runs = runner.repeat(measurements.with_optimum, {d: gnp(users, d) for d in degrees}, count)
    to_bound = {d: each.ratio("matched_welfare", "upper_bound") for d, each in runs.items()}
    to_best = {d: each.ratio("matched_welfare", "optimal_welfare") for d, each in runs.items()}
    worst = min(to_best, key=to_best.__getitem__)
    measured = Measured(
        f"On {users:,} users, from d = {degrees[0]} to {degrees[-1]}, the least share of the exact "
        f"optimum is {shown(to_best[worst], '.1%')}, at d = {worst}. At d = {hardest} the protocol "
        f"gets {shown(to_best[hardest], '.1%')} of the optimum and "
        f"{shown(to_bound[hardest], '.1%')} of Proposition 1's bound.",
        named("least ratio to the bound", {"tree formula": min(tree), "exact limit": min(limit)})
        | named("over the bound", {f"d = {d}": each for d, each in to_bound.items()})
        | named("over the optimum", {f"d = {d}": each for d, each in to_best.items()}),
        [
            Panel(
                "Mean degree d",
                "Performance ratio",
                [
                    Points("protocol, to the exact optimum", degrees, list(to_best.values()), 1),
                    Points("protocol, to Proposition 1's bound", degrees, list(to_bound.values())),
                    Curve("exact limit, to the bound", dense, limit),
                    Curve("tree formula, to the bound", dense, tree, 2, dashed=True),
                    Level("the paper's 79%", GNP_RATIO),
                ],
                log="x",
            )
        ],
    )
    if short := [str(d) for d, ratio in to_best.items() if not above(ratio, GNP_RATIO)]:
        under = any(below(ratio, GNP_RATIO) for ratio in to_best.values())
        reason = f"The share of the optimum is not clearly above 79% at d = {', '.join(short)}."
        return Finding("fails" if under else "conditional", reason, measured)
    reason = (
        "The share of the optimum is clearly above 79% at every d measured. The paper's figure "
        f"divides by the bound: its tree formula falls to {min(tree):.3%} of that, and the exact "
        f"limit to {min(limit):.3%}, which is {'under' if min(limit) < GNP_RATIO else 'over'} 79%."
    )
    if min(tree) < GNP_RATIO or any(below(ratio, GNP_RATIO) for ratio in to_bound.values()):
        reason += " The formula or the protocol falls short of 79% of the bound."
        return Finding("conditional", reason, measured)
    if not above(to_bound[hardest], GNP_RATIO):
        reason += " These runs cannot tell on which side of 79% of the bound the protocol lies."
    return Finding("holds", reason, measured)


def ten_percent_loss(runner: Runner) -> Finding:
    users, count = runner.sample_sizes.optimum
    cases = {
        "line": line(users),
        "grid": grid(users),
        "grid, shuffled IDs": grid(users) | TIES["shuffled IDs"],
        **{f"disk, {range_m} m": disk(users, range_m) for range_m in (10, 20, 30)},
        **{f"G(n, {d}/n)": gnp(users, d) for d in (1, 2, 5)},
    }
    runs = runner.repeat(measurements.with_optimum, cases, count)
    ratio = {name: each.ratio("matched_welfare", "optimal_welfare") for name, each in runs.items()}
    measured = Measured(
        f"Shares of the exact optimum on {users:,} users: "
        + listed(f"{name} {shown(each, '.1%')}" for name, each in ratio.items())
        + ".",
        named("over the optimum", ratio),
        [
            Panel(
                "Network",
                "Ratio to the exact optimum",
                [Points("protocol", list(ratio), list(ratio.values())), Level("10% loss", 0.9)],
            )
        ],
    )
    within = [name for name, each in ratio.items() if above(each, 0.9)]
    over = [name for name, each in ratio.items() if below(each, 0.9)]
    reason = f"The loss is clearly under 10% on {len(within)} of {len(ratio)} networks."
    if over:
        most = 1 - min(ratio.values()).value
        reason += f" It is clearly more, up to {most:.1%}, on: {listed(over)}."
    if close := [name for name in ratio if name not in within + over]:
        reason += f" Too close to tell: {listed(close)}."
    return Finding(by_cases(name in within for name in ratio), reason, measured)
