"""The event trace, streamed to a CSV file. docs/reference/results.md describes the columns."""

import csv
import math
from collections.abc import Sequence
from typing import TextIO

import numpy as np

from d2dsim.arrays import Array, Floats, Ints
from d2dsim.channel.interface import OUTCOMES, RECEIVED
from d2dsim.channel.transfers import mean_sinr_db
from d2dsim.matching.port import Message
from d2dsim.network.graph import Network
from d2dsim.results.record import CAUSES
from d2dsim.text import protect

COLUMNS = (
    "round", "time_s", "event", "user", "peer", "message", "kind", "repeat", "cause", "sinr_db",
    "data", "airtime_s", "subchannel",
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

    def sent(
        self, time_ns: int, messages: Sequence[Message], airtime_ns: int, subchannel: Ints | None
    ) -> None:
        for k, message in enumerate(messages):
            self._count += 1
            number = self._numbers[message] = self._count
            data = message.data
            if message.kind == "accept" and isinstance(data, int) and data in self._labels:
                data = self._labels[data]
            else:
                data = _text(data)
            rest = (number, protect(str(message.kind)), int(message.repeat), "", "", data)
            air = ("", "") if subchannel is None else (_seconds(airtime_ns), subchannel[k])
            self._row(time_ns, "send", message.sender, message.to, *rest, *air)

    def receptions(
        self,
        time_ns: int,
        messages: Sequence[Message],
        receivers: Sequence[int],
        outcomes: Sequence[int],
        sinr: Sequence[float] | Floats | None,
    ) -> None:
        for k, (message, user, outcome) in enumerate(
            zip(messages, receivers, outcomes, strict=True)
        ):
            event, cause = ("receive", "") if outcome == RECEIVED else ("loss", OUTCOMES[outcome])
            about = (self._numbers[message], protect(str(message.kind)), int(message.repeat))
            sinr_db = "" if sinr is None else _decibels(sinr[k])
            self._row(time_ns, event, user, message.sender, *about, cause, sinr_db, "", "", "")

    def event(
        self,
        time_ns: int,
        user: int | None,
        what: str,
        peer: int | None = None,
        data: object = None,
    ) -> None:
        self._row(time_ns, what, user, peer, "", "", "", "", "", _text(data), "", "")

    def packets(
        self, end_ns: Ints, airtime_ns: int, transfers: Array, outcome: Ints, sinr: Floats
    ) -> None:
        """Packets that end at these times, each with its transfer's row."""
        for k in np.argsort(end_ns, kind="stable").tolist():
            row, cause = transfers[k], OUTCOMES[outcome[k]] if outcome[k] != RECEIVED else ""
            rest = (cause, _decibels(sinr[k]), "", _seconds(airtime_ns), row["subchannel"])
            self._row(end_ns[k], "packet", row["sender"], row["receiver"], "", "", "", *rest)

    def transfers(self, time_ns: int, transfers: Array) -> None:
        """Transfers that end now."""
        for row, sinr_db in zip(transfers, mean_sinr_db(transfers).tolist(), strict=True):
            rest = (
                CAUSES[row["cause"]],
                "" if math.isnan(sinr_db) else f"{sinr_db:.3f}",
                "",
                "",
                "",
            )
            self._row(time_ns, "transfer", row["sender"], row["receiver"], "", "", "", *rest)

    def _row(
        self, time_ns: int, event: str, user: int | None, peer: int | None, *rest: object
    ) -> None:
        labels = self._labels
        self._write((self._round, _seconds(time_ns), event, labels[user], labels[peer], *rest))


def _seconds(time_ns: int) -> str:
    seconds, fraction = divmod(int(time_ns), 1_000_000_000)
    return f"{seconds}.{fraction:09d}"


def _decibels(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.3f}" if ratio > 0 else ""


def _text(data: object) -> str:
    return "" if data is None else protect(str(data))
