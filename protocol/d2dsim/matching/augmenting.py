"""Greedy matching, and then local swaps that raise the welfare.

A swap replaces the pair a-b by a-c, or by both a-c and b-d. It breaks the pairs that c and d were
in, and is made only if it gains more than all that it breaks.

    STATUS  Broadcast after greedy, and after every change: my partner, and what we are worth.
    POLL    Broadcast: these neighbours' first STATUS has not reached me.
    OFFER   b to a, its partner of higher ID: the neighbours that I could take.
    HOLD    a to c: keep yourself for me, if your partner is still the one I reckoned with.
    SWAP    a to b: take d.
    TAKE    b to d, and then a to c: be my partner, on the same condition.
    DROP    I am not yours. To an old partner, or to call a HOLD off.

All but the first two are `calls`. A user takes part in one swap at a time and refuses the others,
so nobody waits for a swap that waits for it. Nothing changes until d says yes, and from then on
nobody can say no. So overlapping swaps, stale news and lost messages cost only tries. A call
that is given up can leave a swap half done, as a proposal that is given up can leave a user
half-open.

Passes are each user's own, and nothing keeps them in step: a pass is three tries to lead a swap.
"""

from collections.abc import Sequence
from math import inf
from typing import Any

from d2dsim.matching.calls import REPLY, Call, Calls
from d2dsim.matching.greedy import REJECT, Greedy
from d2dsim.matching.port import Message
from d2dsim.matching.rounding import net
from d2dsim.matching.swaps import ARMS, Arm, best_swap

STATUS, POLL = "status", "poll"
OFFER, HOLD, SWAP, TAKE, DROP = "offer", "hold", "swap", "take", "drop"
_CALLS = frozenset((OFFER, HOLD, SWAP, TAKE, DROP, REPLY))

Status = tuple[int, int | None, float]  # version from 1, partner, weight held (inf: not to be had)
_UNHEARD: Status = (0, None, inf)
_TRIES_A_PASS = 3


