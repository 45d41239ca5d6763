"""The standard sidelink: NR mode 2 and LTE mode 4.

A frame or a transfer gets a `Grant` of resources, each some slots on one subchannel. Every
transmission announces the grant's later resources, and goes into the `History`. Nobody listens as
that happens. When a user has to select, `sensing` works out from the history what it heard, and
`candidates` chooses among what is left. `Sidelink` keeps the calendar of all that.
"""

from d2dsim.channel.access.sidelink.access import Sidelink

__all__ = ["Sidelink"]
