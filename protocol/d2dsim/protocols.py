"""The built-in protocols as classes, to subclass.

Give one, or a subclass, as `protocol.name`. Each is a `d2dsim.Protocol` and uses only what that
offers. What stays stable is that interface and the rules that they follow, not their other
methods and attributes. `help(d2dsim.protocols.Greedy)` shows how to build on one.
"""

from d2dsim.matching.adaptive import Adaptive
from d2dsim.matching.any_free import AnyFree
from d2dsim.matching.augmenting import Augmenting
from d2dsim.matching.greedy import Greedy
from d2dsim.matching.link_aware import LinkAware

__all__ = ["Adaptive", "AnyFree", "Augmenting", "Greedy", "LinkAware"]
