"""Every number of a summary, declared once. Summaries, sweeps, plots and reports read this table.

To add one, write a function of a `RoundRecord`, and give it a line in METRICS.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from d2dsim.results import measures as m
from d2dsim.results.record import UNDECIDED, RoundRecord


class Ratio(NamedTuple):
    """Rounds and replications are combined above and below the line, and divided last."""

    top: str
    bottom: str
    factor: float = 1
    if_empty: float | None = None


@dataclass(frozen=True)
class Metric:
    """`rule` says how rounds combine it. Replications are averaged, unless it is a ratio."""

    name: str  # with a dot, it stands in a table of the summary
    label: str
    unit: str | None
    rule: Literal["sum", "mean", "max", "loosest", "over users"] | Ratio
    measure: Callable[[RoundRecord], Any] | None = None  # None if the rule gives it
    when: Callable[[RoundRecord], object] = lambda record: True
    by_kind: bool = False  # it is a dict of counts, in which a missing kind is 0
    per_user: bool = False  # studies also give it over the number of users
    reference: str | None = None  # studies give welfare as a share of it, under this name
    of_rounds: bool = False  # only a run with rounds has it


def _discovered(name: str, label: str, unit: str | None = None) -> Metric:
    return Metric(
        f"discovery.{name}", f"Discovery: {label}", unit, "mean" if unit else "sum",
        lambda r: r.discovery and r.discovery[name], when=lambda r: r.discovery,
    )  # fmt: skip


# fmt: off
METRICS = [
    Metric("users", "Users", None, "sum", lambda r: r.network.users),
    Metric("links", "Links", None, "sum", lambda r: len(r.network.u)),
    Metric("mean_degree", "Mean degree", None, Ratio("links", "users", 2, if_empty=0.0)),
    Metric("pairs", "Pairs", None, "sum", lambda r: len(r.pairs["u"]), per_user=True),
    Metric("half_open", "Half-open users", None, "sum", lambda r: int(r.users["half_open"].sum())),
    Metric("undecided", "Undecided users", None, "sum",
           lambda r: int((r.users["state"] == UNDECIDED).sum())),
    Metric("crashed", "Crashed users", None, "sum", lambda r: r.crashed),
    Metric("left", "Users who left", None, "sum", lambda r: r.left),
    Metric("cut_off", "Rounds cut off", None, "sum", lambda r: int(r.cut_off)),
    Metric("termination_time_s", "Termination time", "s", "mean", m.termination_time_s),
    Metric("decision_time_median_s", "Median decision time", "s", "mean", m.decided_by(0.5)),
    Metric("decision_time_p95_s", "Decision time, 95th percentile", "s", "mean",
           m.decided_by(0.95)),
    Metric("last_event_s", "Last event", "s", "mean", lambda r: r.last_event_s),
    Metric("messages", "Messages", None, "sum", m.messages, by_kind=True, per_user=True),
    Metric("retransmissions", "Retransmissions", None, "sum",
           lambda r: int(r.users["retransmissions"].sum()), per_user=True),
    Metric("receptions", "Receptions", None, "sum", lambda r: r.receptions),
    Metric("lost_receptions", "Lost receptions", None, "sum", lambda r: dict(r.lost_receptions),
           by_kind=True),
    Metric("matched_welfare", "Matched welfare", None, "sum", m.total("pairs", "weight"),
           per_user=True),
    Metric("delivered_welfare", "Delivered welfare", None, "sum", m.total("pairs", "welfare"),
           per_user=True),
    Metric("failure_rate", "Failure rate", None, Ratio("failures", "pairs")),
    Metric("failures", "Failures", None, "sum", m.failures, by_kind=True),
    Metric("handshake_energy_j", "Handshake energy", "J", "sum",
           m.total("users", "handshake_energy_j"), per_user=True),
    Metric("sharing_energy_j", "Sharing energy", "J", "sum", m.total("users", "sharing_energy_j"),
           per_user=True),
    Metric("greedy_welfare", "Greedy's welfare", None, "sum", lambda r: r.greedy[0],
           per_user=True, reference="greedy"),
    Metric("greedy_rounds", "Greedy's iterations", None, "mean", lambda r: r.greedy[1]),
    Metric("upper_bound", "Upper bound", None, "sum", lambda r: r.upper_bound,
           per_user=True, reference="upper_bound"),
    _discovered("time_s", "time", "s"),
    _discovered("links_known", "links known"),
    _discovered("links_one_sided", "links one-sided"),
    _discovered("links_missed", "links missed"),
    Metric("optimal_welfare", "Optimal welfare", None, "sum",
           lambda r: r.optimum.welfare if r.optimum.exact else None,
           when=lambda r: r.wants_optimum, per_user=True, reference="optimum"),
    Metric("optimum_bound", "Bound on the optimum", None, "sum", lambda r: r.optimum.welfare,
           when=lambda r: r.wants_optimum),
    Metric("optimum_method", "Method of the optimum", None, "loosest", lambda r: r.optimum.method,
           when=lambda r: r.wants_optimum),
    Metric("rounds", "Rounds", None, "sum", lambda r: 1, of_rounds=True),
    Metric("termination_time_max_s", "Termination time of the slowest round", "s", "max",
           m.termination_time_s, of_rounds=True),
    Metric("distinct_users", "Distinct users", None, "over users", of_rounds=True),
    Metric("never_matched", "Users never matched", None, "over users", of_rounds=True),
    Metric("welfare_per_round", "Welfare per round", None, Ratio("delivered_welfare", "rounds"),
           of_rounds=True),
    Metric("mean_wait_rounds", "Wait for a partner", "rounds", "over users", of_rounds=True),
    Metric("fairness", "Fairness", None, "over users", of_rounds=True),
]
# fmt: on

NOT_METRICS = ("format_version", "version", "seed", "input", "warnings")  # a summary's other keys
P95 = "termination_time_s_p95"  # over a study's replications

_FIRST = (
    "delivered_welfare_per_user", "delivered_welfare", "matched_welfare", "termination_time_s",
    "failure_rate", "messages.total",
)  # fmt: skip


def study_ratios() -> list[Metric]:
    """What a study gives beyond the numbers of a summary."""
    found = [
        Metric(
            f"{each.name}_per_user", f"{each.label} per user", each.unit, Ratio(each.name, "users")
        )
        for each in METRICS
        if each.per_user
    ]
    for whole in (each for each in METRICS if each.reference):
        for prefix, part in (("", "matched"), ("delivered_", "delivered")):
            name = f"{prefix}share_of_{whole.reference}"
            words = f"{part.title()} share of {whole.label.lower()}"
            found.append(Metric(name, words, None, Ratio(f"{part}_welfare", whole.name)))
    return found


def is_by_kind(name: str) -> bool:
    """Whether a flattened name is the count of one kind, which is 0 where it is missing."""
    return any(each.by_kind and name.startswith(f"{each.name}.") for each in METRICS)


def is_built_in(name: str) -> bool:
    """Whether a summary or a study's tables may have a number or a table of this name."""
    names = {each.name.partition(".")[0] for each in (*METRICS, *study_ratios())}
    return name.partition(".")[0] in {*names, *NOT_METRICS, P95}


def label(name: str) -> str:
    """A caption with its unit. The name of a metric of the user's own is its caption.

    >>> label("sharing_energy_j_per_user"), label("failures.path_loss"), label("my_score")
    ('Sharing energy per user (J)', 'Failures: path loss', 'my_score')
    """
    if name == P95:
        return "Termination time, 95th percentile (s)"
    known = {each.name: each for each in (*METRICS, *study_ratios())}
    table, _, kind = ("", "", "") if name in known else name.partition(".")
    if not (metric := known.get(table or name)):
        return name
    words = f"{metric.label}: {kind.replace('_', ' ')}" if kind else metric.label
    return f"{words} ({metric.unit})" if metric.unit else words


def in_order(names: Iterable[str]) -> list[str]:
    """Those that readers look for first, then the rest as they came."""
    return sorted(names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
