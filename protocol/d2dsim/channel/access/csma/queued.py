"""A message while the MAC has it, and the frames that the MAC makes by itself."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from d2dsim.matching.port import Message


class MacOnly(Message):
    """An acknowledgement, or a copy of a frame that has arrived. It counts, but no rules get it."""

    __slots__ = ()


class MacOnlyForData(MacOnly):
    """The same for a transfer's feedback, so that its energy is charged to sharing."""

    __slots__ = ()
    _about_data: ClassVar[bool] = True


@dataclass(slots=True)
class Queued:
    message: Message  # of the current try
    kind: type[Message]
    since_ns: int
    airtime_ns: int
    gain: float
    retries: int = 0
    under_way: bool = False  # on the air, or waiting for its acknowledgement
    arrived: bool = False
    withdrawn: bool = False

    def acknowledgement(self, receiver: int) -> Message:
        return self._mac_only(receiver, self.message.sender, "ack")

    def retry(self) -> None:
        sent, self.retries, self.under_way = self.message, self.retries + 1, False
        if self.arrived:
            self.message = self._mac_only(sent.sender, sent.to, sent.kind, sent.data, repeat=True)
        else:
            self.message = replace(sent, repeat=True)

    @property
    def _mac_only(self) -> type[Message]:
        return MacOnlyForData if self.kind._about_data else MacOnly


@dataclass(slots=True)
class Readings:
    """Implements `matching.port.Measurements`, for one frame."""

    receivers: tuple[int, ...]
    signal_mw: tuple[float, ...]
    sinr: tuple[float, ...]

    def at(self, sender: int, receiver: int) -> tuple[float, float] | None:
        if receiver not in self.receivers or math.isnan(self.sinr[0]):
            return None
        k = self.receivers.index(receiver)
        return 10 * math.log10(self.signal_mw[k]), 10 * math.log10(self.sinr[k])
