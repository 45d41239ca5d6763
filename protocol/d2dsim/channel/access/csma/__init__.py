"""802.11's distributed coordination function (DCF), on one channel.

`access` holds the users' queues and talks to the round. `medium` owns the state of all stations,
which compiled code moves on: `events` from one start or end of a frame to the next, `hearing`
for what each station makes of it, and `backoff` for its countdown.
"""

from d2dsim.channel.access.csma.access import Csma

__all__ = ["Csma"]
