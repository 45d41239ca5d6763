"""Each pair's transfer: when it starts, whose turn it is, and what cuts it short."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from d2dsim.arrays import Flags, Ints
from d2dsim.channel.clock import CUTOFF, NEVER, Moment, seconds_to_ns
from d2dsim.channel.interface import ABSENT, SCRIPTED
from d2dsim.channel.transfers import OVER, SENDING, Transfers
from d2dsim.matching.port import Shape
from d2dsim.network.streams import keyed_uniform
from d2dsim.results.record import Cause
from d2dsim.simulation.carriers import Carrier
from d2dsim.simulation.commitments import Change
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.faults import Script
from d2dsim.simulation.presence import Presence
from d2dsim.simulation.turns import Turns


class Sharing:
    """The one owner of the transfers' turns and causes. A carrier moves their data."""

    carrier: Carrier

    def __init__(
        self, context: RoundContext, transfers: Transfers, presence: Presence, script: Script | None
    ) -> None:
        self.open = 0  # transfers that wait or are under way
        self.rules: list[Any] = []  # each user's, for whom it is committed to
        self.tell: Callable[[list[tuple[int, Any]]], None] | None = None  # if the rules listen
        self._context, self._clock, self._transfers = context, context.clock, transfers
        self._presence, self._script = presence, script
        self._shapes: dict[tuple[int, int], Shape] = {}
        self._of_user: dict[int, list[int]] = defaultdict(list)
        self._indexed = 0
        self._untold: set[int] = set()  # over before the receiver had committed
        presence.on_departure.append(self._depart)
        if script:
            script.on_partition = lambda: self._block(self._still_open())

    def sends_to(self, user: int, partner: int) -> bool:
        return bool(self._u_sends_all[self._context.link_between(user, partner)]) == (
            user < partner
        )

    def offer(self, links: Ints, scaled_from_ns: int = -1) -> None:
        """These links have data to send. Welfare is scaled from a time, or from their own start."""
        if not len(links):
            return
        network, transfers, now_ns = self._context.network, self._transfers, self._clock.now_ns
        if not transfers.count and transfers.limit_ns != NEVER:
            time_is_up = lambda _: self.end(self._still_open(), Cause.OUT_OF_TIME)  # noqa: E731
            Moment(self._clock, max(transfers.limit_ns, now_ns), CUTOFF, [time_is_up])
        numbers = transfers.extend(len(links))
        self.open += len(numbers)
        rows, u_sends = transfers.rows[numbers[0] : numbers[-1] + 1], self._u_sends(links)
        u, v = network.u[links], network.v[links]
        rows["link"], rows["scaled_from_ns"] = links, scaled_from_ns
        rows["sender"], rows["receiver"] = np.where(u_sends, u, v), np.where(u_sends, v, u)
        rows["start_ns"] = rows["subchannel"] = -1
        self.carrier.prepare(numbers)
        if self._shapes:
            for number, *ends in self._each(numbers):
                if shape := self._shapes.get(tuple(ends)):
                    self.carrier.shape(number, shape)
        if scaled_from_ns < 0:
            self._heed(numbers)
        self._block(numbers)
        if self._turns:
            columns = (numbers, self._context.rank[links], rows["sender"], rows["receiver"])
            ready = self._turns.join(zip(*(column.tolist() for column in columns), strict=True))
            numbers = np.array(ready, int)
        self._begin(numbers)

    def follow(self, changes: list[Change]) -> None:
        """Start a transfer for each sender who commits, and stop that of each who takes it back."""
        links: dict[int, None] = {}
        told = []
        for user, what, peer in changes:
            rows = self._transfers.rows
            own = self._transfers_of(user)
            if incoming := [n for n in own if rows["receiver"][n] == user]:
                self._heed(np.array(incoming))
                self._block(np.array(incoming))
            if peer is None:
                continue
            link, sends = self._context.link_between(user, peer), self.sends_to(user, peer)
            last = next((n for n in reversed(own) if rows["link"][n] == link), None)
            failed = last is None or rows["cause"][last] in (Cause.RELEASED, Cause.HALF_OPEN)
            if what == "release":
                if sends:
                    links.pop(link, None)
                    self.end(np.array([] if last is None else [last], int), Cause.RELEASED)
            elif failed and (sends or self._is_committed(peer, user)):
                links[link] = None
            elif last in self._untold and not sends:
                self._untold.remove(last)
                told.append((user, ("on_transfer", peer, bool(rows["cause"][last] == 0))))
        if self.tell:
            self.tell(told)
        self.offer(np.array(list(links), int))

    def shape(self, shares: list[tuple[int, int, Shape]]) -> None:
        """Senders say how to send, from the next packet on."""
        for user, partner, shape in shares:
            self._shapes[user, partner] = shape
            for number, *ends in self._each(self._open_of(user)) if self.open else ():
                if ends == [user, partner]:
                    self.carrier.shape(number, shape)

    def end(self, numbers: Ints, cause: int | None = None) -> None:
        """These transfers end now: by themselves, or cut short for a cause."""
        self._begin(self._close(numbers, cause))

    def _begin(self, numbers: Ints) -> None:
        """It is these transfers' turn. Those that cannot even start make way for the next."""
        transfers, now_ns = self._transfers, self._clock.now_ns
        while len(numbers):
            rows = transfers.rows
            rows["state"][numbers], rows["start_ns"][numbers] = SENDING, now_ns
            from_ns = rows["scaled_from_ns"][numbers]
            rows["scaled_from_ns"][numbers] = from_ns = np.where(from_ns < 0, now_ns, from_ns)
            cause = np.where(from_ns >= transfers.limit_ns, Cause.OUT_OF_TIME, 0)
            cause[self._parted(numbers)] = Cause.OUT_OF_RANGE
            cause[~self._presence.present[rows["sender"][numbers]]] = Cause.CRASH
            self._clock.last_ns = now_ns
            if trace := self._context.trace:
                for _, sender, receiver in self._each(numbers):
                    trace.event(now_ns, sender, "share", receiver)
            following = self._close(numbers[cause > 0], cause[cause > 0])
            if (cause == 0).any():
                self.carrier.begin(numbers[cause == 0])
            numbers = following

    def _close(self, numbers: Ints, cut: Any) -> Ints:
        """Settle how transfers ended, and tell their users. Gives those whose turn it now is."""
        rows, presence, now_ns = self._transfers.rows, self._presence, self._clock.now_ns
        is_open = rows["state"][numbers] != OVER
        if not is_open.any():
            return numbers[:0]
        cut = None if cut is None else np.broadcast_to(cut, numbers.shape)[is_open]
        numbers = numbers[is_open]
        cause = self.carrier.verdict(numbers, cut)
        if not presence.everyone_present:
            ends = np.stack([rows["sender"][numbers], rows["receiver"][numbers]])
            gone_s = np.where(presence.present[ends], np.inf, presence.gone_s[ends])
            first = np.choose(gone_s.argmin(axis=0), ends)
            broken = (cause != Cause.NONE) & presence.gone[first]
            cause[broken] = np.where(presence.crashes[first], Cause.CRASH, Cause.LEFT)[broken]
        rows["state"][numbers], rows["cause"][numbers] = OVER, cause
        rows["end_ns"][numbers] = self._clock.last_ns = now_ns
        rows["start_ns"][numbers[rows["start_ns"][numbers] < 0]] = now_ns
        self.open -= len(numbers)
        if self._context.trace:
            self._context.trace.transfers(now_ns, rows[numbers])
        if self.tell:
            self._tell_of(numbers, self.tell)
        return np.array(self._turns.leave(numbers.tolist()), int) if self._turns else numbers[:0]

    def _tell_of(self, numbers: Ints, tell: Callable[[list[tuple[int, Any]]], None]) -> None:
        calls, cause = [], self._transfers.rows["cause"]
        for number, sender, receiver in self._each(numbers):
            delivered = bool(cause[number] == Cause.NONE)
            calls.append((sender, ("on_transfer", receiver, delivered)))
            if self._is_committed(receiver, sender):
                calls.append((receiver, ("on_transfer", sender, delivered)))
            else:
                self._untold.add(number)
        tell(calls)

    def _parted(self, numbers: Ints) -> Flags:
        """Whose contact or range has already run out. The others are cut short when theirs does."""
        network, now_ns = self._context.network, self._clock.now_ns
        # Movement within a round counts only for a transfer of more than one packet.
        counts = self.carrier.is_long if network.people.path else self.carrier.takes_time
        lasts_s = network.lasts_s(self._transfers.rows["link"][numbers]) if counts else None
        if lasts_s is None:
            return np.zeros(len(numbers), bool)
        lasts_ns = np.array([seconds_to_ns(seconds) for seconds in lasts_s.tolist()])
        for due_ns in np.unique(lasts_ns[(now_ns < lasts_ns) & (lasts_ns < NEVER)]).tolist():
            Moment(self._clock, due_ns, CUTOFF, [self._part], numbers[lasts_ns == due_ns])
        return lasts_ns <= now_ns

    def _part(self, moment: Moment) -> None:
        self.end(moment.payload, Cause.OUT_OF_RANGE)

    def _depart(self, user: int) -> None:
        if self.open and len(numbers := self._open_of(user)):
            self._block(numbers)
            self.end(numbers[self._transfers.rows["sender"][numbers] == user], Cause.CRASH)

    def _heed(self, numbers: Ints) -> None:
        """A receiver takes a sender's packets unless it has decided for someone else."""
        for number, sender, receiver in self._each(numbers):
            rules = self.rules[receiver]
            decided = rules is not None and rules.finished
            self._transfers.rows["ignored"][number] = decided and sender not in rules.partners

    def _block(self, numbers: Ints) -> None:
        """Work out which transfers' packets cannot arrive, whatever the air does."""
        rows = self._transfers.rows
        receiver = rows["receiver"][numbers]
        blocked = np.where(rows["ignored"][numbers] | ~self._presence.present[receiver], ABSENT, 0)
        if self._script:
            blocked[self._script.separates(rows["sender"][numbers], receiver)] = SCRIPTED
        rows["blocked"][numbers] = blocked

    def _is_committed(self, user: int, partner: int) -> bool:
        return self.rules[user] is not None and partner in self.rules[user].partners

    def _u_sends(self, links: Ints | slice) -> Flags:
        """The seller sends or, without roles, the end that a coin picks for the link."""
        network = self._context.network
        u, v, people = network.u[links], network.v[links], network.people
        if people.seller is not None:
            return people.seller[u]
        key = self._context.streams.key("sharing", 1)
        return keyed_uniform(key, people.ids[u], people.ids[v]) < 0.5

    @cached_property
    def _u_sends_all(self) -> Flags:
        return self._u_sends(slice(None))

    @cached_property
    def _turns(self) -> Turns | None:
        if self._context.scenario.protocol.capacity == 1 or not self.carrier.takes_time:
            return None
        return Turns(self.carrier.full_duplex)

    def _each(self, numbers: Ints) -> Any:
        rows = self._transfers.rows
        columns = (numbers, rows["sender"][numbers], rows["receiver"][numbers])
        return zip(*(column.tolist() for column in columns), strict=True)

    def _transfers_of(self, user: int) -> list[int]:
        if self._indexed < self._transfers.count:
            for number, *ends in self._each(np.arange(self._indexed, self._transfers.count)):
                for end in ends:
                    self._of_user[end].append(number)
            self._indexed = self._transfers.count
        return self._of_user.get(user, [])

    def _open_of(self, user: int) -> Ints:
        numbers = np.array(self._transfers_of(user), int)
        return numbers[self._transfers.rows["state"][numbers] != OVER]

    def _still_open(self) -> Ints:
        return np.flatnonzero(self._transfers.rows["state"][: self._transfers.count] != OVER)
