"""Each user's totals over many rounds, and the metrics that follow from them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from d2dsim.results.record import Rows

_SUMMED = (
    "pairs", "half_open", "messages_sent", "retransmissions", "welfare", "handshake_energy_j",
    "sharing_energy_j", "rounds", "matched_rounds",
)  # fmt: skip


class UserTotals:
    """Users who will not be back are handed to `retire` and forgotten."""

    def __init__(self, users_return: bool, retire: Callable[[Rows], None]) -> None:
        self._users_return, self._retire = users_return, retire
        self._users: Rows = {}
        self._distinct = self._never_matched = self._rounds = self._matched_rounds = 0
        self._welfare = self._welfare_squared = 0.0

    def add(self, users: Rows) -> None:
        matched = (users["pairs"] > 0).astype(int)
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
        """Retire everyone, and give the metrics whose rule is "over users"."""
        order = np.argsort(self._users["user"])
        self._close({name: column[order] for name, column in self._users.items()})
        matched, spread = self._matched_rounds, self._distinct * self._welfare_squared
        return {
            "distinct_users": self._distinct,
            "never_matched": self._never_matched,
            "mean_wait_rounds": (self._rounds - matched) / matched if matched else None,
            "fairness": self._welfare**2 / spread if spread else None,
        }

    def _close(self, users: Rows) -> None:
        self._distinct += len(users["user"])
        self._never_matched += int((users["matched_rounds"] == 0).sum())
        self._rounds += int(users["rounds"].sum())
        self._matched_rounds += int(users["matched_rounds"].sum())
        self._welfare += float(users["welfare"].sum())
        self._welfare_squared += float((users["welfare"] ** 2).sum())
        self._retire({name: column for name, column in users.items() if name != "waiting"})
