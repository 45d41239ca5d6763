"""The paper's Algorithm 1, as the rules of one user who has only messages to go by.

A user courts one neighbour at a time: the best that it does not know to be taken.

    PROPOSE          I want you. Repeated until it is settled.
    ACCEPT(partner)  Broadcast: I have committed to this partner. Everyone else drops me.
    WAIT             I heard you, and am still after someone better.
    REJECT           I am not available. For those who missed the broadcast.

It commits when the one it courts has proposed to it or accepted it. Both ends of a link agree on
its rank, so the best link still open is always courted from both ends: waiting never forms a
cycle, and the pairs are sequential greedy's whatever the order in which messages arrive.

Where nothing can be lost, PROPOSE and ACCEPT are enough. Elsewhere a user repeats its proposal,
and gives the link up after `max_retries` unanswered repeats in a row. The other end may commit to
it all the same, and is then half-open: finite retries cannot rule that out.
"""

from collections.abc import Sequence

from d2dsim.matching.port import Message
from d2dsim.matching.protocol import Protocol

PROPOSE, ACCEPT, WAIT, REJECT = "propose", "accept", "wait", "reject"


class Greedy(Protocol):
    """The paper's greedy matching, in the order of `neighbours`: the protocol named "greedy".

    To build on it, override any method of `d2dsim.Protocol` and call `super()`. The simulator
    makes one object for each user, so there is no constructor to call. A subclass follows
    `protocol.capacity`, `tie_break` and `max_retries` as "greedy" does.

    - `commit(partner)` is called once for each partner: the place to `share`.
    - For an order of your own, sort `self.neighbours` before `super().start()`, and set
      `matches_greedy = False`. Both ends of a link must rank it alike.
    - If your rules can change a partner after `finish`, set `decides_once = False`.
    - Give `super().receive` none of your own kinds of message. The timer is taken, so use alarms.
    - The names `choice`, `options`, `unanswered`, `choose`, `settle` and `answer` are taken, and
      may change.

    >>> import d2dsim
    >>> class Whisper(d2dsim.protocols.Greedy):
    ...     def commit(self, partner):
    ...         super().commit(partner)
    ...         self.share(partner, power_dbm=0)
    >>> disk = {"users": 100, "radius_m": 100}
    >>> scenario = d2dsim.Scenario(network=disk, protocol={"name": Whisper})
    >>> summary = d2dsim.simulate(scenario).summary
    >>> summary["matched_welfare"] == summary["greedy_welfare"]
    True
    """

    __slots__ = ("choice", "options", "unanswered")

    matches_greedy = True
    decides_once = True

    def start(self) -> None:
        # The neighbours after the current choice, best last, and whether each has proposed.
        self.options = dict.fromkeys(self.neighbours[::-1], False)
        self.choose()

    def receive(self, messages: Sequence[Message]) -> None:
        if not self._settled:
            options, choice, me, mutual = self.options, self.choice, self.id, False
            for message in messages:
                sender, kind = message.sender, message.kind
                if (kind == ACCEPT and message.data != me) or kind == REJECT:
                    if sender == choice:
                        choice = None
                    elif sender in options:
                        del options[sender]
                elif sender == choice:
                    if kind == WAIT:
                        # With no retries allowed, an answered proposal still earns one repeat.
                        self.unanswered = -1 if self.settings.max_retries == 0 else 0
                    else:
                        mutual = True
                elif kind == PROPOSE and sender in options:
                    options[sender] = True
            if choice is None:
                self.choose()
            elif mutual:
                self.settle(choice)
            if self.partners:
                return  # the broadcast answers every proposal in this batch
        if not self.settings.reliable:
            for message in messages:
                if message.kind == PROPOSE:
                    self.answer(message.sender)

    def timeout(self) -> None:
        assert self.choice is not None
        if (limit := self.settings.max_retries) is not None:
            if self.unanswered >= limit:
                self.choose()
                return
            self.unanswered += 1
        self.send(self.choice, PROPOSE, repeat=True)
        self.set_timer(back_off=True)

    def choose(self) -> None:
        """Turn to the best neighbour left."""
        if not self.options:
            self.settle(None)
            return
        neighbour, has_proposed = self.options.popitem()
        if has_proposed:
            self.settle(neighbour)
            return
        self.choice: int | None = neighbour
        self.unanswered = 0
        self.send(neighbour, PROPOSE)
        if not self.settings.reliable:
            self.set_timer()

    def settle(self, partner: int | None) -> None:
        """Decide, for a partner or for none."""
        self.options.clear()
        self.choice, self.unanswered = None, 0
        self.cancel_timer()
        if partner is not None:
            self.commit(partner)
            self.broadcast(ACCEPT, partner)
        self._conclude()

    def answer(self, suitor: int) -> None:
        """Reply to a proposal that did not end in a commitment."""
        if suitor in self.partners:
            self.broadcast(ACCEPT, suitor, repeat=True)
        elif suitor in self.options:
            self.send(suitor, WAIT)
        elif self._settled and not self.partners and suitor not in self.neighbours:
            # A newcomer, or a neighbour that discovery missed. Its link has no agreed rank,
            # so it is taken only by a user who has nobody else to wait for.
            self.settle(suitor)
        else:
            self.send(suitor, REJECT)

    # Rules that have more to do once they are paired override these two.

    def _conclude(self) -> None:
        self.finish()

    @property
    def _settled(self) -> bool:
        return self.finished
