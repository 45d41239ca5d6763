"""The claims about the tree approximation of G(n, d/n), and about its equation."""

import numpy as np

from d2dsim import theory
from d2dsim.plot.claims import Curve, Level, Panel, Points
from d2dsim.stats import Estimate
from d2dsim.validation import measurements
from d2dsim.validation.cases import EVEN, THREE, Weights, gnp
from d2dsim.validation.evidence import (
    CLEAR,
    Finding,
    Measured,
    agrees,
    error_of,
    listed,
    named,
    shown,
)
from d2dsim.validation.runner import Runner

SPARSE_ERROR, ERROR = 0.0005, 0.01  # the paper's, for d < 1 and for d up to 10
_DEGREES = (0.5, 0.9, 2, 5, 10)
_WEIGHTS = (EVEN, Weights((1, 2), (0.8, 0.2)), Weights((1, 2), (0.2, 0.8)), THREE)
_EQUATION_DEGREE = 2  # low enough that the tree's own error is small


def tree_approximation(runner: Runner) -> Finding:
    users, count = runner.sample_sizes.tree
    runs = runner.repeat(measurements.protocol, {d: gnp(users, d) for d in _DEGREES}, count)
    welfare = {d: each.per_user() for d, each in runs.items()}
    error = {d: error_of(theory.gnp_tree(d).welfare, each) for d, each in welfare.items()}
    exact = {
        d: theory.gnp_tree(d).welfare / theory.gnp_limit(d) - 1
        for d in (np.arange(1, 201) / 20).tolist()
    }
    sparse = max(abs(each) for d, each in exact.items() if d < 1)
    measured = Measured(
        f"On {users:,} users the tree formula is off by "
        + listed(f"{shown(each, '+.2%')} at d = {d}" for d, each in error.items())
        + f". Against the exact limit it is off by at most {sparse:.4%} for d < 1, and by "
        f"{exact[10]:+.2%} at d = 10.",
        named("welfare per user", {f"d = {d}": each for d, each in welfare.items()})
        | named("error against the protocol", {f"d = {d}": each for d, each in error.items()})
        | named("error against the exact limit", {f"d = {d}": exact[d] for d in error}),
        [
            Panel(
                "Mean degree d",
                "Error of the tree formula (%)",
                [
                    Points("against the protocol", _DEGREES, [_percent(e) for e in error.values()]),
                    Curve(
                        "against the exact limit", list(exact), [100 * e for e in exact.values()]
                    ),
                    Level("the paper's 1%", 100 * ERROR),
                ],
            )
        ],
    )

    if all(agrees(each, theory.gnp_limit(d)) for d, each in welfare.items()):
        too_far = [d for d, each in exact.items() if abs(each) >= _allowed(d)]
        basis = "The exact limit decides, as the protocol agrees with it at every d measured."
        noise = min(each.half_width for d, each in error.items() if d < 1)
        if CLEAR * noise > SPARSE_ERROR:
            basis += f" Runs good to {noise:.2%} could not resolve an error of 0.05% themselves."
    else:
        too_far = [d for d, each in error.items() if not agrees(each, 0, _allowed(d))]
        basis = "The protocol disagrees with the exact limit, so the runs alone decide."
        if not too_far:
            reason = f"{basis} They show no error too large, but cannot resolve one of 0.05%."
            return Finding("conditional", reason, measured)
    if not too_far:
        return Finding("holds", f"The error is within the paper's at every d. {basis}", measured)
    if too_far[0] < 1:
        reason = f"The error is over 0.05% at d = {too_far[0]:g}. {basis}"
        return Finding("fails", reason, measured)
    reason = (
        f"The error is within the paper's until about d = {too_far[0]:.2g}, where it passes 1%."
    )
    return Finding("conditional", f"{reason} {basis}", measured)


def _allowed(mean_degree: float) -> float:
    return SPARSE_ERROR if mean_degree < 1 else ERROR


def _percent(share: Estimate) -> Estimate:
    return Estimate(*(100 * each for each in share))


def tree_equation(runner: Runner) -> Finding:
    (users, count), d = runner.sample_sizes.welfare, _EQUATION_DEGREE
    runs = runner.repeat(
        measurements.protocol, {str(w): gnp(users, d) | w.case for w in _WEIGHTS}, count
    )
    welfare = {name: each.per_user() for name, each in runs.items()}
    printed = {str(w): theory.gnp_tree(d, *w, as_printed=True).welfare for w in _WEIGHTS}
    corrected = {str(w): theory.gnp_tree(d, *w).welfare for w in _WEIGHTS}
    names = list(runs)
    measured = Measured(
        f"Welfare per user at d = {d}. "
        + " ".join(
            f"With {name}: {shown(welfare[name])}; as printed {printed[name]:.4f}, corrected "
            f"{corrected[name]:.4f}."
            for name in names
        ),
        named("welfare per user", welfare)
        | named("as printed", printed)
        | named("corrected", corrected),
        [
            Panel(
                f"Chances of the weights, at d = {d}",
                "Welfare per user",
                [
                    Curve("Proposition 7 as printed", names, list(printed.values()), 1),
                    Curve("corrected", names, list(corrected.values())),
                    Points("protocol", names, list(welfare.values()), 6),
                ],
            )
        ],
    )
    misprinted, wrong = (
        [name for name in names if not agrees(error_of(formula[name], welfare[name]), 0, ERROR)]
        for formula in (printed, corrected)
    )
    if not misprinted:
        return Finding("holds", "As printed, it agrees with the protocol in every case.", measured)
    if wrong or misprinted == names:
        reason = f"As printed, it disagrees with the protocol for: {listed(misprinted)}."
        if wrong:
            reason += f" With p_k for p_K it disagrees for: {listed(wrong)}."
        return Finding("fails", reason, measured)
    reason = (
        f"As printed, it is clearly wrong for: {listed(misprinted)}. With p_k for the p_K in its "
        "exponent it agrees with the protocol in every case, so the fault is a misprint. The two "
        "forms coincide for equally likely weights, which are all that the paper's results use."
    )
    return Finding("conditional", reason, measured)