class Augmenting(Calls, Greedy):
    """Greedy matching, and then local swaps: the protocol named "augmenting".

    It reads `protocol.passes`, `tie_break` and `max_retries`, and gives a user one partner. The
    name breaks ties by degree unless told otherwise; with a class, set `tie_break` yourself.
    Subclass it as you would `Greedy`. A swap calls `release` and then `commit`.

    >>> import d2dsim, networkx as nx
    >>> path = nx.Graph()
    >>> path.add_weighted_edges_from([(0, 1, 2), (1, 2, 3), (2, 3, 2)])
    >>> scenario = d2dsim.Scenario(protocol={"name": d2dsim.protocols.Augmenting})
    >>> d2dsim.simulate(scenario, path).summary["matched_welfare"]
    4.0
    """

    matches_greedy = False
    at_least_greedy = True
    decides_once = False

    def start(self) -> None:
        self.weights = {other: link.weight for other, link in self.links().items()}
        self.statuses = dict.fromkeys(self.neighbours, _UNHEARD)
        self.version, self.has_news = 0, False
        self.polls: int | None = 0  # None once the roll call is over
        self.tries = _TRIES_A_PASS * self.settings.passes
        self.offers: dict[int, tuple[Arm, ...]] = {}
        self.offered: tuple[Arm, ...] = ()
        self.held_for: int | None = None  # c's leader
        self.swap: tuple[Arm, Arm] | None = None  # a's: c and d, until b has answered
        self.leader: int | None = None  # b's, while it asks d
        self.open_lines()
        super().start()

    def settle(self, partner: int | None) -> None:
        super().settle(partner)
        if self.neighbours:
            self._tell()
            self._time_roll_call()

    def answer(self, suitor: int) -> None:
        if suitor not in self.neighbours and (self.calls or self.held_for is not None):
            self.send(suitor, REJECT)
        else:
            super().answer(suitor)

    def receive(self, messages: Sequence[Message]) -> None:
        greedy, polled = [], False
        for message in messages:
            if message.kind == STATUS:
                known = self.statuses.get(message.sender)
                if known and message.data[0] > known[0]:
                    self.statuses[message.sender] = message.data
            elif message.kind == POLL:
                polled |= self.finished and self.id in message.data
            elif message.kind in _CALLS:
                self.hear_call(message)
            else:
                greedy.append(message)
        if greedy:
            super().receive(greedy)
        if polled:
            self.broadcast(STATUS, self._status(), repeat=True)
        self._carry_on()

    def timeout(self) -> None:
        if not self.finished:
            super().timeout()
        elif self.calls:
            self.call_again()
        elif self.polls == self.settings.max_retries:
            self.polls = None
        elif self.polls is not None:
            self.polls += self.settings.max_retries is not None
            self.broadcast(POLL, self._without_status())
            self.set_timer(back_off=True)
        self._carry_on()

    def called(self, caller: int, kind: str, data: Any) -> bool | None:
        if kind == OFFER:
            self.offers[caller] = data
        elif kind == DROP:
            if caller == self.held_for:
                self.held_for = None
            elif caller in self.partners:
                self._switch(None)
        elif kind == SWAP:
            if caller not in self.partners:
                return False
            self.offered = ()  # the leader has used that offer up
            if self._busy():
                return False
            self.leader = caller
            self._approach(data, TAKE)
            return None
        else:
            self.has_news = True  # the caller waits for a newer status before it tries again
            if caller != self.held_for and not self._can_leave(caller, data):
                return False
            self.held_for = caller if kind == HOLD else None
            if kind == TAKE:
                self._switch(caller, drop=True)
        return True

    def answered(self, call: Call, verdict: bool | None) -> None:
        callee, kind, _ = call
        if kind == TAKE:
            if verdict:
                self._switch(callee, drop=self.leader is None)
            if self.leader is not None:
                self.reply(self.leader, bool(verdict))
                self.leader = None
        elif kind in (HOLD, SWAP):
            assert self.swap is not None
            own, partners = self.swap
            if kind == HOLD and verdict and self.partners:
                self.offers.pop(self.partners[0], None)
                self.call(self.partners[0], SWAP, partners)
                return
            self.swap = None
            if kind == SWAP and verdict:
                self._switch(None)
                self.call(own.neighbour, TAKE, own.partner)
            elif kind == SWAP or verdict:
                self.call(own.neighbour, DROP)
        if verdict is None and kind in (HOLD, TAKE):
            self.call(callee, DROP)  # it may have said yes
        self._time_roll_call()

    def _time_roll_call(self) -> None:
        if self.polls is not None and not self.calls and not self.settings.reliable:
            self.set_timer()

    def _carry_on(self) -> None:
        """Do whatever a user that has decided, and is in no swap, has left to do."""
        if not self.finished:
            return
        if self.polls is not None and not self._without_status():
            self.polls = None
            if not self.calls:
                self.cancel_timer()
        if self._busy():
            return
        if self.has_news:
            self._tell()
        if self.polls is None and not self.calls:
            self._look_for_a_swap()

    def _look_for_a_swap(self) -> None:
        _, partner, held = self._status()
        arms = [
            Arm(other, weight, *self.statuses[other][1:])
            for other, weight in self.weights.items()
            if weight > self.statuses[other][2] and other != partner
        ]
        arms.sort(key=lambda arm: net((arm.held, -arm.weight)))
        leads = partner is not None and partner < self.id
        offer = self.offers.get(partner, ()) if leads and partner is not None else ()
        if self.tries and (swap := best_swap(self.id, held, arms, offer)):
            self.tries -= 1
            self.swap = swap.partners and (swap.own, swap.partners)
            self._approach(swap.own, HOLD if self.swap else TAKE)
        elif partner is not None and not leads and tuple(arms[:ARMS]) != self.offered:
            self.offered = tuple(arms[:ARMS])
            self.call(partner, OFFER, self.offered)

    def _approach(self, arm: Arm, kind: str) -> None:
        self.statuses[arm.neighbour] = (self.statuses[arm.neighbour][0], None, inf)
        self.call(arm.neighbour, kind, arm.partner)

    def _switch(self, partner: int | None, drop: bool = False) -> None:
        for old in self.partners:
            self.release(old)
            self.offers.pop(old, None)
            if drop and old != partner:
                self.call(old, DROP)
        if partner is not None:
            self.commit(partner)
        self.has_news, self.offered = True, ()

    def _can_leave(self, caller: int, expected: int | None) -> bool:
        as_reckoned = self.partners in ((), (expected,))
        return self.finished and caller in self.weights and as_reckoned and not self._busy()

    def _busy(self) -> bool:
        """In a swap, or with a partner who may not know yet that greedy has paired them."""
        return (
            self.held_for is not None
            or any(kind != OFFER for _, kind, _ in self.calls)
            or any(not self.statuses.get(partner, _UNHEARD)[0] for partner in self.partners)
        )

    def _without_status(self) -> tuple[int, ...]:
        return tuple(other for other, status in self.statuses.items() if not status[0])

    def _status(self) -> Status:
        if not self.partners:
            return self.version, None, 0.0
        return self.version, self.partners[0], self.weights.get(self.partners[0], inf)

    def _tell(self) -> None:
        self.version, self.has_news = self.version + 1, False
        self.broadcast(STATUS, self._status())
