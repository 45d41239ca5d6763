"""The subchannel that a transfer keeps, where its protocol has not chosen one."""

import numpy as np

from d2dsim.arrays import Ints
from d2dsim.channel.access.context import AccessContext
from d2dsim.channel.air import Burst

_WAVES = 32  # senders who listen at one instant go in so many waves, and hear the waves before
_QUIET_SHARE = 0.2  # as LTE mode 4 keeps the fifth of its candidates with the least power


def choose_subchannels(context: AccessContext, numbers: Ints, running: Ints) -> None:
    """Give each of these transfers one, unless it has one. `running` are those under way."""
    rows, count = context.transfers.rows, context.radio.subchannels
    is_new = rows["subchannel"][numbers] < 0
    new = numbers[is_new]
    rows["subchannel"][new] = (rows["luck"][new] * count).astype(int)
    if len(new) and context.sharing.subchannel == "quiet":
        _listen_first(context, new, np.concatenate([running, numbers[~is_new]]))


def _listen_first(context: AccessContext, numbers: Ints, earlier: Ints) -> None:
    """Each sender takes one of the subchannels that are quietest, averaged over fading."""
    rows, air, rng = context.transfers.rows, context.air, context.rng
    count, now_ns = context.radio.subchannels, context.clock.now_ns
    shortlist = max(round(_QUIET_SHARE * count), 1)
    outside = [burst for burst in air.during(now_ns, now_ns + 1) if burst.outside]
    wave = rows["key"][numbers] % _WAVES
    for turn in np.unique(wave):
        now = numbers[wave == turn]
        subchannel = rows["subchannel"][earlier].astype(np.int64)
        keys = rng.integers(2**63, size=len(earlier))
        others = Burst(
            now_ns, now_ns, rows["sender"][earlier], subchannel, rows["gain"][earlier], keys
        )
        heard = [others, *outside] if len(earlier) else outside
        power = air.power_mw(heard, rows["sender"][now], count, now_ns, fading=False)
        quietest = np.lexsort((rng.random(power.shape), power))
        picks = rng.integers(shortlist, size=len(now))
        rows["subchannel"][now] = quietest[np.arange(len(now)), picks]
        earlier = np.concatenate([earlier, now])
