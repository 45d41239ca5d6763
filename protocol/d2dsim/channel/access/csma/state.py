"""All that the compiled DCF remembers."""

from typing import NamedTuple

import numpy as np

from d2dsim.arrays import Array, Flags, Ints

CONTENDING, SENDING, ANSWERING = range(3)  # a station's phase. It answers one SIFS after a frame.
FRAME, PACKET, FRAME_ACK, PACKET_ACK = range(4)  # what it sends. A packet is a transfer's.
NONE = -1


def _record(*groups: tuple[type, str]) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for kind, names in groups for name in names.split()], align=True)


STATION = _record(
    # What it hears. Every near frame touches these, so they come first.
    (float, "near_mw far_mw outside_mw"),
    (np.int32, "near_frames"),
    (np.int32, "first_reception"),  # of those that are meant for it
    (np.int32, "locked"),  # the station whose frame it is decoding
    (np.int8, "phase"),
    (np.int8, "transmissions"),  # of its own, with packets that go without backoff
    (bool, "busy"),
    (bool, "garbled"),  # its last frame was, so it waits EIFS in place of DIFS
    (float, "locked_mw locked_outside_mw locked_peak_mw"),
    (np.int64, "locked_at_ns"),
    # Its countdown.
    (np.int64, "ready_ns"),  # when it goes on, with `slots` left
    (np.int64, "sends_at_ns"),  # NEVER while it is frozen, or has nothing to send
    (np.int64, "reserved_ns"),  # the NAV: an acknowledgement is due until then
    (np.int64, "advanced_ns"),  # when it last counted a slot or sent
    (np.int64, "draws"),
    (np.int32, "slots place user"),
    (bool, "skips_backoff"),
    (np.int8, "unanswered"),  # what it sent, while it waits for the acknowledgement
    # The frame that is first in its queue, if frame_ns is not 0, and its transfer.
    (np.int64, "frame_ns frame_since_ns packet_since_ns"),
    (float, "frame_gain own_gain"),
    (np.int32, "frame_to transfer packet_retries"),
    (np.int32, "unrecorded"),  # packets that the transfer's row does not count yet
    (bool, "packet_arrived"),
    # What it sends, or sent last.
    (np.int8, "kind"),
    (np.int32, "to sent_transfer receptions"),
    (np.int64, "key start_ns end_ns"),
    (float, "gain"),
)

# A frame on its way to one of the stations that it is meant for. It is on a list of its receiver
# (`next`), and on one of its frame or else of the spare records (`sibling`).
RECEPTION = _record(
    (float, "signal_mw"),
    (float, "outside_mw"),  # with the fading that this frame meets
    (float, "peak_mw"),  # the most near and outside power while it lasted, with its own
    (float, "far_mw"),  # as it started
    (np.int32, "next sibling sender receiver"),
    (bool, "receiver_sent"),
)
VERDICT = _record((np.int64, "user outcome"), (float, "signal_mw sinr"))
SENT = _record((np.int64, "start_ns end_ns source key"), (float, "gain"))
SOURCE = _record((np.int64, "source key"), (float, "gain"))
TRIED = _record((np.int64, "number end_ns outcome place"), (float, "sinr"), (bool, "final"))

FIRST_SPARE, SPARES, LOGGED, TRIES = range(4)  # the entries of `counts`


class State(NamedTuple):
    stations: Array  # by place
    timers: Ints  # twice a station's place; and one more, its wait for an acknowledgement
    receptions: Array
    verdicts: Array  # on the frame that ended last
    outside: Array  # the sources that are on
    log: Array  # the latest frames
    tries: Array  # packets that have ended, for the transfers' recorder
    counts: Ints
    # The round's own, by user.
    first_neighbour: Ints
    degree: Ints
    neighbours: Ints
    present: Flags
    sends_until_ns: Ints
