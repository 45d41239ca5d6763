"""The built-in protocols, by the names that scenarios use."""

from d2dsim.errors import InputError
from d2dsim.matching.greedy import Greedy
from d2dsim.matching.seam import Protocol, Settings


def built_in(name: str, settings: Settings) -> type[Protocol]:
    """The class that implements a protocol under these settings."""
    if name == "greedy" and settings.capacity == 1 and settings.tie_break != "degree":
        return Greedy
    raise InputError(f'protocol.name must be greedy or "my_module:MyProtocol", not "{name}"')
