"""What must hold when a run has ended."""

from collections.abc import Iterable, Sequence

from d2dsim.checker.bounds import Conditions
from d2dsim.checker.cases import Case, Pair
from d2dsim.checker.machine import Facts, Flaw
from d2dsim.matching.protocol import Protocol


def promises(protocol: type[Protocol]) -> list[str]:
    """The properties that are checked for a protocol, in words."""
    listed = [
        "no user is ever committed to more partners than its capacity, so none is in two pairs",
        "no user is left waiting for ever, and the messages and timers come to an end",
        "the rules never raise, or write to a user who is not a neighbour",
    ]
    unless = "unless a link is given up, nobody is half-open and the pairs"
    if protocol.matches_greedy:
        return [*listed, f"{unless} are greedy's"]
    if protocol.at_least_greedy:
        return [*listed, f"{unless} are worth at least greedy's"]
    return [*listed, "without loss, nobody is half-open"]


def hears_of_transfers(protocol: type[Protocol]) -> bool:
    return protocol.on_transfer is not Protocol.on_transfer


def judge_ending(
    protocol: type[Protocol], case: Case, conditions: Conditions, users: Sequence[Facts]
) -> Flaw | None:
    """The flaw, if any, in a run that has no message or timer left."""
    if waiting := [user for user, facts in enumerate(users) if not facts.finished]:
        return Flaw("waits-for-ever", f"{who(waiting)} undecided, and no message or timer is left.")
    promised = protocol.matches_greedy or protocol.at_least_greedy
    if conditions.gives_up or not (promised or conditions.settings.reliable):
        return None
    wishes = {(user, partner) for user, facts in enumerate(users) for partner in facts.partners}
    if one_sided := sorted(wish for wish in wishes if wish[::-1] not in wishes):
        user, partner = one_sided[0]
        return Flaw("half-open", f"User {user} ends committed to {partner}, who is not to {user}.")
    pairs = frozenset((user, partner) for user, partner in wishes if user < partner)
    found, wanted = listing(pairs), listing(case.greedy)
    if protocol.matches_greedy and pairs != case.greedy:
        return Flaw("not-greedy", f"The pairs are {found}, and greedy's are {wanted}.")
    if protocol.at_least_greedy and case.welfare(pairs) < case.welfare(case.greedy):
        return Flaw("below-greedy", f"The pairs, {found}, are worth less than greedy's, {wanted}.")
    return None


def who(users: Sequence[int]) -> str:
    """The subject and verb of a sentence about these users.

    >>> who([2]), who([0, 1, 2])
    ('User 2 is', 'Users 0, 1 and 2 are')
    """
    *others, last = users
    return f"Users {', '.join(map(str, others))} and {last} are" if others else f"User {last} is"


def listing(pairs: Iterable[Pair]) -> str:
    return ", ".join(f"{u}-{v}" for u, v in sorted(pairs)) or "none"
