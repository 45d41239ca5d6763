"""What the paper says, and the rule by which each claim is judged.

The paper is Gao, Courcoubetis and Duan, "Average-Case Analysis of Greedy Matching for D2D Resource
Sharing". The last two claims are from the abstract of its journal version.
evidence.py defines "clearly" and "agrees".
"""

from collections.abc import Callable
from typing import NamedTuple

from d2dsim.validation import (
    beyond,
    bounds,
    lattices,
    ratios,
    real_data,
    sharing_range,
    timing,
    trees,
    worst_case,
)
from d2dsim.validation.evidence import Finding, Measured
from d2dsim.validation.runner import Runner


class Claim(NamedTuple):
    says: str
    rule: str
    test: Callable[[Runner], Finding]


class Question(NamedTuple):
    asks: str
    measure: Callable[[Runner], Measured]


_BY_CASES = "It holds if every case passes, fails if none does, and is otherwise conditional."
_IN_TIME = (
    "A case passes if Algorithm 1's iterations grow logarithmically, and in every run the protocol "
    f"gets Algorithm 1's welfare within two latencies an iteration. {_BY_CASES}"
)
_ABSTRACT = (
    "Only the abstract of the journal version was read. It names no weights, so the claim is read "
    "as the worst case over their distributions."
)

CLAIMS = {
    "half-optimum": Claim(
        "Greedy matching gets at least half the optimum, and three links reach that bound.",
        "It fails if any graph gives under half of its exact optimum. Otherwise it holds if three "
        "links give at most 50.1%, and is conditional if they give more.",
        bounds.half_optimum,
    ),
    "upper-bound": Claim(
        "Proposition 1: the expected optimum is at most half the sum of each user's expected "
        "heaviest link.",
        "It holds if no exact optimum exceeds its own network's bound, and the formula agrees with "
        "the mean of those bounds on every kind of network. Otherwise it fails.",
        bounds.upper_bound,
    ),
    "line-welfare": Claim(
        "A recurrence gives the expected greedy welfare of a line, for any number of weights.",
        "A set of weights passes if the recurrence equals the protocol's exact mean for 2 to 5 "
        f"users, and it and its limit agree with the protocol on a long line. {_BY_CASES}",
        lattices.line_welfare,
    ),
    "grid-ratio": Claim(
        "Proposition 2: on a large grid with weights 1 and 2 equally likely, greedy matching gets "
        "at least 84.9% of the optimum.",
        "A way of breaking ties passes if it gets clearly over 84.9% of the exact optimum. "
        f"{_BY_CASES} It is also conditional if the proof's ratio to Proposition 1's bound is "
        "under 84.9%, or clearly above a measured one.",
        lattices.grid_ratio,
    ),
    "line-rounds": Claim(
        "On a line, Algorithm 1 takes O(log n) iterations.", _IN_TIME, timing.line_rounds
    ),
    "grid-rounds": Claim(
        "Proposition 3: on a grid, Algorithm 1 takes O(log n) iterations.",
        _IN_TIME,
        timing.grid_rounds,
    ),
    "dense-ratio": Claim(
        "Proposition 4: on G(n, p) with constant p, the performance ratio tends to 100%.",
        "It fails unless the loss against Proposition 1's bound clearly more than halves from the "
        "smallest network to the largest. It holds if the loss there is also clearly under 2%, and "
        "is otherwise conditional.",
        ratios.dense_ratio,
    ),
    "sparse-rounds": Claim(
        "Proposition 5: on G(n, d/n), Algorithm 1 takes O(log n) iterations if d < 2 / max p_k.",
        f"Only cases below the threshold count. {_IN_TIME}",
        timing.sparse_rounds,
    ),
    "tree-approximation": Claim(
        "Proposition 6: a Poisson tree approximates G(n, d/n). The error is under 0.05% for d < 1, "
        "and under 1% up to d = 10.",
        "Runs cannot resolve 0.05%, so errors are taken from the exact limit of G(n, d/n), "
        "provided that the protocol agrees with that limit. It holds if all are within the "
        "paper's, fails if one for d < 1 is not, and is otherwise conditional. If the protocol "
        "disagrees with the limit, only errors that the runs show clearly count, and it cannot "
        "hold.",
        trees.tree_approximation,
    ),
    "tree-equation": Claim(
        "Proposition 7: one equation for each weight gives the chances of a proposal on the tree.",
        "A form of the equation is right for a set of weights unless its welfare is clearly over "
        "1% from the protocol's. It holds if the printed form is right for every set. It is "
        "conditional if that is right for some and the corrected form for all. Otherwise it "
        "fails.",
        trees.tree_equation,
    ),
    "gnp-ratio": Claim(
        "On G(n, d/n), greedy matching gets over 79% of the optimum for every d.",
        "It fails if the share of the exact optimum is clearly under 79% at some d. It holds if "
        "that is clearly over 79% at every d, the tree formula reaches 79% of Proposition 1's "
        "bound, and the protocol is nowhere clearly under 79% of the bound. Otherwise it is "
        "conditional. Runs cannot resolve the last hundredth of a percent of the bound; the exact "
        "limit gives it.",
        ratios.gnp_ratio,
    ),
    "ten-percent-loss": Claim(
        "In many practical cases the average loss against the optimum is at most 10%.",
        f"A network passes if it gets clearly over 90% of its exact optimum. {_BY_CASES}",
        ratios.ten_percent_loss,
    ),
    "real-data": Claim(
        "G(n, d/n) approximates the welfare of users in a real building, best at large d.",
        'The paper gives no figure, so "approximates" is read as not clearly over 5% off. It holds '
        "if the tree formula is that close at every range, is conditional if it is at the longest, "
        "and otherwise fails.",
        real_data.real_data,
    ),
    "range-tradeoff": Claim(
        "With failures, welfare first rises and then falls with the range. Without, it only rises.",
        "It fails unless some range delivers clearly more than both the shortest and the longest. "
        "It is conditional if welfare without failures clearly falls anywhere, and otherwise "
        "holds.",
        sharing_range.range_tradeoff,
    ),
    "line-worst-case": Claim(
        f"On a line, greedy matching gets over 86.5% of the optimum. {_ABSTRACT}",
        "It fails if the protocol gets clearly under 86.5% of the exact optimum with any weights, "
        "or the recurrence's worst case does not round to that. It holds if that worst case is "
        "over 86.5%, and is otherwise conditional.",
        worst_case.on_line,
    ),
    "grid-worst-case": Claim(
        f"On a grid, greedy matching gets over 76% of the optimum. {_ABSTRACT}",
        "It fails if the protocol gets clearly under 76% of the exact optimum with any weights. It "
        "holds if it gets clearly more with all of them, and is otherwise conditional.",
        worst_case.on_grid,
    ),
}

BEYOND = {
    "jitter": Question("What does jitter cost in time and messages?", beyond.jitter),
    "loss": Question("What does the loss of messages cost in time and messages?", beyond.loss),
    "contention": Question(
        "What does a shared radio cost in time and messages?", beyond.contention
    ),
}
