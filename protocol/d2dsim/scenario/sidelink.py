"""The keys of `[radio]` for the standard sidelink."""

from typing import Annotated, Any, Literal

from pydantic import Field

from d2dsim.scenario.base import Count, Decibels, Probability, Table, key

_OUTDOORS = {"path_loss": "d2d-outdoor", "frequency_hz": 2e9, "tx_power_dbm": 23.0}
# NR at 30 kHz spacing: 0.5 ms slots, and 20 MHz as 5 subchannels of 10 blocks (TS 38.101-1).
_NR_POOL = _OUTDOORS | {"bandwidth_hz": 3.6e6, "subchannels": 5, "slot_ms": 0.5}

# docs/background/sidelink.md gives each value's source, and what these leave out. Leakage is the
# limit on in-band emission at QPSK (TS 38.101-1 and TS 36.101), as a mean over a subchannel.
PRESETS: dict[str, dict[str, Any]] = {
    # NR's slots and subchannels under slotted random access.
    "sidelink": _NR_POOL | {"window_slots": 32},
    # Mode 2: TS 38.214, 8.1.4, and TS 38.321, 5.22.1.
    "nr-sidelink": _NR_POOL
    | {
        "access": "sidelink",
        "window_slots": 40,
        "harq_repeats": 2,
        "leakage_db": (20.0, 25.0, 30.0, 32.0),
    },
    # Mode 4: TS 36.213, 14.1.1.6, and TS 36.321. 10 MHz as 4 subchannels, with data on 10 blocks.
    "lte-sidelink": _OUTDOORS
    | {
        "access": "sidelink",
        "selection": "lte",
        "bandwidth_hz": 1.8e6,
        "subchannels": 4,
        "slot_ms": 1.0,
        "window_slots": 100,
        "packet_period_ms": 20.0,
        "leakage_db": (21.0, 27.0, 32.0),
    },
}

Repeats = Annotated[Count, Field(le=2)]  # a control message names three resources at most


class SidelinkKeys(Table):
    """NR mode 2 and LTE mode 4."""

    sensing: bool = key(
        True, "Sidelink: avoid what others have reserved. With false, choose at random."
    )
    selection: Literal["nr", "lte"] = key(
        "nr", "Sidelink: take any resource that is not reserved, or one of the quietest of those."
    )
    reservation_threshold_dbm: Decibels = key(
        -90.0, "Sidelink: a reservation counts if received above this, over a whole subchannel."
    )
    candidate_share: Annotated[float, Field(gt=0, le=1)] = key(
        0.2, "Sidelink: the threshold rises by 3 dB until this share of the resources is left."
    )
    control_margin_db: Decibels = key(
        11.0, "Sidelink: a control message needs this much less SINR than its data."
    )
    frame_period_ms: Annotated[float, Field(ge=0, le=1000)] = key(
        100.0, "Sidelink: a user whose frames come at this interval reserves for them. 0: never."
    )
    packet_period_ms: Annotated[float, Field(gt=0, le=1000)] = key(
        10.0, "Sidelink: a transfer reserves for one packet in each period of this length."
    )
    keep_probability: Probability = key(
        0.0, "Sidelink: chance that a user keeps its resources when their counter runs out."
    )
    harq_repeats: Repeats = key(
        0, "Sidelink: repeats reserved for a frame or packet to one user, which success cancels."
    )
    blind_repeats: Repeats = key(
        0, "Sidelink: repeats without feedback, of broadcasts, and of all if `harq_repeats` is 0."
    )
