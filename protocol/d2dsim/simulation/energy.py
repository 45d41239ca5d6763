"""What each user's battery gives for the handshake and for sharing, from its time on the air.

A user listens whenever it does not send: until the handshake ends, as it must keep answering, and
during its own transfers. No time is charged twice, and none after the user has gone.
"""

import numpy as np

from d2dsim.arrays import Floats, Ints
from d2dsim.channel.clock import NS_PER_S
from d2dsim.scenario.channel import OVER_THE_AIR
from d2dsim.simulation.round import Round


def energy_j(played: Round) -> tuple[Floats | None, Floats | None]:
    """For the handshake and for sharing; None for a phase without a radio."""
    scenario, users = played.context.scenario, played.context.network.users
    if played.radio is None:
        return None, None
    presence, traffic = played.presence, played.delivery.traffic
    gone_s = np.where(presence.gone, presence.gone_s, np.inf)
    end_s = np.minimum(gone_s, played.handshake.end_ns / NS_PER_S)
    transmit_w, listen_w = scenario.energy.transmit_w, scenario.energy.listen_w

    def per_user(who: Ints, amount: Floats) -> Floats:
        return np.bincount(who, amount, users).astype(float)

    answering_s = np.zeros(users)
    answering_s[list(traffic.answering_ns)] = np.array([*traffic.answering_ns.values()]) / NS_PER_S
    handshake_j = sharing_j = None
    overlap_s = np.zeros(users)  # of transfers with the handshake
    if scenario.channel.sharing in OVER_THE_AIR:
        rows = played.transfers.rows[: played.transfers.count]
        sender, start_s, turn_ends_s = (
            rows["sender"],
            *(rows[name] / NS_PER_S for name in ("start_ns", "end_ns")),
        )
        cut_s = np.maximum(rows["last_packet_ns"] / NS_PER_S - gone_s[sender], 0)
        sending_s = per_user(sender, rows["airtime_ns"] / NS_PER_S - cut_s) + answering_s
        sending_s += per_user(rows["receiver"], rows["ack_airtime_ns"] / NS_PER_S)
        on_s = np.zeros(users)
        for who, counts in ((sender, True), (rows["receiver"], ~rows["ignored"])):
            on_s += per_user(who, counts * (np.minimum(turn_ends_s, gone_s[who]) - start_s).clip(0))
            overlap_s += per_user(
                who, counts * (np.minimum(turn_ends_s, end_s[who]) - start_s).clip(0)
            )
        sharing_j = transmit_w * sending_s + listen_w * (on_s - sending_s).clip(0)
    if scenario.channel.handshake in OVER_THE_AIR:
        sending_s = -answering_s
        for airtime_ns, senders in traffic.senders.items():
            sending_s += np.bincount(senders, minlength=users) * (airtime_ns / NS_PER_S)
        sending_s = sending_s.clip(0, (gone_s - presence.arrives_s).clip(0))
        listening_s = (end_s - presence.arrives_s - sending_s - overlap_s).clip(0)
        handshake_j = transmit_w * sending_s + listen_w * listening_s
    return handshake_j, sharing_j
