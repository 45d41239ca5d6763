"""The summary's fields as captions with units, for the axes of curves."""

from collections.abc import Iterable

_UNITS = {"_s": "s", "_ms": "ms", "_j": "J", "_m": "m", "_db": "dB", "_dbm": "dBm", "_hz": "Hz"}
_FIRST = (
    "delivered_welfare_per_user", "delivered_welfare", "matched_welfare", "termination_time_s",
    "failure_rate", "messages.total",
)  # fmt: skip


def caption(name: str) -> str:
    """
    >>> caption("termination_time_s"), caption("failures.path_loss")
    ('Termination time (s)', 'Failures: path loss')
    """
    unit = ""
    for suffix, symbol in _UNITS.items():
        if name.endswith(suffix) and not name.endswith(f"_per{suffix}"):
            name, unit = name.removesuffix(suffix), f" ({symbol})"
    words = name.replace("_", " ").replace(".", ": ")
    return words[:1].upper() + words[1:] + unit


def in_order(names: Iterable[str]) -> list[str]:
    """Those that readers look for first, then the rest as they came."""
    return sorted(names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
