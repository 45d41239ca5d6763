"""Why a user decided as late as it did: the chain of waiting, traced back through the events.

Under the paper's rules a user waits for one neighbour at a time, who may itself be waiting on a
better link. Going back from wait to wait, the links only get better, which is what bounds the
time. Other protocols have no such waits to read off, so their chain follows messages instead.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from d2dsim.channel.clock import NS_PER_S, ns
from d2dsim.matching.greedy import PROPOSE, WAIT
from d2dsim.report.events import CHANGES
from d2dsim.scenario.model import Scenario

_INPUTS = ("receive", "timeout", "alarm")


class Step(NamedTuple):
    """A stretch of time that `user` spent on `peer`, and the event that ended it."""

    user: int
    peer: int  # -1 for a timer or an alarm
    from_s: float
    until_s: float
    row: int  # of a reception, a timeout or an alarm


class Event(NamedTuple):
    row: int
    time_s: float
    event: str
    peer: int
    message: float
    kind: str


class Past:
    """One round's events, by user and by message."""

    def __init__(self, events: pd.DataFrame, links: pd.DataFrame, scenario: Scenario) -> None:
        self._columns = [events[name].to_numpy() for name in Event._fields[1:]]
        self._rows = events.groupby("user").indices
        sends = events[events["event"] == "send"]
        self._sends = dict(zip(sends["message"], sends.index, strict=True))
        ends = np.sort(links[["u", "v"]].to_numpy(), axis=1).tolist()
        self._ranks = dict(zip(map(tuple, ends), links["rank"], strict=True))
        self._rules, self._start_s = scenario.protocol, -1.0
        has_acks = scenario.sharing.feedback == "frames" or scenario.radio.mac_retries
        self._unseen = ["ack"] if has_acks else []
        if found := scenario.discovery:
            self._unseen.append("beacon")
            self._start_s = (found.beacons * ns(found.period_ms) + 0.5) / NS_PER_S
        self._of, self.waits = cache(self._events_of), cache(self._waits_of)

    def chain(self, user: int) -> tuple[bool, list[Step]]:
        """Whether the steps are waits for neighbours, and the steps up to the user's decision."""
        decision = [event for event in self._of(user) if event.event in CHANGES][-1]
        rules = self._rules
        if rules.name == "greedy" and rules.capacity == 1 and rules.tie_break != "degree":
            waits = self.waits(user)
            # Otherwise it waited for nobody, or a stranger's proposal changed its mind later.
            if waits and waits[-1].until_s == decision.time_s:
                return True, self._along_waits(waits[-1])[::-1]
        return False, self._along_messages(user, decision.row)[::-1]

    def _at(self, row: int) -> Event:
        return Event(row, *(column[row] for column in self._columns))

    def _events_of(self, user: int) -> list[Event]:
        """Those of the handshake: without discovery's, and without what the rules never see."""
        every = map(self._at, self._rows.get(user, ()))
        return [
            event
            for event in every
            if event.kind not in self._unseen
            and not (event.event == "timeout" and event.time_s <= self._start_s)
        ]

    def _waits_of(self, user: int) -> list[Step]:
        """A user's waits under the paper's rules: one for each neighbour that it proposed to.

        Proposals can queue for the air, and leave out of order. So their order is that of the
        ranks, and a wait begins when the one before it ends. An answer that came before
        the user started counts from its arrival, as the trace does not hold the start.
        """
        own = self._of(user)
        proposals = [event for event in own if event.event == "send" and event.kind == PROPOSE]
        inputs = (event for event in own if event.event in _INPUTS)
        retries = math.inf if self._rules.max_retries == "unlimited" else self._rules.max_retries

        waits: list[Step] = []
        peers = {event.peer for event in proposals}
        for peer in sorted(peers, key=lambda p: -self._ranks.get((min(user, p), max(user, p)), -1)):
            retries_left = retries
            for event in inputs:
                if event.event == "timeout":
                    retries_left -= 1
                elif event.peer == peer and event.kind == WAIT:
                    retries_left = max(retries, 1)
                if retries_left < 0 or (event.peer == peer and event.kind != WAIT):
                    from_s = waits[-1].until_s if waits else min(proposals[0].time_s, event.time_s)
                    waits.append(Step(user, peer, from_s, event.time_s, event.row))
                    break
        return waits

    def _along_waits(self, step: Step) -> list[Step]:
        """Before a wait comes the peer's wait that held the answer up, or else the user's own."""
        steps = [step]
        while True:
            before = [wait for wait in self.waits(step.user) if wait.row < step.row][-1:]
            if (end := self._at(step.row)).event == "receive":
                sent = self._sends[end.message]
                theirs = [wait for wait in self.waits(step.peer) if wait.row < sent][-1:]
                before += [wait for wait in theirs if wait.until_s >= step.from_s]
            if not before:
                return steps
            steps.append(step := before[-1])

    def _along_messages(self, user: int, row: int) -> list[Step]:
        """Before each act comes the last message that the user heard, timeout or alarm."""
        steps = []
        while inputs := [e for e in self._of(user) if e.row < row and e.event in _INPUTS]:
            cause = inputs[-1]
            if cause.event == "receive":
                origin = self._at(self._sends[cause.message])
            else:
                # The trace does not say when it was set: take the user's last act before it.
                acts = ("send",) if cause.event == "timeout" else ("send", "alarm")
                before = [e for e in self._of(user) if e.row < cause.row and e.event in acts]
                origin = before[-1] if before else cause
            steps.append(Step(user, cause.peer, origin.time_s, cause.time_s, cause.row))
            user = user if cause.peer < 0 else cause.peer
            row = origin.row + (origin is not cause and origin.event == "alarm")
        return steps
