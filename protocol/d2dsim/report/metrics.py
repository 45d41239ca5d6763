"""The summary's fields as captions with units, for the axes of curves."""

import re
from collections.abc import Iterable

_UNITS = {"s": "s", "j": "J"}
_UNIT = re.compile(r"(?:(?<=time)|(?<=max)|(?<=energy))_([sj])(?=_|$)")
_FIRST = (
    "delivered_welfare_per_user", "delivered_welfare", "matched_welfare", "termination_time_s",
    "failure_rate", "messages.total",
)  # fmt: skip


def caption(name: str) -> str:
    """
    >>> caption("termination_time_s"), caption("failures.path_loss")
    ('Termination time (s)', 'Failures: path loss')
    >>> caption("sharing_energy_j_per_user")
    'Sharing energy per user (J)'
    """
    unit = "".join(f" ({_UNITS[found]})" for found in _UNIT.findall(name))
    words = _UNIT.sub("", name).replace("_p95", ", 95th percentile")
    words = words.replace("_", " ").replace(".", ": ")
    return words[:1].upper() + words[1:] + unit


def in_order(names: Iterable[str]) -> list[str]:
    """Those that readers look for first, then the rest as they came."""
    return sorted(names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
