"""The base of every protocol: the rules of one user.

A Protocol is a state machine. It acts only by leaving notes on its Port. The simulator turns those
notes into frames and timers; the checker turns them into every order in which they could happen.
"""

from collections.abc import Hashable, Sequence
from typing import Any, TypeVar

from d2dsim.matching.port import Link, Message, Overcommitted, Port, RuleError, number

T = TypeVar("T")

_LONGEST_ALARM_S = 3.2e7


class Protocol:
    """The rules of one user. Subclass it, and set up your own state in `start`.

    The simulator makes one object for each user, so there is no constructor to call.
    docs/guides/own-protocol.md has a whole protocol.

    Attributes:
        id: The user's number.
        neighbours: Those of its known neighbours, best link first.
        partners, finished: What it has done so far.
        settings: What every phone is configured with, such as `reliable` and `options`.

    Example:
        >>> import d2dsim
        >>> class FirstNeighbour(d2dsim.Protocol):
        ...     def start(self):
        ...         self.commit(self.neighbours[0])
        ...         self.finish()
        >>> two = {"kind": "line", "users": 2}
        >>> scenario = d2dsim.Scenario(network=two, protocol={"name": FirstNeighbour})
        >>> d2dsim.simulate(scenario).summary["pairs"]
        1
    """

    # A new attribute here could collide with one of a released subclass: keep state on the Port.
    __slots__ = (
        "_backoff",
        "_port",
        "_timer",
        "finished",
        "id",
        "neighbours",
        "partners",
        "settings",
    )

    #: True if, when no link is given up, the pairs are those of sequential greedy in rank order.
    matches_greedy = False
    #: True if, when no link is given up, the pairs are worth at least as much as those.
    at_least_greedy = False
    #: True if no message can change a partner once everyone has called `finish`.
    decides_once = False

    def __init__(self, number: int, neighbours: tuple[int, ...], port: Port) -> None:
        self.id = number
        self.neighbours = neighbours
        self.settings = port.settings
        self.partners: tuple[int, ...] = ()
        self.finished = False
        self._port = port
        self._timer: tuple[Protocol, int] | None = None
        self._backoff = 0

    # What happens to a user.

    def start(self) -> None:
        """The handshake begins. Called once, before anything else.

        Example:
            >>> def start(self):
            ...     self.broadcast("hello")
        """
        raise NotImplementedError(f"{type(self).__name__} must define start(self)")

    def receive(self, messages: Sequence[Message]) -> None:
        """These messages arrived, all at one instant.

        Args:
            messages: Each has `sender`, `to` (None for a broadcast), `kind`, `data` and `repeat`.
                The sequence is reused after the call.

        Example:
            >>> def receive(self, messages):
            ...     self.heard.update(message.sender for message in messages)
        """
        raise NotImplementedError(f"{type(self).__name__} must define receive(self, messages)")

    def timeout(self) -> None:
        """The timer ran out.

        Example:
            >>> def timeout(self):
            ...     self.send(self.neighbours[0], "ask", repeat=True)
        """
        raise NotImplementedError(f"{type(self).__name__} must define timeout(self)")

    def on_alarm(self, name: Any) -> None:
        """The alarm of this name went off.

        Args:
            name: As given to `set_alarm`.

        Example:
            >>> def on_alarm(self, name):
            ...     self.finish()
        """
        raise NotImplementedError(f"{type(self).__name__} must define on_alarm(self, name)")

    def on_transfer(self, partner: int, delivered: bool) -> None:
        """The transfer with this partner has ended. Both ends hear of it.

        Args:
            partner: The other end.
            delivered: Whether the data got through.

        Example:
            >>> def on_transfer(self, partner, delivered):
            ...     if not delivered:
            ...         self.release(partner)
        """

    # What a user can know.

    def links(self) -> dict[int, Link]:
        """What this user knows of its links.

        Returns:
            A new dict: for each neighbour, `weight` and `distance_m`, which may be None.

        Example:
            >>> def start(self):
            ...     self.worth = sum(link.weight for link in self.links().values())
        """
        return self._port.driver.links(self.id)

    def time_s(self) -> float:
        """The user's clock.

        Returns:
            Seconds since the round began.

        Example:
            >>> def start(self):
            ...     self.began_s = self.time_s()
        """
        return self._port.driver.time_s()

    def rx_power_dbm(self, message: Message) -> float | None:
        """The power at which this user received a message, with fading.

        Args:
            message: One that `receive` was given.

        Returns:
            The power in dBm. None without a radio.

        Example:
            >>> def receive(self, messages):
            ...     self.power_dbm = {m.sender: self.rx_power_dbm(m) for m in messages}
        """
        found = self._port.driver.measured(self.id, message)
        return None if found is None else found[0]

    def sinr_db(self, message: Message) -> float | None:
        """The lowest SINR that a message had at this user.

        Args:
            message: One that `receive` was given.

        Returns:
            The SINR in dB. None without a radio.

        Example:
            >>> def receive(self, messages):
            ...     self.clear = [m.sender for m in messages if (self.sinr_db(m) or 0) > 15]
        """
        found = self._port.driver.measured(self.id, message)
        return None if found is None else found[1]

    def sense(self) -> tuple[float, ...] | None:
        """Measure the power on the air.

        It is that of the moment just past or, if the user was sending, of the last one before.

        Returns:
            dBm on each subchannel, noise included. None without a radio.

        Example:
            >>> def on_alarm(self, name):
            ...     power_dbm = self.sense()
            ...     self.quietest = power_dbm.index(min(power_dbm))
        """
        return self._port.driver.sense(self.id)

    def sends_to(self, partner: int) -> bool:
        """Whether this end would send the data.

        Args:
            partner: Any neighbour.

        Returns:
            True or False. The other end gets the opposite answer.

        Example:
            >>> def start(self):
            ...     self.buyers = [other for other in self.neighbours if self.sends_to(other)]
        """
        self._require_link(partner, "asked sends_to of")
        return self._port.driver.sends_to(self.id, partner)

    def toss(self, options: Sequence[T]) -> T:
        """Toss the user's own coin. It follows the seed, and `check` tries every outcome.

        Args:
            options: What to choose from.

        Returns:
            One of them.

        Example:
            >>> def start(self):
            ...     self.is_leader = self.toss([True, False])
        """
        return options[self._port.driver.pick(len(options))]

    # What a user can do.

    def send(
        self,
        to: int,
        kind: str,
        data: Any = None,
        repeat: bool = False,
        size_bytes: int | None = None,
        power_dbm: float | None = None,
        subchannel: int | None = None,
        immediate: bool = False,
    ) -> None:
        """Send to one neighbour.

        Args:
            to: The neighbour.
            kind: A short name. The summary counts messages by it.
            data: Anything. Receivers share it, so it must not change afterwards.
            repeat: Whether it counts as a retransmission.
            size_bytes: Sets the airtime. Unset: one slot, or `radio.frame_bytes` under CSMA.
            power_dbm: Unset: the user's own.
            subchannel: From 0. Unset: the medium access chooses.
            immediate: Whether to take the next slot without backoff, under slotted access.

        Example:
            >>> def start(self):
            ...     self.send(self.neighbours[0], "ask", size_bytes=500)
        """
        if to not in self.neighbours:
            self._require_link(to, f"sent {kind} to")
        message = Message(self.id, to, kind, data, repeat)
        if size_bytes is not None or power_dbm is not None or subchannel is not None or immediate:
            message._shape = self._port.shape(size_bytes, power_dbm, subchannel, immediate)
        self._port.sent.append(message)

    def broadcast(
        self,
        kind: str,
        data: Any = None,
        repeat: bool = False,
        size_bytes: int | None = None,
        power_dbm: float | None = None,
        subchannel: int | None = None,
        immediate: bool = False,
    ) -> None:
        """Send one message that every neighbour may hear.

        Args:
            kind, data, repeat, size_bytes, power_dbm, subchannel, immediate: As for `send`.

        Example:
            >>> def start(self):
            ...     self.broadcast("hello", power_dbm=0)
        """
        message = Message(self.id, None, kind, data, repeat)
        if size_bytes is not None or power_dbm is not None or subchannel is not None or immediate:
            message._shape = self._port.shape(size_bytes, power_dbm, subchannel, immediate)
        self._port.sent.append(message)

    def set_timer(self, back_off: bool = False) -> None:
        """Start the one timer, for at least a round trip.

        Args:
            back_off: Whether to double the random part of the wait before.

        Example:
            >>> def timeout(self):
            ...     self.set_timer(back_off=True)
        """
        if back_off and back_off is not True and (isinstance(back_off, float) or back_off != 1):
            self._port.warnings.add(
                f"{type(self).__name__} gives set_timer a number, which is read as back_off=True "
                "and not as a time. For a wait in seconds, use set_alarm(name, after_s)."
            )
        self._backoff = self._backoff + 1 if back_off else 0
        self._timer = (self, self._backoff)
        self._port.timers.append(self._timer)

    def cancel_timer(self) -> None:
        """Stop the timer, if it is running.

        Example:
            >>> def receive(self, messages):
            ...     self.cancel_timer()
        """
        self._timer = None

    def set_alarm(self, name: Hashable, after_s: float) -> None:
        """Have `on_alarm(name)` called after this long. It replaces an alarm of the same name.

        Args:
            name: Anything hashable.
            after_s: Seconds from now.

        Example:
            >>> def start(self):
            ...     self.set_alarm("give up", 0.5)
        """
        hash(name)
        self._port.alarms.append((self.id, name, number("after_s", after_s, 0, _LONGEST_ALARM_S)))

    def cancel_alarm(self, name: Hashable) -> None:
        """Stop the alarm of this name, if it is set.

        Args:
            name: As given to `set_alarm`.

        Example:
            >>> def receive(self, messages):
            ...     self.cancel_alarm("give up")
        """
        hash(name)
        self._port.alarms.append((self.id, name, None))

    def commit(self, partner: int) -> None:
        """Take a partner. The two are a pair only if the partner commits to this user too.

        Args:
            partner: A neighbour, or a user from whom a message came.

        Example:
            >>> def receive(self, messages):
            ...     if not self.partners:
            ...         self.commit(messages[0].sender)
        """
        if len(self.partners) >= self.settings.capacity or partner in self.partners:
            raise Overcommitted(f"it committed to {partner!r} while committed to {self.partners}")
        if partner not in self.neighbours:
            self._require_link(partner, "committed to")
        self.partners += (partner,)
        self._port.changes.append((self.id, "commit", partner))

    def release(self, partner: int) -> None:
        """Take a commitment back.

        Args:
            partner: One of `partners`.

        Example:
            >>> def on_alarm(self, name):
            ...     self.release(self.partners[0])
        """
        if partner not in self.partners:
            raise RuleError(f"it released {partner!r}, to whom it was not committed")
        self.partners = tuple(other for other in self.partners if other != partner)
        self._port.changes.append((self.id, "release", partner))

    def share(
        self, partner: int, subchannel: int | None = None, power_dbm: float | None = None
    ) -> None:
        """Choose how to send this partner the data, from the next packet on.

        It counts only at the end that sends. A pair that never calls it still transfers.

        Args:
            partner: A neighbour.
            subchannel: From 0. Unset: by `sharing.subchannel`, or the medium access.
            power_dbm: Unset: the user's own.

        Example:
            >>> def start(self):
            ...     self.share(self.neighbours[0], subchannel=2, power_dbm=10)
        """
        self._require_link(partner, "shared with")
        shape = self._port.shape(None, power_dbm, subchannel, False)
        self._port.shares.append((self.id, partner, shape))

    def finish(self) -> None:
        """Declare this user decided. It still receives, and a later change counts as its time.

        Example:
            >>> def start(self):
            ...     if not self.neighbours:
            ...         self.finish()
        """
        if not self.finished:
            self.finished = True
            self._port.changes.append((self.id, "decide", None))

    def _require_link(self, other: int, did: str) -> None:
        if other not in self.neighbours and not self._port.driver.in_range(self.id, other):
            raise RuleError(f"it {did} {other!r}, who is not its neighbour")
