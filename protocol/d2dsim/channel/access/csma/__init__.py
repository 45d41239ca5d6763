"""802.11's distributed coordination function (DCF), on one channel.

`access` holds the users' queues and talks to the round. `medium` owns the state of all stations,
which compiled code moves on: `events` goes from one timer to the next, `exchange` says what a
station sends, `frames` and `field` bring that to the others, `hearing` is what they make of it,
and `backoff` is their countdown.
"""

from d2dsim.channel.access.csma.access import Csma

__all__ = ["Csma"]
