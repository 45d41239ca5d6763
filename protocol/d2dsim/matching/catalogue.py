"""The built-in protocols by the names that scenarios use, and what the settings add to them."""

from difflib import get_close_matches

from d2dsim.errors import InputError
from d2dsim.matching.adaptive import Adaptive
from d2dsim.matching.any_free import AnyFree
from d2dsim.matching.augmenting import Augmenting
from d2dsim.matching.greedy import Greedy
from d2dsim.matching.link_aware import LinkAware
from d2dsim.matching.port import Settings
from d2dsim.matching.protocol import Protocol
from d2dsim.matching.ranked import ByDegree, Ranked
from d2dsim.matching.several import Several

_KEYS = ("tie_break", "max_retries", "capacity", "passes", "options")

# Each name's rules, and the keys of [protocol] that they read.
_BUILT_IN: dict[str, tuple[type[Greedy], tuple[str, ...]]] = {
    "greedy": (Greedy, ("tie_break", "max_retries", "capacity")),
    "link-aware": (LinkAware, ("tie_break", "max_retries", "capacity")),
    "augmenting": (Augmenting, ("tie_break", "max_retries", "capacity", "passes")),
    "any-free": (AnyFree, ("max_retries", "capacity")),
    "adaptive": (Adaptive, ("max_retries", "capacity")),
}


def built_in(name: str, settings: Settings) -> type[Protocol]:
    """The class that implements a protocol under these settings."""
    if name not in _BUILT_IN:
        nearest = get_close_matches(name.lower(), _BUILT_IN, 1)
        raise InputError(
            f'protocol.name must be {", ".join(_BUILT_IN)} or "my_module:MyProtocol", not "{name}"'
            + (f"; did you mean {nearest[0]}?" if nearest else "")
        )
    no_swaps = name == "augmenting" and not settings.passes and settings.capacity == 1
    return configured(Greedy if no_swaps else _BUILT_IN[name][0], settings)


def configured(rules: type[Protocol], settings: Settings) -> type[Protocol]:
    """Put several partners and degree ties under Greedy or a subclass, if the settings ask."""
    if not issubclass(rules, Greedy):
        return rules
    _refuse_what_makes_no_sense(rules, settings)
    added: list[type[Greedy]] = []
    if settings.capacity > 1 and not issubclass(rules, Several):
        added.append(Several)
    if settings.tie_break == "degree" and not issubclass(rules, Ranked):
        added.append(ByDegree)
    if not added:
        return rules
    # A user's overrides come first, then what is added, then the built-in order that it wraps.
    bases: tuple[type[Greedy], ...] = (*added, rules)
    if rules not in (Greedy, LinkAware, AnyFree):
        orders = [order for order in (LinkAware, AnyFree) if issubclass(rules, order)]
        bases = (rules, *added, *orders)
    return type(rules.__name__, bases, {"__module__": rules.__module__})


def keys_used(name: str | type, settings: Settings) -> tuple[str, ...]:
    """The keys of [protocol], among those in `Settings`, that can change what these rules do.

    Rules of a user's own may read any of them.
    """
    for known, (rules, keys) in _BUILT_IN.items():
        if name in (known, rules):
            return tuple(key for key in keys if key != "max_retries" or not settings.reliable)
    return _KEYS


def warnings(rules: type[Protocol], handshake: str, sharing: str) -> list[str]:
    """Where these rules can run on these channels, but not as their user would expect."""
    if issubclass(rules, Adaptive) and handshake == "abstract" and sharing in ("radio", "measured"):
        return [
            'adaptive has nothing to measure with channel.handshake = "abstract", so it is greedy '
            f'with ties by hash. For what it can deliver, set channel.handshake = "{sharing}".'
        ]
    return []


def _refuse_what_makes_no_sense(rules: type[Greedy], settings: Settings) -> None:
    if issubclass(rules, AnyFree) and settings.tie_break == "degree":
        raise InputError(
            'protocol.tie_break = "degree" orders links of equal weight, and any-free ignores '
            'weights; leave it out, or use protocol.name = "greedy"'
        )
    if issubclass(rules, Adaptive) and settings.capacity > 1:
        raise InputError(
            "adaptive tunes one transfer for each user; set protocol.capacity = 1, or use "
            'protocol.name = "link-aware"'
        )
    if issubclass(rules, Augmenting) and settings.capacity > 1:
        raise InputError(
            "the swaps of augmenting are for one partner a user; set protocol.capacity = 1, or "
            'use protocol.name = "greedy" with tie_break = "degree"'
        )
