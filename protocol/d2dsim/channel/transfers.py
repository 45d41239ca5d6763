"""The transfers of one round, as the radio sees them: one row each, with its packets' fate."""

from collections.abc import Callable

import numpy as np

from d2dsim.arrays import Array, Flags, Floats, Ints
from d2dsim.channel.clock import NEVER

WAITING, SENDING, UNANSWERED, SENT, OVER = range(5)

_WHOLE = (
    "link", "sender", "receiver",
    "key",  # seeds its backoff and fading
    "start_ns", "end_ns",  # of its turn
    "scaled_from_ns",  # where welfare is scaled by the time left, from when
    "airtime_ns", "last_packet_ns",  # in all, and when the last one ended
    "ack_airtime_ns",  # the receiver's, where the access acknowledges each packet by itself
    "next_tick",  # for a Stream
    # A block of packets is sent, and what is not acknowledged is sent again. These are its bits:
    "block", "unacknowledged", "unsent", "received",
    "strong",  # those that path loss alone did not stop in every try
)  # fmt: skip
_COUNTS = (
    "subchannel",  # -1 until the protocol or the access has chosen
    "packets",  # transmissions, with repeats
    "measured",  # those of them with an SINR
    "passes",  # over this block
    "arrived", "acknowledged", "dropped", "dropped_as_weak",  # of the blocks before
)  # fmt: skip
TRANSFER = np.dtype(
    [(name, np.int64) for name in _WHOLE]
    + [("gain", float), ("luck", float), ("log_sinr", float)]  # luck is uniform on 0 to 1
    + [(name, np.int32) for name in _COUNTS]
    + [("state", np.int8), ("cause", np.int8)]
    + [("blocked", np.int8), ("last_loss", np.int8)]  # outcomes: forced on each packet, and seen
    + [("pinned", bool), ("heard", bool)]  # the protocol chose the subchannel; a pass got through
    + [("ignored", bool)],  # the receiver has decided, and not for this sender
    align=True,
)

Recorder = Callable[[Ints, Ints, int, Ints, Array, bool | Flags], Ints]


def mean_sinr_db(rows: Array) -> Floats:
    """Of each transfer's packets, averaged in dB. NaN if none was measured."""
    measured = np.where(rows["measured"] > 0, rows["measured"], np.nan)
    return rows["log_sinr"] / measured * (10 / np.log(10))


class Transfers:
    """The table. `rows` is replaced as it grows, so hold on to numbers, not to rows.

    A medium access sends packets for a transfer while its state is SENDING. It asks `admit` before
    each, and tells `record` after it. A transfer that stops and goes on is handed over again.
    The round goes on while any is under way.
    """

    def __init__(self) -> None:
        self.rows = np.zeros(0, TRANSFER)
        self.count = 0
        self.packet_ns = 0
        self.limit_ns = NEVER  # the end of the round
        #: Set by the transfers' owner: counts packets, and gives the transfers that stop sending.
        self.recorder: Recorder
        #: Likewise: takes those when the clock has reached their last packet's end, or any that
        #: cannot send in time.
        self.stopped: Callable[[Ints], None]

    def extend(self, count: int) -> Ints:
        """The numbers of so many new rows."""
        first, self.count = self.count, self.count + count
        if self.count > len(self.rows):
            rows, self.rows = self.rows, np.zeros(max(self.count, 2 * first), TRANSFER)
            self.rows[:first] = rows[:first]
        return np.arange(first, self.count)

    def admit(self, numbers: Ints, end_ns: int) -> Ints:
        """Those of the transfers that may send a packet that starts now and ends then."""
        numbers = numbers[self.rows["state"][numbers] == SENDING]
        if end_ns <= self.limit_ns or not len(numbers):
            return numbers
        self.stopped(numbers)
        return numbers[:0]

    def record(
        self,
        numbers: Ints,
        end_ns: int,
        airtime_ns: int,
        outcome: Ints,
        sinr: Array,
        final: bool = True,
    ) -> None:
        """A packet of each of these transfers ends now.

        A try that the access will repeat by itself is not `final`: it only takes airtime.
        """
        ends_ns = np.full(len(numbers), end_ns)
        if len(stopped := self.recorder(numbers, ends_ns, airtime_ns, outcome, sinr, final)):
            self.stopped(stopped)
