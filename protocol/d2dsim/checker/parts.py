"""What can be explored of a built-in protocol that lives by its clock and its measurements."""

from typing import NamedTuple

from d2dsim.matching.protocol import Protocol


class Part(NamedTuple):
    """The rules to search. Without a name they are the whole protocol."""

    rules: type[Protocol]
    name: str | None = None
    left_out: tuple[str, ...] = ()


def explorable(protocol: type[Protocol]) -> Part:
    return Part(protocol)
