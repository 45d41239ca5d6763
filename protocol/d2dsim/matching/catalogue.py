"""The built-in protocols, by the names that scenarios use."""

from difflib import get_close_matches

from d2dsim.errors import InputError
from d2dsim.matching.any_free import AnyFree
from d2dsim.matching.augmenting import Augmenting
from d2dsim.matching.greedy import Greedy
from d2dsim.matching.link_aware import LinkAware
from d2dsim.matching.port import Settings
from d2dsim.matching.protocol import Protocol
from d2dsim.matching.ranked import ByDegree
from d2dsim.matching.several import Several

NAMES = ("greedy", "link-aware", "augmenting", "any-free")


def built_in(name: str, settings: Settings) -> type[Protocol]:
    """The class that implements a protocol under these settings."""
    if name not in NAMES:
        nearest = get_close_matches(name.lower(), NAMES, 1)
        raise InputError(
            f'protocol.name must be {", ".join(NAMES)} or "my_module:MyProtocol", not "{name}"'
            + (f"; did you mean {nearest[0]}?" if nearest else "")
        )
    by_degree = settings.tie_break == "degree"
    if name == "any-free" and by_degree:
        raise InputError(
            'protocol.tie_break = "degree" orders links of equal weight, and any-free ignores '
            'weights; leave it out, or use protocol.name = "greedy"'
        )
    if name == "augmenting" and settings.capacity > 1:
        raise InputError(
            "the swaps of augmenting are for one partner a user; set protocol.capacity = 1, or "
            'use protocol.name = "greedy" with tie_break = "degree"'
        )
    own_orders: dict[str, type[Greedy]] = {"link-aware": LinkAware, "any-free": AnyFree}
    order = own_orders.get(name, ByDegree if by_degree else Greedy)
    if name == "augmenting" and settings.passes:
        return _on_top(Augmenting, order)
    return _on_top(Several, order) if settings.capacity > 1 else order


def _on_top(extension: type[Greedy], order: type[Greedy]) -> type[Greedy]:
    """The rules of `extension`, over greedy in the order of `order`."""
    if order is Greedy:
        return extension
    return type(extension.__name__ + order.__name__, (extension, order), {"__module__": __name__})
