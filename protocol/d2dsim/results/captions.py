"""What the axes and columns of a study call a metric."""

_CAPTIONS = {
    "delivered_welfare_per_user": "Delivered welfare per user",
    "matched_welfare_per_user": "Matched welfare per user",
    "failure_rate": "Failure rate",
    "termination_time_s": "Termination time (s)",
    "termination_time_s_p95": "Its 95th percentile",
    "messages_per_user": "Messages per user",
    "share_of_greedy": "Matched share of greedy's welfare",
    "share_of_optimum": "Matched share of the optimum",
}


def label(name: str) -> str:
    return _CAPTIONS.get(name, name)
