"""The events that lead to a flaw, in words."""

from collections.abc import Iterator
from dataclasses import dataclass

from d2dsim.checker.errors import TooLarge
from d2dsim.checker.inbox import DUPLICATED, EARLY, Move
from d2dsim.checker.machine import ALARM, START, TIMEOUT, Flaw
from d2dsim.checker.search import NEVER_ENDS, Edge, Finding, Search, State
from d2dsim.checker.views import UNSEEN, sign
from d2dsim.matching.port import Message

_MAX_STATES = 200_000  # of the search for the shortest sequence
_LULL = "Nothing is on its way, so every running timer falls due."
_SHARING = "The handshake is over, so the pairs begin their transfers."

Path = list[tuple[State, Edge, State]]


@dataclass(frozen=True)
class Witness:
    flaw: Flaw
    events: list[str]
    shortest: bool  # on its network and channel
    then: list[str]  # for a run that never ends, how it goes on until it repeats itself


def witness(search: Search, finding: Finding) -> Witness:
    """Search again event by event or, where that is too much, spell out the path at hand."""
    exact = Search(search.protocol, search.case, search.conditions, _MAX_STATES, every_event=True)
    try:
        nearest = exact.run()
    except TooLarge:
        nearest = None
    if nearest is None:
        events = _lead_up(search, finding)
        return Witness(finding.flaw, events, False, [])
    events, then = _lead_up(exact, nearest), []
    if nearest.flaw is NEVER_ENDS:
        onward = list(_until_it_repeats(exact, nearest.state))
        then = _spell_out(exact, onward, onward[-1][2], onward[-1][2])
    return Witness(nearest.flaw, events, True, then)


def _lead_up(search: Search, finding: Finding) -> list[str]:
    path, state = [], finding.state
    while arrival := search.parents[state]:
        path.append((*arrival, state))
        state = arrival[0]
    return _spell_out(search, path[::-1], finding.state, finding.spots)


def _until_it_repeats(search: Search, state: State) -> Iterator[tuple[State, Edge, State]]:
    seen = set()
    while state not in seen:
        seen.add(state)
        edge, after = next(search.edges(state))
        yield state, edge, after
        state = after


def _spell_out(search: Search, path: Path, end: State, last: tuple[int, ...]) -> list[str]:
    """Work backwards from the last spots, to one spot in each node and the moves between them."""
    spots = list(last)
    events: list[str] = []

    def rewind(user: int, entries: set[int]) -> int:
        entry, moves = _unseen_moves(search, user, entries, spots[user])
        events.extend(_describe(search, user, move) for move in moves[::-1])
        return entry

    for before, edge, _ in path[::-1]:
        if edge[0] is None:
            for user, spot in enumerate(search.after_lull(edge[1])):
                rewind(user, {spot})
            spots = list(edge[1])
            events.append(_SHARING if search.sharing_begins(edge[1]) else _LULL)
            continue
        actor, shown = edge
        for user, letters in search.mail(shown[0]):
            inbox = search.inboxes[user]
            origins = {inbox.post(spot, letters): spot for spot in _spots(search, before, user)}
            spots[user] = origins[rewind(user, set(origins))]
        inbox = search.inboxes[actor]
        ways = {
            move.spot: (spot, move)
            for spot in _spots(search, before, actor)
            for move in list(inbox.moves(spot))[::-1]
            if sign(inbox, move) == shown
        }
        spots[actor], move = ways[rewind(actor, set(ways))]
        events.append(_describe(search, actor, move))
    for user, inbox in list(enumerate(search.inboxes))[::-1]:
        # A start that sends nothing is unseen, and so lies within the first node.
        first = _spots(search, path[0][0] if path else end, user)
        if unstarted := set(filter(inbox.is_unstarted, first)):
            rewind(user, unstarted)
    return [event for event in events[::-1] if event]


def _spots(search: Search, state: State, user: int) -> list[int]:
    return sorted(search.views[user].spots(state[user]), reverse=True)


def _unseen_moves(
    search: Search, user: int, entries: set[int], goal: int
) -> tuple[int, list[Move]]:
    """The fewest moves that show nothing and lead from one of the entries to the goal."""
    inbox, queue = search.inboxes[user], sorted(entries)
    routes: dict[int, tuple[int, list[Move]]] = {spot: (spot, []) for spot in queue}
    for spot in queue:
        if goal in routes:
            break
        for move in inbox.moves(spot):
            if move.spot not in routes and sign(inbox, move) == UNSEEN:
                routes[move.spot] = (routes[spot][0], [*routes[spot][1], move])
                queue.append(move.spot)
    return routes[goal]


def _describe(search: Search, user: int, move: Move) -> str:
    """Nothing, for a notice that the user does not pass on to its rules."""
    messages = search.letters.messages
    mail = " and ".join(
        f"{_content(messages[k])} from {messages[k].sender}" for k in move.given if k >= 0
    )
    if move.step is None:
        return f"User {user} misses {mail}: it is lost."
    acts = list(move.step.words)
    if move.given == START:
        cause = f"User {user} starts"
    elif move.given == TIMEOUT:
        cause = f"User {user} times out" + (" early" if move.fault == EARLY else "")
    elif move.given < START and (event := search.machines[user].events[move.given[0]])[0] == ALARM:
        again = " again, early" if move.fault == EARLY else ""
        cause = f"User {user}'s alarm {event[1]!r} goes off{again}"
    elif move.given < START or move.given[0] in search.letters.notices:
        if not acts:
            return ""
        cause = f"User {user} {acts.pop(0)}"
    else:
        copied = ", which is duplicated" if move.fault == DUPLICATED else ""
        cause = f"User {user} receives {mail}{copied}"
    verbs = {"commit": "commits to {}", "release": "releases {}", "decide": "finishes"}
    acts += [verbs[what].format(peer) for _, what, peer in move.step.changes]
    acts += [
        f"cancels alarm {name!r}" if after_s is None else f"sets alarm {name!r} for {after_s:g} s"
        for _, name, after_s in move.step.alarms
    ]
    for message in (messages[k] for k in move.step.sent if k not in search.letters.notices):
        what = _content(message)
        acts.append(f"broadcasts {what}" if message.to is None else f"sends {what} to {message.to}")
    return f"{cause}: {', '.join(acts)}." if acts else f"{cause}."


def _content(message: Message) -> str:
    if message.data is None:
        return str(message.kind)
    data = repr(message.data)
    return f"{message.kind}{data if data.startswith('(') else f'({data})'}"
