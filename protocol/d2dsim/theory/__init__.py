"""The analysis of Gao, Courcoubetis and Duan, for any weights and probabilities.

The source is "Average-Case Analysis of Greedy Matching for D2D Resource Sharing". Each link
draws its weight independently from `values`, which may come in any order, with `probabilities`,
which are equal unless given. Nothing here shares code with the protocols, so each checks the other.
"""

from d2dsim.theory.bounds import gnp_upper_bound, graph_upper_bound
from d2dsim.theory.gnp import gnp_limit, gnp_tree
from d2dsim.theory.grid import grid_strip_bound
from d2dsim.theory.line import line_limit, line_welfare
from d2dsim.theory.links import chain_length, optimal_welfare
from d2dsim.theory.schedules import central_schedule, flashlinq_schedule

__all__ = [
    "central_schedule",
    "chain_length",
    "flashlinq_schedule",
    "gnp_limit",
    "gnp_tree",
    "gnp_upper_bound",
    "graph_upper_bound",
    "grid_strip_bound",
    "line_limit",
    "line_welfare",
    "optimal_welfare",
]
