"""Totals over many rounds, kept in memory that does not grow with the number of rounds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from d2dsim.simulation.measures import with_ratios
from d2dsim.simulation.rows import Rows

_SUMMED = (
    "pairs", "messages_sent", "retransmissions", "welfare", "handshake_energy_j",
    "sharing_energy_j", "rounds", "matched_rounds",
)  # fmt: skip
_METHODS = ("exact", "lp-bound", "proposition-1-bound")  # tightest first


class Ledger:
    """Adds rounds up. Users who will not be back are handed to `retire` and forgotten."""

    def __init__(self, users_return: bool, retire: Callable[[Rows], None]) -> None:
        self._users_return, self._retire = users_return, retire
        self._sums: dict[str, Any] = {}
        self._users: Rows = {}
        self._rounds, self._longest_s = 0, 0.0
        self._distinct = self._never_matched = self._matched_rounds = 0
        self._welfare = self._welfare_squared = 0.0

    def add(self, numbers: dict[str, Any], users: Rows) -> None:
        self._sums = _added(self._sums, numbers) if self._rounds else numbers
        self._rounds += 1
        self._longest_s = max(self._longest_s, numbers["termination_time_s"])

        matched = (users["pairs"] > 0).astype(int)
        self._matched_rounds += int(matched.sum())
        now = users | {"rounds": np.ones_like(matched), "matched_rounds": matched}
        now["waiting"], now["longest_wait_rounds"] = 1 - matched, 1 - matched
        if before := self._users:
            _, here, there = np.intersect1d(now["user"], before["user"], True, return_indices=True)
            now = {name: column.copy() for name, column in now.items()}
            for name in now.keys() & set(_SUMMED):
                now[name][here] += before[name][there]
            now["waiting"][here] *= before["waiting"][there] + 1
            longest = np.maximum(now["waiting"][here], before["longest_wait_rounds"][there])
            now["longest_wait_rounds"][here] = longest
            away = {name: np.delete(column, there) for name, column in before.items()}
            if self._users_return:
                now = {name: np.concatenate([now[name], away[name]]) for name in now}
            else:
                self._close(away)
        self._users = now

    def finish(self) -> dict[str, Any]:
        """Retire everyone, and give the summary's numbers."""
        order = np.argsort(self._users["user"])
        self._close({name: column[order] for name, column in self._users.items()})
        sums, rounds = with_ratios(self._sums), self._rounds
        waiting_rounds = sums["users"] - self._matched_rounds
        spread = self._distinct * self._welfare_squared
        return sums | {
            "termination_time_s": sums["termination_time_s"] / rounds,
            "greedy_rounds": sums["greedy_rounds"] / rounds,
            "rounds": rounds,
            "termination_time_max_s": self._longest_s,
            "distinct_users": self._distinct,
            "never_matched": self._never_matched,
            "welfare_per_round": sums["delivered_welfare"] / rounds,
            "mean_wait_rounds": waiting_rounds / self._matched_rounds
            if self._matched_rounds
            else None,
            "fairness": self._welfare**2 / spread if spread else None,
        }

    def _close(self, users: Rows) -> None:
        self._distinct += len(users["user"])
        self._never_matched += int((users["matched_rounds"] == 0).sum())
        self._welfare += float(users["welfare"].sum())
        self._welfare_squared += float((users["welfare"] ** 2).sum())
        self._retire({name: column for name, column in users.items() if name != "waiting"})


def _added(first: Any, second: Any) -> Any:
    if isinstance(first, dict):
        names = [name for name in first | second if name != "total"] + ["total"] * (
            "total" in first
        )
        return {name: _added(first.get(name, 0), second.get(name, 0)) for name in names}
    if isinstance(first, str):
        return max(first, second, key=_METHODS.index)
    return None if first is None or second is None else first + second
