"""Warnings about a run's outcome, which travel with its numbers."""

from collections.abc import Iterator
from typing import Any

from d2dsim.scenario.model import Scenario


def outcome_warnings(numbers: dict[str, Any], scenario: Scenario) -> Iterator[str]:
    if numbers["users"] > 1 and not numbers["links"]:
        yield "The network has no links, so nobody can be matched."
    if numbers["undecided"]:
        yield (
            f"The deadline left {numbers['undecided']:,} users undecided. termination_time_s is "
            "that of the last user who did decide; the median and percentile leave them out too."
        )
    elif numbers["cut_off"]:
        yield (
            "The deadline cut the handshake off while messages or timers were under way, such as "
            "those of swaps. Without it, the pairs, times and counts may differ."
        )
    if numbers["half_open"]:
        yield (
            f"{numbers['half_open']:,} users are half-open: each committed to a neighbour who did "
            "not commit back. That is worth nothing."
        )
    matched, greedy = numbers["matched_welfare"], numbers["greedy_welfare"]
    if scenario.protocol.name == "greedy" and matched < 0.995 * greedy:
        yield f"The handshake matched {1 - matched / greedy:.1%} less welfare than a flawless one."
    if numbers.get("optimum_method", "exact") != "exact":
        yield (
            "The network is too large for the exact optimum. optimum_bound is an upper bound "
            f"({numbers['optimum_method']}), and optimal_welfare is empty."
        )
