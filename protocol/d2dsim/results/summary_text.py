"""A run's summary in words and units, for the terminal, notebooks and the report."""

from typing import Any

from d2dsim.results.metrics import is_built_in


def summary_lines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Pairs of a caption and its value."""
    s, users = summary, summary["users"]
    several = "rounds" in s
    each = "per user and round" if several else "per user"

    def share(amount: float) -> str:
        return f"  ({amount / users:.4g} {each})" if users else ""

    def welfare(name: str) -> str:
        return f"{s[name]:,.8g}{share(s[name])}"

    lines = [("Input", s["input"].get("text", ""))] if "input" in s else []
    if several:
        lines.append(("Rounds", f"{s['rounds']:,}; counts and welfare are summed over them"))
    lines += [
        ("Users", f"{users:,}" + (f"  ({s['distinct_users']:,} distinct)" if several else "")),
        ("Links", f"{s['links']:,}  (mean degree {s['mean_degree']:.3g})"),
    ]
    if found := s.get("discovery"):
        sides = {name: found[f"links_{name}"] for name in ("known", "one_sided", "missed")}
        lines.append(("Discovery", f"{duration(found['time_s'])}; links: {_counts(sides)}"))
    ends = {name: s[name] for name in ("half_open", "undecided", "crashed", "left")}
    time = duration(s["termination_time_s"])
    if several:
        time += f" on average, {duration(s['termination_time_max_s'])} at most"
    kinds = {kind: count for kind, count in s["messages"].items() if kind != "total"}
    lines += [
        ("Matched pairs", f"{s['pairs']:,}" + _detail(ends, "users: ")),
        ("Termination time", time),
        *_decision_times(s),
        ("Messages", f"{s['messages']['total']:,}{share(s['messages']['total'])}"),
        ("Messages by kind", _counts(kinds)),
        ("Retransmissions", f"{s['retransmissions']:,}"),
        (
            "Lost receptions",
            f"{sum(s['lost_receptions'].values()):,}{_detail(s['lost_receptions'])}",
        ),
        ("Matched welfare", welfare("matched_welfare")),
        ("Delivered welfare", welfare("delivered_welfare")),
        ("Failure rate", _failures(s)),
    ]
    for phase in ("handshake", "sharing"):
        if users and (joules := s[f"{phase}_energy_j"]) is not None:
            lines.append((f"Energy, {phase}", f"{1000 * joules / users:,.4g} mJ {each}"))
    iterations = f"{s['greedy_rounds']:,.6g} iterations" + (" on average" if several else "")
    lines += [
        ("Flawless greedy", f"{welfare('greedy_welfare')} in {iterations}"),
        ("Upper bound", welfare("upper_bound")),
    ]
    if s.get("optimal_welfare") is not None:
        lines.append(("Optimum", welfare("optimal_welfare")))
    elif "optimum_bound" in s:
        lines.append(("Optimum, at most", f"{welfare('optimum_bound')}, {s['optimum_method']}"))
    if several:
        lines.append(("Welfare per round", f"{s['welfare_per_round']:,.6g}"))
        if s["mean_wait_rounds"] is not None:
            never = f"{s['never_matched']:,} users never matched"
            lines.append(("Wait for a partner", f"{s['mean_wait_rounds']:.3g} rounds  ({never})"))
        if s["fairness"] is not None:
            lines.append(("Fairness", f"{s['fairness']:.3f}  (Jain's index of users' totals)"))
    own = {name: value for name, value in s.items() if not is_built_in(name)}
    lines += [
        (name, "no value" if value is None else f"{value:,.6g}") for name, value in own.items()
    ]
    return lines


def duration(seconds: float) -> str:
    """
    >>> duration(0.012), duration(2.5)
    ('12 ms', '2.5 s')
    """
    return f"{seconds:,.4g} s" if seconds >= 1 else f"{1000 * seconds:.4g} ms"


def _decision_times(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if (median_s := summary.get("decision_time_median_s")) is None:  # as in a result of 0.1.0
        return []
    p95_s = summary["decision_time_p95_s"]
    return [
        ("Decision time", f"median {duration(median_s)}, 95th percentile {duration(p95_s)}"),
        ("Last event", duration(summary["last_event_s"])),
    ]


def _failures(summary: dict[str, Any]) -> str:
    if summary["failure_rate"] is None:
        return "no pairs"
    return f"{summary['failure_rate']:.1%} of pairs{_detail(summary['failures'])}"


def _counts(counts: dict[str, int]) -> str:
    named = [f"{name.replace('_', ' ')} {count:,}" for name, count in counts.items() if count]
    return ", ".join(named) or "none"


def _detail(counts: dict[str, int], heading: str = "") -> str:
    return f"  ({heading}{_counts(counts)})" if any(counts.values()) else ""
