"""The event trace, streamed to a CSV file. docs/reference/results.md describes the columns."""

import csv
import math
from collections.abc import Sequence
from typing import TextIO

from d2dsim.channel.interface import OUTCOMES, RECEIVED
from d2dsim.matching.port import Message
from d2dsim.network.graph import Network
from d2dsim.text import protect

COLUMNS = (
    "round", "time_s", "event", "user", "peer", "message", "kind", "repeat", "cause", "sinr_db",
    "data",
)  # fmt: skip


class Trace:
    """Writes one row for each event. It draws nothing, so it changes no result."""

    def __init__(self, file: TextIO) -> None:
        self._write = csv.writer(file, lineterminator="\n").writerow
        self._write(COLUMNS)
        self._count = 0

    def begin_round(self, number: int, network: Network) -> None:
        self._round = number
        self._labels: dict[int | None, str] = {None: ""}
        self._labels.update((user, protect(network.label(user))) for user in range(network.users))
        self._numbers: dict[Message, int] = {}

    def sent(self, time_ns: float, messages: Sequence[Message]) -> None:
        for message in messages:
            self._count += 1
            number = self._numbers[message] = self._count
            data = message.data
            if message.kind == "accept" and isinstance(data, int) and data in self._labels:
                data = self._labels[data]
            else:
                data = "" if data is None else protect(str(data))
            rest = (number, protect(str(message.kind)), int(message.repeat), "", "", data)
            self._row(time_ns, "send", message.sender, message.to, *rest)

    def receptions(
        self,
        time_ns: float,
        messages: Sequence[Message],
        receivers: Sequence[int],
        outcomes: Sequence[int],
        sinr: Sequence[float] | None,
    ) -> None:
        for k, (message, user, outcome) in enumerate(
            zip(messages, receivers, outcomes, strict=True)
        ):
            event, cause = ("receive", "") if outcome == RECEIVED else ("loss", OUTCOMES[outcome])
            about = (self._numbers[message], protect(str(message.kind)), int(message.repeat))
            sinr_db = "" if sinr is None else _decibels(sinr[k])
            self._row(time_ns, event, user, message.sender, *about, cause, sinr_db, "")

    def event(self, time_ns: float, user: int, what: str, peer: int | None = None) -> None:
        self._row(time_ns, what, user, peer, "", "", "", "", "", "")

    def transfer(self, time_ns: float, sender: int, receiver: int, cause: str, sinr: float) -> None:
        self._row(time_ns, "transfer", sender, receiver, "", "", "", cause, _decibels(sinr), "")

    def _row(self, time_ns: float, event: str, user: int, peer: int | None, *rest: object) -> None:
        seconds, fraction = divmod(int(time_ns), 1_000_000_000)
        time_s = f"{seconds}.{fraction:09d}"
        self._write((self._round, time_s, event, self._labels[user], self._labels[peer], *rest))


def _decibels(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.3f}" if ratio > 0 else ""
